"""The directions in which a recording never moved its inputs. The model knows nothing of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array


@dataclass(frozen=True)
class IdleDirections:
    """Throughout the recording, rows @ inputs stayed at `values`. A row is in half ranges of its largest input."""

    rows: Array
    values: Array

    @classmethod
    def none(cls, inputs: int) -> "IdleDirections":
        return cls(np.zeros((0, inputs)), np.zeros(0))

    @property
    def alone(self) -> Array:
        """Which rows are of one input that never moved, and not of several that were tied together."""
        return np.count_nonzero(self.rows, axis=1) == 1

    def among(self, controlled: Sequence[bool] | Array) -> "IdleDirections":
        """Return the directions of the controlled inputs alone, with a column for each of those."""
        mask = np.array(controlled)
        own = ~self.rows[:, ~mask].any(axis=1)
        return IdleDirections(self.rows[own][:, mask], self.values[own])
