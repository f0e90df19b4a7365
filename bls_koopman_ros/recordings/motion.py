"""A recording's signals over spans of about a second, and the regressions that the draft's checks are made of."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .angles import NAMES
from .series import Series, typical_step

UNITS = {1.0: "radians", **NAMES}
SPAN, MOST = 1.0, 200_000  # s over which changes are taken; samples
FEWEST = 8  # spans that a fit needs


@dataclass(frozen=True)
class Motion:
    """Each signal's raw values on one grid of times."""

    times: Array
    values: dict[str, Array]
    turns: dict[str, float]  # the unit, in radians, of each that jumps by a whole turn

    @classmethod
    def of(cls, states: Mapping[str, Series], inputs: Mapping[str, Series]) -> "Motion":
        """A jump of a whole turn, in any unit, is taken out first. Inputs are held."""
        first = min(states.values(), key=lambda one: typical_step(one.times) or math.inf)
        times = np.unique(first.times[np.isfinite(first.times)])[:MOST]
        values, turns = {name: one.held_at(times + 1e-6) for name, one in inputs.items()}, dict[str, float]()
        for name, one in states.items():
            unwrapped, unit = _unwrapped(one.values)
            values[name] = Series("", one.times, unwrapped).at(times)
            turns |= {name: unit} if unit else {}
        return cls(times, values, turns)

    def change(self, name: str) -> Array:
        """Return a signal's change over each span. A span with a gap in it is NaN."""
        lengths = np.diff(self.times[:: self._stride])
        return np.where(lengths < 2 * np.median(lengths), np.diff(self.values[name][:: self._stride]), np.nan)

    def integral(self, name: str) -> Array:
        steps = np.diff(self.times) * (self.values[name][1:] + self.values[name][:-1]) / 2
        return steps[: len(steps) // self._stride * self._stride].reshape(-1, self._stride).sum(axis=1)

    def mean(self, name: str) -> Array:
        return self.integral(name) / np.diff(self.times[:: self._stride])

    def middle(self, name: str) -> Array:
        return self.values[name][:: self._stride][:-1] + self.change(name) / 2

    def gain(self, level: str, rate: str) -> tuple[float, float]:
        """Return the share of a signal's changes that a rate's integral explains, and the slope of the fit."""
        return fit(self.change(level), self.integral(rate))

    def moves(self, x: str, y: str) -> Array:
        """Return each span's way over the ground, as x + iy."""
        return self.change(x) + 1j * self.change(y)

    def answer(self, changes: Array, inputs: Sequence[str]) -> float:
        """Return the share of some changes that the inputs explain, of what the changes' own past leaves."""
        means = np.column_stack([self.integral(name) for name in inputs])
        causes, past = np.hstack([means[2:], means[1:-1], np.abs(means[2:])]), [changes[1:-1], changes[:-2]]
        own, both = (1 - explained(changes[2:], rows) for rows in (past, [*past, *causes.T]))
        return 1 - both / own if own > 1e-9 else 0.0

    @property
    def _stride(self) -> int:
        return max(min(round(SPAN / typical_step(self.times)), len(self.times) // 20), 2)


def fit(changes: Array, integrals: Array) -> tuple[float, float]:
    """Return the share of some changes that a rate's integrals explain, and the slope."""
    both = np.column_stack([changes, integrals])
    both = both[np.isfinite(both).all(axis=1)]
    if len(both) < FEWEST:
        return 0.0, 0.0
    both = both[np.abs(both[:, 0]) <= 3 * np.percentile(np.abs(both[:, 0]), 95)]  # not the resets
    (own, shared), (_, other) = np.cov(both.T)
    return (float(shared**2 / (own * other)), float(shared / other)) if own * other > 0 else (0.0, 0.0)


def explained(values: Array, causes: Sequence[Array]) -> float:
    """Return the share of some values' variance that a linear fit explains, beyond what chance would."""
    rows = np.column_stack([values, np.ones(len(values)), *causes])
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows, spare = rows / (np.abs(rows).max(axis=0, initial=0) + 1e-300), len(rows) - len(causes) - 1
    if spare < FEWEST or not rows[:, 0].var():
        return 0.0
    left = rows[:, 0] - rows[:, 1:] @ np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=None)[0]
    return max(1 - float(left @ left / spare / rows[:, 0].var(ddof=1)), 0.0)


def _unwrapped(values: Array) -> tuple[Array, float | None]:
    known = np.abs(values) < 1e12
    steps, values = np.abs(np.diff(values[known])), np.where(known, values, np.nan)
    for unit in UNITS:
        turn = 2 * math.pi / unit
        if len(steps) and 0.9 * turn < np.ptp(values[known]) < 1.01 * turn and steps.max() > 0.8 * turn:
            values[known] = np.unwrap(values[known], period=turn)
            return values, unit
    return values, None
