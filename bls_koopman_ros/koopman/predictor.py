"""The predictors beside the plain relifted one: lifting once, and relifting at each step's midpoint."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from .dynamics import Dynamics
from .statistics import Statistics


def output_powers(a_b: Array, rows: Array, horizon: int) -> Iterator[Array]:
    """Yield rows @ A_b^h for h from 0 to `horizon`. Only a few rows are ever multiplied."""
    yield rows
    for _ in range(horizon):
        with np.errstate(all="ignore"):
            rows = rows @ a_b
        yield rows


def roll_lifted(a_b: Array, b_b: Array, lifted: Array, inputs: Array, states: int) -> Array:
    """Equations (9), (10), (21), (23) and (24): z' = A_b z + B_b u and x = C_b z.

    Return states (k, H, n) from lifted starts (k, size) and inputs (k, H, m).
    """
    horizon = inputs.shape[1]
    predicted = np.zeros((len(lifted), horizon, states))
    with np.errstate(all="ignore"):
        for ahead, rows in enumerate(output_powers(a_b, np.eye(states, len(a_b)), horizon)):
            if ahead:
                predicted[:, ahead - 1] += lifted @ rows.T
            predicted[:, ahead:] += inputs[:, : horizon - ahead] @ (rows @ b_b).T
    return predicted


def roll_midpoint(dynamics: Dynamics, data: Statistics, augmented: Array, inputs: Array) -> Array:
    """Relift as `Dynamics.roll` does, but half way through each step's push: s' = T(s + h) + B u - A h.

    Here h = B (u - mean) / 2, and A is the average Jacobian of T. By Strang's splitting, that gives the part of an
    input's effect that depends on the state through the period's own length, and needs no further weights.
    """
    count, average = dynamics.memory.states, dynamics.transition(data.slope)
    pushes = (inputs - data.mean[count:]) @ dynamics.matrices.input_matrix.T / 2
    states = np.empty((*inputs.shape[:2], count))
    with np.errstate(all="ignore"):
        for index in range(inputs.shape[1]):
            push = pushes[:, index]
            augmented = dynamics.step(dynamics.lifting(augmented + push), inputs[:, index]) - push @ average.T
            states[:, index] = augmented[:, :count]
    return states
