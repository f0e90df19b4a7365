"""Multi-step prediction errors, beside those of holding the last value."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array, rms

FLOOR = 1e-4  # errors below this share of the error of holding count as equal, so that exact fits tie
LARGEST = 1e100


def motion_of(states: Array) -> Array:
    """Return each state's RMS error over some windows (k, H + 1, n) if its first value is held."""
    return np.maximum(rms(states[:, 1:] - states[:, :1], axis=(0, 1)), 1e-9 * (1 + np.abs(states).max(axis=(0, 1))))


def misses(predicted: Array, measured: Array) -> Array:
    """Return the errors of some predictions, finite even where those ran away."""
    return np.clip(np.nan_to_num(predicted - measured, nan=LARGEST), -LARGEST, LARGEST)


@dataclass(frozen=True)
class Comparison:
    """Several methods' predictions (k, H, n) of the same measured windows (k, H + 1, n)."""

    states: Array
    predictions: dict[str, Array]

    @classmethod
    def of(cls, states: Array, **predictions: Array) -> "Comparison":
        """Add holding the last value as a method."""
        return cls(states, {**predictions, "hold": np.broadcast_to(states[:, :1], states[:, 1:].shape)})

    @property
    def horizon(self) -> int:
        return self.states.shape[1] - 1

    @cached_property
    def motion(self) -> Array:
        return motion_of(self.states)

    def errors(self, method: str) -> Array:
        """Return a method's RMS error (H, n) at each step ahead."""
        return rms(misses(self.predictions[method], self.states[:, 1:]), axis=0)

    def relative(self, method: str) -> Array:
        """Return each state's error over the whole horizon, as a share of `motion`."""
        return np.maximum(rms(self.errors(method), axis=0) / self.motion, FLOOR)

    def score(self, method: str) -> float:
        """Return the geometric mean of `relative` over the states that moved: a tenth off any one counts the same."""
        moved = np.ptp(self.states, axis=1).any(axis=0)
        return float(np.exp(np.log(self.relative(method)[moved]).mean())) if moved.any() else 1.0
