"""The broad-learning lift: feature nodes of the signals, enhancement nodes of the features, and products."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from .products import Products

# Enhancement nodes read at most this many feature nodes, so later features do not disturb them.
FAN_IN = 32
QUADRATIC = "ramp_squared"  # max(a, 0)^2. Model files of format 2 build their products from such nodes
CACHED = 2**14  # values that stay in the cache between the passes of an activation
_TINY = np.array(1e-30, np.float32)  # keeps log finite at zero, in float32 too


def activate(activation: str, argument: Array, out: Array, scratch: Array) -> None:
    """Write the activation of `argument`, which is spoiled, to `out`. Thin plate is a^2 log a^2."""
    if activation == "tanh":
        np.tanh(argument, out)
    elif activation == QUADRATIC:
        np.square(np.maximum(argument, 0, out=scratch), out)
    else:
        np.multiply(argument, argument, argument)
        np.add(argument, _TINY, scratch)
        np.log(scratch, scratch)
        np.multiply(argument, scratch, out)


def layer(activation: str, sources: Array, weights: Array, out: Array) -> None:
    """Write to `out` the nodes whose weights (sources + 1, nodes) begin with a row of biases."""
    (sources, out), rows = np.atleast_2d(sources, out), 1 + CACHED // (1 + weights.shape[1])
    for start in range(0, len(sources), rows):
        argument = sources[start : start + rows] @ weights[1:]
        argument += weights[0]
        activate(activation, argument, out[start : start + rows], np.empty_like(argument))


def value_and_slope(activation: str, argument: Array) -> tuple[Array, Array]:
    """Return the activation of `argument`, and its derivative."""
    if activation == "tanh":
        value = np.tanh(argument)
        return value, 1 - value * value
    if activation == QUADRATIC:
        ramp = np.maximum(argument, 0)
        return ramp * ramp, ramp + ramp
    square = argument * argument
    log = np.log(square + 1e-30)
    return square * log, (argument + argument) * (log + 1)


def _slope(activation: str, sources: Array, weights: Array) -> Array:
    return value_and_slope(activation, sources @ weights[1:] + weights[0])[1]


@dataclass(frozen=True)
class Lifting:
    """Maps an augmented state, [state, memory], to [augmented state, sines, cosines, 1, nodes].

    The nodes are the random feature nodes, the enhancement nodes, then the physical products.
    The constant counts as the first feature node. Nodes read the `columns` of the lifted vector,
    standardised and clipped from `low` to `high`, so far from the data the model is linear.
    """

    activation: str
    augmented_size: int
    angles: Array  # the states that wrap and matter; they act through their sines and cosines
    columns: Array
    centre: Array
    scale: Array
    low: Array
    high: Array
    feature_weights: Array
    enhancement_weights: Array
    products: Products

    @classmethod
    def linear(cls, augmented: Array, invariant: Array, wraps: Array, activation: str = "thin_plate") -> "Lifting":
        """Return the lifting with no nodes, scaled to a sample of augmented states."""
        angles = np.flatnonzero(wraps & ~invariant)
        base = np.hstack([augmented, np.sin(augmented[:, angles]), np.cos(augmented[:, angles])])
        columns = np.setdiff1d(np.arange(base.shape[1]), np.flatnonzero(invariant | wraps))
        centre, scale = standardise(base[:, columns])
        signals = (base[:, columns] - centre) / scale
        margin = 0.1 * np.ptp(signals, axis=0)
        low, high = signals.min(axis=0) - margin, signals.max(axis=0) + margin
        none = np.zeros((len(columns) + 1, 0)), np.zeros((1, 0)), Products.none(len(columns))
        return cls(activation, augmented.shape[1], angles, columns, centre, scale, low, high, *none)

    @cached_property
    def constant(self) -> int:
        """The index of the constant; the nodes follow it."""
        return self.augmented_size + 2 * len(self.angles)

    @cached_property
    def known(self) -> tuple[Array, Array]:
        """The least and greatest augmented state that the nodes were trained on; infinite where they do not look."""
        return self._bounds((self.high - self.low) / 12)

    @cached_property
    def reach(self) -> tuple[Array, Array]:
        """The least and greatest augmented state that the nodes follow. Beyond these they stand still."""
        return self._bounds(0.0)

    def _bounds(self, margin: Array | float) -> tuple[Array, Array]:
        bounds = np.outer([-1, 1], np.full(self.constant, np.inf))
        bounds[:, self.columns] = self.centre + self.scale * np.array([self.low + margin, self.high - margin])
        return bounds[0, : self.augmented_size], bounds[1, : self.augmented_size]

    @property
    def augmented_scale(self) -> Array:
        """The standard deviation of each entry of the augmented state that the nodes read; zero for the others."""
        return np.bincount(self.columns, self.scale, self.constant)[: self.augmented_size]

    @property
    def features(self) -> int:
        return self.feature_weights.shape[1]

    @property
    def random_nodes(self) -> int:
        return self.features + self.enhancement_weights.shape[1]

    @property
    def nodes(self) -> int:
        return self.random_nodes + len(self.products)

    @property
    def size(self) -> int:
        return self.constant + 1 + self.nodes

    @property
    def fan_in(self) -> int:
        return len(self.enhancement_weights) - 1

    def signals(self, lifted: Array) -> Array:
        """Return what the feature nodes read."""
        return np.minimum(np.maximum((lifted[..., self.columns] - self.centre) / self.scale, self.low), self.high)

    def __call__(self, augmented: Array) -> Array:
        """Equations (8), (11), (18), (19), (22), (43) and (44): lift augmented states, one to a row."""
        lifted = np.empty((*augmented.shape[:-1], self.size))
        lifted[..., : self.augmented_size] = augmented
        if len(self.angles):
            angles = augmented[..., self.angles]
            lifted[..., self.augmented_size : self.constant] = np.concatenate([np.sin(angles), np.cos(angles)], axis=-1)
        lifted[..., self.constant] = 1
        if self.nodes:
            signals, last = self.signals(lifted), self.constant + 1 + self.random_nodes
            if self.features:
                nodes = lifted[..., self.constant + 1 : last]
                layer(self.activation, signals, self.feature_weights, nodes[..., : self.features])
                layer(self.activation, nodes[..., : self.fan_in], self.enhancement_weights, nodes[..., self.features :])
            if self.products:
                lifted[..., last:] = self.products(signals)
        return lifted

    def slopes(self, lifted: Array, weights: Array, entries: Array | None = None) -> Array:
        """Differentiate weights @ lift(augmented state): (k, size) and (q, size) give (k, q, entries).

        `entries` of the augmented state are in rising order, and include every state. By default they are all.
        """
        entries = np.arange(self.augmented_size) if entries is None else entries
        base = np.append(entries, np.arange(self.augmented_size, self.constant))
        result = np.repeat(weights[None, :, base], len(lifted), axis=0)
        if self.nodes:
            first, signals, read = self.constant + 1, self.signals(lifted), np.isin(self.columns, base)
            by_signal = self.products.slopes(signals, weights[:, first + self.random_nodes :], read)
            if self.features:
                lower, upper = np.hsplit(weights[:, first : first + self.random_nodes], [self.features])
                feature_slope = _slope(self.activation, signals, self.feature_weights)[:, None]
                upper_slope = _slope(self.activation, lifted[:, first : first + self.fan_in], self.enhancement_weights)
                back = _times(upper * upper_slope[:, None], self.enhancement_weights[1:].T)
                features = lower * feature_slope
                features[..., : self.fan_in] += back * feature_slope[..., : self.fan_in]
                by_signal += _times(features, self.feature_weights[1:][read].T)
            by_signal *= (((signals > self.low) & (signals < self.high)) / self.scale)[:, None, read]
            result += _times(by_signal, (self.columns[read, None] == base).astype(float))
        if len(self.angles):
            sines, cosines = np.split(lifted[:, None, self.augmented_size : self.constant], 2, axis=-1)
            by_sine, by_cosine = np.split(result[..., len(entries) :], 2, axis=-1)
            result[..., self.angles] += by_sine * cosines - by_cosine * sines
        return result[..., : len(entries)]

    def grown(self, features: Array | None = None, enhancements: Array | None = None) -> "Lifting":
        """Return this lifting with more nodes. Those that it has keep their values."""
        lower, upper = self.feature_weights, self.enhancement_weights
        if features is not None:
            lower = np.hstack([lower, features])
        if enhancements is not None:
            upper = np.hstack([np.pad(upper, ((0, len(enhancements) - len(upper)), (0, 0))), enhancements])
        return replace(self, feature_weights=lower, enhancement_weights=upper)

    def single_precision(self) -> Callable[[list[float]], tuple[list[float], Array]]:
        """Return a fast lift of one augmented state, to (the entries up to the constant, the nodes in float32).

        It reuses its arrays, and does small sums in plain Python, where a NumPy call would cost more than they do.
        The augmented state stays in float64: float32 would round 1500 m to 0.1 mm.
        """
        parts = (self.columns, self.centre, 1 / self.scale, self.low, self.high)
        reads, angles = list(zip(*(part.tolist() for part in parts), strict=True)), self.angles.tolist()
        signals, nodes = np.ones(1 + len(reads), np.float32), np.ones(1 + self.nodes, np.float32)
        layers = [
            (source.dot, weights.astype(np.float32), np.empty_like(out), out, np.empty_like(out))
            for source, weights, out in (
                (signals, self.feature_weights, nodes[1 : 1 + self.features]),
                (nodes[: 1 + self.fan_in], self.enhancement_weights, nodes[1 + self.features : 1 + self.random_nodes]),
            )
        ]
        slots, result, activation = signals.data, nodes[1:], self.activation
        products, tail = self.products or None, nodes[1 + self.random_nodes :]

        def lift(augmented: list[float]) -> tuple[list[float], Array]:
            base = (
                [*augmented, *(turn(augmented[index]) for turn in (math.sin, math.cos) for index in angles)]
                if angles
                else augmented
            )
            for slot, (column, centre, gain, low, high) in enumerate(reads, 1):
                value = (base[column] - centre) * gain
                slots[slot] = low if value < low else high if value > high else value
            for times, weights, argument, out, scratch in layers:
                times(weights, argument)
                activate(activation, argument, out, scratch)
            if products:
                tail[:] = products(signals[1:])
            return [*base, 1.0], result

        return lift


def _times(stack: Array, matrix: Array) -> Array:
    """Return stack @ matrix as one large product, which is faster than many small ones."""
    return (stack.reshape(stack.shape[0] * stack.shape[1], len(matrix)) @ matrix).reshape(
        *stack.shape[:2], matrix.shape[1]
    )


def standardise(values: Array) -> tuple[Array, Array]:
    """Return each column's mean and spread. A column that never moves gets a spread that mutes it."""
    centre, spread = values.mean(axis=0), values.std(axis=0)
    return centre, np.where(spread > 1e-9 * np.abs(centre) + 1e-12, spread, np.maximum(np.abs(centre), 1))
