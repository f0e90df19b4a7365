"""What `inspect` learns of a recording, in memory that does not grow with it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..ardupilot.mixers import Mixer
from ..arrays import Array

KEPT = 4000  # values of a field


@dataclass
class Survey:
    """One field or column. `keys` find it from a vehicle file, and `label` is all that its names say of it."""

    label: str
    keys: dict[str, str]
    unit: str = ""
    rate: float = 0.0  # Hz
    words: list[str] = field(default_factory=list)  # its values, if they are text
    kind: str = ""  # the last word of its message's type
    low: float = np.inf
    high: float = -np.inf
    falls: int = 0
    _stride: int = 1
    _count: int = 0
    _last: float = np.nan
    _rows: Array = field(default_factory=lambda: np.zeros((0, 2)))

    def add(self, values: Array) -> None:
        with np.errstate(all="ignore"):
            values = np.where(np.isfinite(values), values, np.nan).astype(float)
        known, changes = ~np.isnan(values), np.full(len(values), np.nan)
        if known.any():
            self.low, self.high = min(self.low, values[known].min()), max(self.high, values[known].max())
            changes[known] = np.diff(values[known], prepend=self._last)
            self._last, self.falls = values[known][-1], self.falls + int(np.sum(changes < 0))
        rows = np.column_stack([values, changes])[-self._count % self._stride :: self._stride]
        self._rows, self._count = np.vstack([self._rows, rows]), self._count + len(values)
        while len(self._rows) > KEPT:
            self._rows, self._stride = self._rows[::2].copy(), 2 * self._stride

    @property
    def changing(self) -> bool:
        return bool(self.low < self.high)

    @property
    def rows(self) -> Array:
        """Evenly spread samples, each beside its change from the one before. They may be NaN."""
        return self._rows

    @property
    def values(self) -> Array:
        values = self._rows[~np.isnan(self._rows[:, 0]), 0]
        return values if len(values) or self.low > self.high else np.array([self.low, self.high])


@dataclass(frozen=True)
class Summary:
    """`about` is as `inspect --json` prints it. `known` has the signals that `autopilot` finds in the log, by name.

    `mixer` is the one through which its inputs were worked back from the thrusters, if they were.
    """

    about: dict[str, Any]
    surveys: list[Survey]
    autopilot: str | None = None
    known: dict[str, Survey] = field(default_factory=dict)
    mixer: Mixer | None = None
