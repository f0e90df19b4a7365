"""The terms of the cost, each as a quadratic in U, the controlled inputs at the knots.

A knot stands for a segment of L steps, so a weight for one step counts L times there.
"""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array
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


def error_weights(knots: Knots, track: Array, damping: Array) -> Array:
    """Equation (29)'s first term, sum L Q e^2, and sum D Q (e_k - e_(k-1))^2 / L, as one matrix on the errors e."""
    changes = knots.changes(len(track))[len(track) :]
    return (
        np.diag(per_knot(knots, track)) + changes.T * np.outer(1 / knots.lengths[1:], track * damping).ravel() @ changes
    )


def tracking(sensitivity: Array, weights: Array) -> tuple[Array, Array]:
    """With the errors e = E + Omega U and their weights Q, return Omega' Q Omega, and Omega' Q, which acts on E."""
    gradient = sensitivity.T.dot(weights)
    return gradient.dot(sensitivity), gradient


def smoothing(knots: Knots, weights: Array) -> InputCost:
    """sum S (u_k - u_(k-1))^2 / L: the squared change in each step of a straight ramp over L steps."""
    changes, scaled = knots.changes(len(weights)), np.kron(np.diag(1 / knots.spans), weights)
    return InputCost(changes.T @ scaled @ changes, np.zeros(len(scaled)), (changes.T @ scaled)[:, : len(weights)])


def effort(knots: Knots, weights: Array, neutral: Array, stated: Array) -> InputCost:
    """Equation (29)'s second term: sum L R (u - u_0)^2.

    Where the file `stated` R, u_0 is neutral. Else it is the plan's last input, so that holding a trim is free.
    """
    count, width, scaled = len(knots), len(weights), np.kron(np.diag(knots.lengths), weights)
    stated, distance = np.tile(stated, count), np.eye(count * width)
    distance[~stated, -width:] -= np.tile(np.eye(width), (count, 1))[~stated]
    constant = scaled @ (np.tile(neutral, count) * stated)
    return InputCost(distance.T @ scaled @ distance, constant, np.zeros((len(scaled), width)))


def centering(knots: Knots, weights: Array, home: Array) -> InputCost:
    """sum L C (u - home)^2. It settles the inputs that the tracked signals leave free."""
    return _toward(knots, weights, weights @ home)


def confinement(knots: Knots, weight: float, rows: Array, values: Array) -> InputCost:
    """sum L K |D u - d|^2, which keeps the inputs where a recording had them along the directions D."""
    return _toward(knots, weight * rows.T @ rows, weight * rows.T @ values)


def from_home(knots: Knots, pull: Array) -> Array:
    """Return the matrix that turns a move of the inputs' home into the change of those two terms' `constant`."""
    return np.kron(knots.lengths[:, None], pull)


def _toward(knots: Knots, hessian: Array, constant: Array) -> InputCost:
    size = len(knots) * len(hessian)
    return InputCost(
        np.kron(np.diag(knots.lengths), hessian), np.kron(knots.lengths, constant), np.zeros((size, len(hessian)))
    )


def softness(knots: Knots, stiffness: Array) -> Array:
    """sum L K v^2 on each violation v of a state limit. Return (L K)^(-1/2): the violation that costs 1."""
    return per_knot(knots, stiffness) ** -0.5
