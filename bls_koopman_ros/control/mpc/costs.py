"""The terms of the cost, each as a quadratic in U, the controlled inputs at the knots.

A knot stands for a segment of L steps, so a weight for one step counts L times there.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from .knots import Knots


@dataclass(frozen=True)
class InputCost:
    """U' hessian U - 2 U' (constant + from_previous @ u_prev), where u_prev is the last command."""

    hessian: Array
    constant: Array
    from_previous: Array

    def __add__(self, other: "InputCost") -> "InputCost":
        return InputCost(
            self.hessian + other.hessian, self.constant + other.constant, self.from_previous + other.from_previous
        )


def per_knot(knots: Knots, weights: Array) -> Array:
    """Return L w for each knot and signal."""
    return np.outer(knots.lengths, weights).ravel()


def tracking(sensitivity: Array, weights: Array) -> tuple[Array, Array]:
    """Equation (29)'s first term: sum L Q (y - r)^2, with y - r = E + Omega U.

    Return Omega' Q Omega, and Omega' Q, which acts on E.
    """
    gradient = sensitivity.T * weights
    return gradient @ sensitivity, gradient


def smoothing(knots: Knots, weights: Array) -> InputCost:
    """sum S (u_k - u_(k-1))^2 / L: the squared change in each step of a straight ramp over L steps."""
    changes, scaled = knots.changes(len(weights)), np.outer(1 / knots.spans, weights).ravel()
    return InputCost(changes.T * scaled @ changes, 0 * scaled, changes.T * scaled @ np.eye(len(scaled), len(weights)))


def effort(knots: Knots, weights: Array, neutral: Array, stated: Array) -> InputCost:
    """Equation (29)'s second term: sum L R (u - u_0)^2.

    Where the file `stated` R, u_0 is neutral. Else it is the plan's last input, so that holding a trim is free.
    """
    count, width, scaled = len(knots), len(weights), per_knot(knots, weights)
    stated, distance = np.tile(stated, count), np.eye(count * width)
    distance[~stated, -width:] -= np.tile(np.eye(width), (count, 1))[~stated]
    return InputCost(
        distance.T * scaled @ distance, scaled * np.tile(neutral, count) * stated, np.zeros((len(scaled), width))
    )


def centering(knots: Knots, weights: Array, mean: Array) -> InputCost:
    """sum L C (u - mean)^2, toward the training data's mean. It settles inputs that the tracked signals leave free."""
    scaled = per_knot(knots, weights)
    return InputCost(np.diag(scaled), scaled * np.tile(mean, len(knots)), np.zeros((len(scaled), len(mean))))


def confinement(knots: Knots, weight: float, rows: Array, values: Array) -> InputCost:
    """sum L K |D u - d|^2, which keeps the inputs where a recording had them along the directions D."""
    lengths = weight * knots.lengths
    hessian, constant = np.kron(np.diag(lengths), rows.T @ rows), np.kron(lengths, rows.T @ values)
    return InputCost(hessian, constant, np.zeros((len(constant), rows.shape[1])))


def softness(knots: Knots, stiffness: Array) -> Array:
    """sum L K v^2 on each violation v of a state limit. Return (L K)^(-1/2): the violation that costs 1."""
    return per_knot(knots, stiffness) ** -0.5
