"""Physical products: feature nodes that multiply two or three signals, as drag, lift and Coriolis forces do."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array

DEGREE = 3
FORMS = PLAIN, SIZE, CLIPPED, CLIPPED_SIZE, FADING = range(5)  # of a factor, in the order of `table`
FADE = 2.0


@dataclass(frozen=True)
class Products:
    """Each row of `factors` picks three rows of `table`, where y = gain * signals + shift.

    The signals are the lifting's standardised ones, so y is a signal's distance from rest, over its usual size.
    c is y clipped to the recorded range, from `low` to `high`: a gain that depends on it stays as it was at the edge.
    """

    factors: Array  # (products, DEGREE)
    gain: Array
    shift: Array
    low: Array
    high: Array

    @classmethod
    def none(cls, signals: int) -> "Products":
        return cls(np.zeros((0, DEGREE), int), np.ones(signals), *np.zeros((3, signals)))

    def __len__(self) -> int:
        return len(self.factors)

    @property
    def signals(self) -> Array:
        """The signal that each factor reads, or -1 where the factor is 1."""
        return np.where(self.factors > 0, (self.factors - 1) % max(len(self.gain), 1), -1)

    @property
    def forms(self) -> Array:
        """The form that each factor has within the recorded range, or -1 where it is 1."""
        return np.array([PLAIN, SIZE, PLAIN, SIZE, FADING, -1])[(self.factors - 1) // max(len(self.gain), 1)]

    def __call__(self, signals: Array) -> Array:
        """Return the products (..., products) of some signals (..., signals)."""
        table = self.table(np.ascontiguousarray((signals * self.gain + self.shift).T))
        first, second, third = self.factors.T
        return (table[first] * table[second] * table[third]).T

    def slopes(self, signals: Array, weights: Array, wanted: Array) -> Array:
        """Differentiate weights @ products in the `wanted` signals: (k, signals), (q, products) give (k, q, wanted)."""
        moved, count = np.ascontiguousarray((signals * self.gain + self.shift).T), np.count_nonzero(wanted)
        table, (product, place) = self.table(moved), np.nonzero(np.append(wanted, False)[self.signals])
        own, second, third = (self.factors[product, (place + turn) % DEGREE] for turn in range(DEGREE))
        partials, signal = self.table_slopes(moved)[own] * table[second] * table[third], self.signals[product, place]
        output, partial = np.nonzero(weights[:, product])
        values = weights[output, product[partial]] * self.gain[signal[partial]]
        rows = output * count + (np.cumsum(wanted) - 1)[signal[partial]]
        scatter = csr_array((values, (rows, partial)), (len(weights) * count, len(product)))
        return np.ascontiguousarray((scatter @ partials).T).reshape(len(signals), len(weights), count)

    def table(self, moved: Array) -> Array:
        """Return the rows [1, y, |y|, c, |c|, 1 / (1 + 2 |c|)], from a row of y for each signal.

        The last is what one step leaves of a push, where quadratic drag settles within the step.
        """
        clipped = np.minimum(np.maximum(moved.T, self.low), self.high).T
        size = np.abs(clipped)
        return np.concatenate(
            [np.ones((1, *moved.shape[1:])), moved, np.abs(moved), clipped, size, 1 / (1 + FADE * size)]
        )

    def table_slopes(self, moved: Array) -> Array:
        """Return the slope of each row of `table` in its own y."""
        sign, inside = np.sign(moved), ((self.low <= moved.T) & (self.high >= moved.T)).T
        fading = -FADE / (1 + FADE * np.abs(moved)) ** 2
        flat = np.ones((1 + len(moved), *moved.shape[1:]))
        return np.concatenate([flat, sign, inside, inside * sign, inside * sign * fading])
