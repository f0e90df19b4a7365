"""A multi-step fit: descend on the error of whole predictions, which sensor noise biases less than one step."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from ...arrays import Array
from ...koopman.dynamics import Dynamics
from ..data.windows import Windows
from .least_squares import Regressors, factorise


def loss_and_gradient(dynamics: Dynamics, windows: Windows, emphasis: Array) -> tuple[float, Array]:
    """Return the mean squared error, weighted by `emphasis` (H, n), and its gradient in the weights."""
    lifting, states = dynamics.lifting, dynamics.memory.states
    state_matrix, increment_matrix, _ = dynamics.matrices
    augmented, tape, loss = windows.augmented, [], 0.0
    for index, weight in enumerate(emphasis / len(augmented) / emphasis.size):
        lifted = lifting(augmented)
        augmented = dynamics.step(lifted, windows.inputs[:, index])
        error = augmented[:, :states] - windows.states[:, index]
        loss += float(np.sum(weight * error**2))
        tape.append((lifted, windows.inputs[:, index], 2 * weight * error))
    gradient, adjoint = np.zeros_like(dynamics.weights), np.zeros_like(augmented)
    for lifted, inputs, error_gradient in reversed(tape):
        adjoint[:, :states] += error_gradient
        change = adjoint @ increment_matrix
        gradient += np.hstack([change.T @ lifted, change.T @ inputs])
        adjoint = (
            adjoint @ state_matrix
            + (change[:, None] @ lifting.slopes(lifted, dynamics.weights[:, : lifting.size]))[:, 0]
        )
    return loss, gradient


def refine(
    start: Dynamics,
    regressors: Regressors,
    gram: Array,
    windows: Windows,
    rounds: int,
    watch: Callable[[Dynamics], bool],
) -> Dynamics:
    """Take up to `rounds` L-BFGS steps, until `watch` returns False.

    The search runs in whitened coordinates and never touches the weights of invariant states.
    """
    errors = windows.errors(start.roll(windows.augmented, windows.inputs))
    errors = np.maximum(errors, 1e-4 * windows.motion)
    lower = factorise(gram, 0, 1e-3).lower
    directions = regressors.weights(solve_triangular(lower, np.eye(len(lower)), lower=True).T)
    scale = np.min(errors / np.arange(1, len(errors) + 1)[:, None], axis=0)[:, None]

    def moved(offsets: Array) -> Dynamics:
        return replace(start, weights=start.weights + scale * (offsets.reshape(len(scale), -1) @ directions))

    def objective(offsets: Array) -> tuple[float, Array]:
        with np.errstate(all="ignore"):
            loss, gradient = loss_and_gradient(moved(offsets), windows, errors**-2.0)
        if not (loss < 1e6 and np.isfinite(gradient).all()):
            return 1e6, np.zeros_like(offsets)
        return np.log(loss), (scale * (gradient @ directions.T)).ravel() / loss

    def report(offsets: Array) -> None:
        if not watch(moved(offsets)):
            raise StopIteration

    origin = np.zeros(len(scale) * len(directions))
    options = {"maxiter": rounds, "maxfun": 2 * rounds + 10, "maxcor": 30}
    return moved(minimize(objective, origin, jac=True, method="L-BFGS-B", callback=report, options=options).x)
