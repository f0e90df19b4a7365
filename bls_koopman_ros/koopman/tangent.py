"""Linearisations of the relifted model that stay sound where the vehicle, or a plan, leaves the training data."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from .lifting import QUADRATIC, Lifting, value_and_slope
from .model import KoopmanModel
from .statistics import in_motions

# A fit's slopes are far less sure than its values, and an optimiser seeks out their errors: products can even cancel
# an input's effect at one point. So slopes are drawn this far toward their average. A state's own damping is the
# exception within the data, since drag is a law, and a loop at rest has none of it to count on.
SHRINK = 1 / 3
TOLERANCE = 1.5  # times the training data's own spread of slopes


class Tangent:
    """Near an augmented state s, the next is [transition, constant] @ [s, 1] + input_matrix @ u.

    Within the data this is exact at s itself. Past the data's range it runs on straight from the edge. In corners
    that the data never visited random nodes can be wild, even unstable; there a state's equation fades to the average
    model's.
    """

    def __init__(self, model: KoopmanModel) -> None:
        self._dynamics, data, lifting = model.dynamics, model.statistics, model.lifting
        state_matrix, self.increment_matrix, self.input_matrix = model.dynamics.matrices
        size = lifting.augmented_size
        self._usual = np.column_stack([data.slope, data.intercept])
        self._average = self.increment_matrix @ self._usual
        self._average[:, :size] += state_matrix
        units = in_motions(np.append(lifting.augmented_scale, 0), data.motion)
        self._strangeness, self._spread = (units / TOLERANCE) ** 2, data.slope_spread**2
        self._wild = bool(lifting.random_nodes) and lifting.activation != QUADRATIC
        count = model.memory.states
        self._own = np.eye(count, size + 1) * SHRINK * (not self._wild)
        self._recorded = data.low[:count], data.high[:count]
        self._low, self._high = (np.append(bound, 1) for bound in lifting.known)
        self._departures = self._through_angles if len(lifting.angles) else _Folded(model, self._usual)
        self._last: tuple[bytes, Array] = (b"", self._average)

    def __call__(self, points: Array) -> Array:
        """Return [transition, constant] at each row of points, which is [s, 1]."""
        inside = np.minimum(np.maximum(points, self._low), self._high)
        slopes, values = self._departures(inside)  # of the change of state, from the average model's
        if self._wild:
            strangeness = np.einsum("psi,psi,si->ps", slopes, slopes, self._strangeness)
            if strangeness.max() > self._spread:
                trust = np.minimum(self._spread / np.maximum(strangeness, 1e-300), 1)
                slopes, values = slopes * trust[..., None], values * trust
        states = points[:, : len(self._own)]
        seen = (states >= self._recorded[0]) & (states <= self._recorded[1])
        slopes *= 1 - SHRINK + self._own * seen[..., None]
        slopes[..., -1] += values - np.matmul(slopes, inside[..., None])[..., 0]
        steps = np.matmul(self.increment_matrix, slopes)
        steps += self._average
        self._last = (points[0, :-1].tobytes(), steps[0])
        return steps

    def at(self, augmented: Array) -> tuple[Array, Array]:
        """Return the transition and the constant at one point, which is often where the planner has just begun."""
        if augmented.tobytes() != self._last[0]:
            self(np.append(augmented, 1)[None])
        return self._last[1][:, :-1], self._last[1][:, -1]

    def _through_angles(self, points: Array) -> tuple[Array, Array]:
        slopes, rests = self._dynamics.linearise(points[:, :-1])
        slopes = np.concatenate([slopes, rests[..., None]], axis=2) - self._usual
        return slopes, np.matmul(slopes, points[..., None])[..., 0]


class _Folded:
    """The same as `Dynamics.linearise` within the data, in a third of the time: the scaling is in the weights."""

    def __init__(self, model: KoopmanModel, usual: Array) -> None:
        lifting, weights = model.lifting, model.dynamics.weights
        self._activation, self._fan_in, size = lifting.activation, lifting.fan_in, lifting.augmented_size
        self._first = np.zeros((size + 1, lifting.features))
        self._first[lifting.columns] = lifting.feature_weights[1:] / lifting.scale[:, None]
        self._first[size] = lifting.feature_weights[0] - lifting.centre @ self._first[lifting.columns]
        self._bias, self._second = lifting.enhancement_weights[0], lifting.enhancement_weights[1:].copy()
        edges = size + 1 + np.array([0, lifting.features, lifting.random_nodes])
        linear, features, enhancements, products = np.hsplit(weights[:, : lifting.size], edges)
        self._parts: list[Callable[[Array], tuple[Array, Array]]] = [self._random_nodes] if lifting.features else []
        self._parts += [_FoldedProducts(lifting, products)] if lifting.products else []
        self._linear, self._features, self._enhancements = linear - usual, features.copy(), enhancements.copy()
        self._first_back, self._second_back = self._first.T.copy(), self._second.T.copy()

    def __call__(self, points: Array) -> tuple[Array, Array]:
        slopes, values = self._linear, points.dot(self._linear.T)
        for part in self._parts:
            more_slopes, more_values = part(points)
            slopes, values = slopes + more_slopes, values + more_values
        return slopes if self._parts else np.tile(slopes, (len(points), 1, 1)), values

    def _random_nodes(self, points: Array) -> tuple[Array, Array]:
        count, states = len(points), len(self._linear)
        features, slopes = value_and_slope(self._activation, points.dot(self._first))
        values = features.dot(self._features.T)
        rows = self._features * slopes[:, None]
        if len(self._bias):
            upper, upper_slopes = value_and_slope(
                self._activation, features[:, : self._fan_in].dot(self._second) + self._bias
            )
            values += upper.dot(self._enhancements.T)
            back = (self._enhancements * upper_slopes[:, None]).reshape(count * states, -1).dot(self._second_back)
            rows[..., : self._fan_in] += back.reshape(count, states, -1) * slopes[:, None, : self._fan_in]
        return rows.reshape(count * states, -1).dot(self._first_back).reshape(count, states, -1), values


class _FoldedProducts:
    """The slopes and the value of some weighted products, at points [s, 1]."""

    def __init__(self, lifting: Lifting, weights: Array) -> None:
        products, size = lifting.products, lifting.augmented_size
        self._products, gains = products, products.gain / lifting.scale
        by_entry = np.eye(size + 1)[lifting.columns] * gains[:, None]
        self._to_signals = by_entry + np.outer(products.shift - gains * lifting.centre, np.eye(size + 1)[size])
        self._factors, self._weights = products.factors.T.copy(), weights.T.copy()
        self._others = self._factors[[1, 2, 0]], self._factors[[2, 0, 1]]
        back = np.einsum("pfe,pf,sp->fpse", by_entry[products.signals], products.factors > 0, weights)
        self._back = back.reshape(products.factors.size, -1)

    def __call__(self, points: Array) -> tuple[Array, Array]:
        moved = self._to_signals.dot(points.T)
        table = self._products.table(moved)
        others = table.take(self._others[0], 0) * table.take(self._others[1], 0)
        values = (others[0] * table.take(self._factors[0], 0)).T.dot(self._weights)
        others *= self._products.table_slopes(moved).take(self._factors, 0)
        return others.reshape(-1, len(points)).T.dot(self._back).reshape(*values.shape, -1), values


class LinearTangent(Tangent):
    """A linear model is its own linearisation, everywhere."""

    def __init__(self, model: KoopmanModel) -> None:
        super().__init__(model)
        transition, constant = super().at(np.zeros(model.lifting.augmented_size))
        self._everywhere = transition.copy(), constant.copy()

    def at(self, augmented: Array) -> tuple[Array, Array]:
        return self._everywhere


def tangent_for(model: KoopmanModel) -> Tangent:
    """Return the cheapest tangent that serves."""
    return (Tangent if model.lifting.nodes or len(model.lifting.angles) else LinearTangent)(model)
