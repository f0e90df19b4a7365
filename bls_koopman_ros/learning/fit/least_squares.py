"""The columns of a fit, and ridge regression from their Gram matrix."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ...arrays import Array
from ...koopman.lifting import Lifting
from ...koopman.memory import Memory

RIDGES = (1e-8, 1e-6, 1e-4, 1e-2, 1.0)  # for each row of data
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

    def __call__(self, lifted: Array, inputs: Array, out: Array | None = None) -> Array:
        lifting = self.lifting
        signals = (lifted[:, lifting.columns] - lifting.centre) / lifting.scale
        driven = (inputs - self.input_centre) / self.input_scale
        parts = [np.ones((len(lifted), 1)), signals, driven, lifted[:, lifting.constant + 1 :]]
        return np.concatenate(parts, axis=1, out=out)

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

    def owners(self, memory: Memory) -> Array:
        """Return the input behind each of the lifting's signals and then each input, or -1 where it is a state."""
        place = self.lifting.columns - memory.states
        taps = np.where((place >= 0) & (place < memory.input_size), place % memory.inputs, -1)
        return np.append(taps, np.arange(memory.inputs))

    def in_transit(self, memory: Memory) -> Array:
        """Mark the linear columns of commands that have not yet come through the delay, and so can have no effect."""
        place = self.lifting.columns - memory.states
        waiting = (place >= 0) & (place < (memory.delay - 1) * memory.inputs)
        return np.concatenate([[False], waiting, np.full(memory.inputs, bool(memory.delay))])

    def families(self, memory: Memory) -> Array:
        """Number the columns, with one number for those that differ only in the lag of an input."""
        lifting, owners = self.lifting, self.owners(memory)
        signals = np.where(owners < 0, np.arange(len(owners)), len(owners) + owners)
        factors = np.where(lifting.products.factors > 0, signals[lifting.products.signals], -1)
        products = np.unique(np.hstack([factors, lifting.products.forms]), axis=0, return_inverse=True)[1].ravel()
        nodes = 2 * len(owners) + np.append(np.arange(lifting.random_nodes), lifting.random_nodes + products)
        return np.concatenate([[-1], signals, nodes])


def solve_ridge(gram: Array, cross: Array, linear: int, ridge: float) -> Array:
    """Solve the normal equations, where only the nodes get the ridge. One that rounding defeats is raised."""
    penalty = np.where(np.arange(len(gram)) < linear, JITTER, ridge)
    try:
        return cho_solve(cho_factor(gram + np.diag(penalty), check_finite=False), cross, check_finite=False)
    except np.linalg.LinAlgError:
        if ridge > 1e6:
            raise
        return solve_ridge(gram, cross, linear, 10 * ridge)
