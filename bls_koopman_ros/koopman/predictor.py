"""The lifted predictor: lift once, and roll A_b and B_b."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array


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
