"""Physical products: feature nodes that multiply two or three signals, as drag, lift and Coriolis forces do."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array

DEGREE = 3


@dataclass(frozen=True)
class Products:
    """Each row of `factors` picks three entries of [1, y, |y|], where y = gain * signals + shift.

    The signals are the lifting's standardised ones, so y is a signal's distance from rest, over its usual size.
    """

    factors: Array  # (products, DEGREE)
    gain: Array
    shift: Array

    @classmethod
    def none(cls, signals: int) -> "Products":
        return cls(np.zeros((0, DEGREE), int), np.ones(signals), np.zeros(signals))

    def __len__(self) -> int:
        return len(self.factors)

    @property
    def signals(self) -> Array:
        """The signal that each factor reads, or -1 where the factor is 1."""
        return np.where(self.factors > 0, (self.factors - 1) % max(len(self.gain), 1), -1)

    def __call__(self, signals: Array) -> Array:
        """Return the products (..., products) of some signals (..., signals)."""
        table = self._table(signals)
        first, second, third = self.factors.T
        return (table[first] * table[second] * table[third]).T

    def slopes(self, signals: Array, weights: Array) -> Array:
        """Differentiate weights @ products: signals (k, signals) and weights (q, products) give (k, q, signals)."""
        table, count = self._table(signals), len(self.gain)
        product, place = np.nonzero(self.factors)
        own, second, third = (self.factors[product, (place + turn) % DEGREE] for turn in range(DEGREE))
        partials = table[second] * table[third]
        partials[own > count] *= np.sign(table[own[own > count] - count])
        signal = self.signals[product, place]
        output, partial = np.nonzero(weights[:, product])
        scatter = csr_array(
            (
                weights[output, product[partial]] * self.gain[signal[partial]],
                (output * count + signal[partial], partial),
            ),
            (len(weights) * count, len(product)),
        )
        return (scatter @ partials).T.reshape(len(signals), len(weights), count)

    def _table(self, signals: Array) -> Array:
        """Return [1, y, |y|], transposed so that picking a factor copies whole rows."""
        moved = (signals * self.gain + self.shift).T
        return np.concatenate([np.ones((1, *moved.shape[1:])), moved, np.abs(moved)])
