"""Ridge regression of increments from Gram matrices, with a factorisation that can grow."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from ...arrays import Array
from ...koopman.lifting import Lifting

RIDGES = (1e-10, 1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)  # for each row of data
# Linear terms are not shrunk. This only keeps a signal that never moved from making the fit singular.
JITTER = 1e-11


@dataclass(frozen=True)
class Regressors:
    """The columns of the fit: [1, standardised signals, standardised inputs, nodes]."""

    lifting: Lifting
    input_centre: Array
    input_scale: Array

    @property
    def linear(self) -> int:
        return 1 + len(self.lifting.columns) + len(self.input_centre)

    def __call__(self, lifted: Array, inputs: Array) -> Array:
        lifting = self.lifting
        signals = (lifted[:, lifting.columns] - lifting.centre) / lifting.scale
        driven = (inputs - self.input_centre) / self.input_scale
        return np.hstack([np.ones((len(lifted), 1)), signals, driven, lifted[:, lifting.constant + 1 :]])

    def weights(self, coefficients: Array) -> Array:
        """Turn coefficients (columns, targets) into weights (targets, [lifted, inputs]) in the signals' own units."""
        lifting, size = self.lifting, self.lifting.size
        centre = np.concatenate([[0], lifting.centre, self.input_centre, np.zeros(lifting.nodes)])
        scale = np.concatenate([[1], lifting.scale, self.input_scale, np.ones(lifting.nodes)])
        inputs, nodes = size + np.arange(len(self.input_centre)), np.arange(lifting.constant + 1, size)
        weights = np.zeros((coefficients.shape[1], size + len(inputs)))
        weights[:, np.concatenate([[lifting.constant], lifting.columns, inputs, nodes])] = coefficients.T / scale
        weights[:, lifting.constant] -= (centre / scale) @ coefficients
        return weights


class Factor:
    """The Cholesky factor of gram + ridge, where `gram` is a mean over rows and only nodes get the ridge."""

    def __init__(self, gram: Array, linear: int, ridge: float) -> None:
        self.ridge = ridge
        penalty = np.where(np.arange(len(gram)) < linear, JITTER, ridge)
        self.lower = cholesky(gram + np.diag(penalty), lower=True, check_finite=False)

    def grow(self, across: Array, corner: Array) -> None:
        """Add nodes, given their products with the old columns and with each other."""
        border = solve_triangular(self.lower, across, lower=True, check_finite=False)
        rest = corner + self.ridge * np.eye(len(corner)) - border.T @ border
        corner = cholesky(rest, lower=True, check_finite=False)
        self.lower = np.block([[self.lower, np.zeros_like(border)], [border.T, corner]])

    def solve(self, cross: Array) -> Array:
        """Return the coefficients (columns, targets)."""
        return cho_solve((self.lower, True), cross, check_finite=False)


def factorise(gram: Array, linear: int, ridge: float) -> Factor:
    """Factorise, raising a ridge that rounding defeats until it works."""
    try:
        return Factor(gram, linear, ridge)
    except np.linalg.LinAlgError:
        if ridge > 1e6:
            raise
        return factorise(gram, linear, 10 * ridge)
