"""Linearisations of the relifted model that stay sound where the vehicle, or a plan, leaves the training data."""

import numpy as np

from ..arrays import Array
from .lifting import QUADRATIC
from .model import KoopmanModel

# A fit's slopes are far less sure than its values, and an optimiser seeks out their errors. Halfway to the
# average slope, the AUV stops weaving for a gain that is not there, at no measurable cost in tracking.
SHRINK = 0.5
TOLERANCE = 1.5  # times the training data's own spread of slopes


class Tangent:
    """Near an augmented state s, the next is transition @ s + constant + input_matrix @ u.

    Within the data this is exact at s itself. Past the data's range it runs on straight from the edge. In corners
    that the data never visited the nodes can be wild, even unstable; there they fade to the average model.
    """

    def __init__(self, model: KoopmanModel) -> None:
        self._dynamics, self._data = model.dynamics, model.statistics
        state_matrix, self.increment_matrix, self.input_matrix = model.dynamics.matrices
        self._units = model.lifting.augmented_scale / (model.statistics.motion[:, None] + 1e-300)
        self._lawful = model.lifting.activation == QUADRATIC  # its few terms hold beyond the data too
        self._last: tuple[bytes, Array, Array] = (b"", state_matrix, state_matrix)

    def __call__(self, augmented: Array) -> tuple[Array, Array]:
        """Return the transition and the constant at each augmented state."""
        low, high = self._dynamics.lifting.known
        inside = np.minimum(np.maximum(augmented, low), high)
        slopes, rests = self._dynamics.linearise(inside)
        if not self._lawful:
            slopes, rests = self._tamed(slopes, rests, inside)
        transitions, constants = self._dynamics.transition(slopes), rests @ self.increment_matrix.T
        self._last = (augmented[0].tobytes(), transitions[0], constants[0])
        return transitions, constants

    def at(self, augmented: Array) -> tuple[Array, Array]:
        """Return the same for one point. The observer asks for the one at which the planner has just begun."""
        if augmented.tobytes() != self._last[0]:
            self(augmented[None])
        return self._last[1:]

    def _tamed(self, slopes: Array, rests: Array, inside: Array) -> tuple[Array, Array]:
        data = self._data
        strangeness = np.linalg.norm((slopes - data.slope) * self._units, axis=(1, 2)) / TOLERANCE
        if strangeness.max() > data.slope_spread:
            trust = np.minimum(data.slope_spread / np.maximum(strangeness, 1e-300), 1)[:, None] ** 2
            slopes = data.slope + trust[..., None] * (slopes - data.slope)
            rests = data.intercept + trust * (rests - data.intercept)
        excess = SHRINK * (slopes - data.slope)
        return slopes - excess, rests + (excess @ inside[..., None])[..., 0]


class LinearTangent(Tangent):
    """A linear model is its own linearisation, everywhere."""

    def __init__(self, model: KoopmanModel) -> None:
        super().__init__(model)
        self._everywhere = super().at(np.zeros(model.lifting.augmented_size))

    def at(self, augmented: Array) -> tuple[Array, Array]:
        return self._everywhere


def tangent_for(model: KoopmanModel) -> Tangent:
    """Return the cheapest tangent that serves."""
    return (Tangent if model.lifting.nodes or len(model.lifting.angles) else LinearTangent)(model)
