"""One signal's samples as they were recorded, before they are put on the model's time grid."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..vehicle import Condition, Signal
from . import quantiles

APART = 1e4  # periods put between stretches that a clock's reset would otherwise lay over each other


class NoData(InputError):
    """A recording is sound, but holds nothing to train on. Beside others it is passed over."""


@dataclass(frozen=True)
class Series:
    """Times in seconds, in any order, and values in the signal's units. `origin` is the topic or column."""

    origin: str
    times: Array
    values: Array
    stamps: Array | None = None  # in a table that exports a topic: its headers' times, which are yet to be used

    def at(self, times: Array, wraps: bool = False) -> Array:
        """Return the values interpolated to other times: NaN in a gap, and past either end."""
        known = np.flatnonzero(np.isfinite(self.values))
        known = known[np.argsort(self.times[known], kind="stable")]
        if not len(known):
            return np.full(len(times), np.nan)
        own, values = self.times[known], self.values[known]
        after = np.searchsorted(own, times)
        nearest = np.minimum(*(np.abs(own[np.clip(index, 0, len(own) - 1)] - times) for index in (after - 1, after)))
        found = np.interp(times, own, np.unwrap(values) if wraps else values)
        return np.where(nearest <= 2 * typical_step(own), found, np.nan)

    def held_at(self, times: Array) -> Array:
        """Return the latest value at each of some times, and NaN before the first."""
        order = np.argsort(self.times, kind="stable")
        return np.append(np.nan, self.values[order])[np.searchsorted(self.times[order], times, "right")]


@dataclass(eq=False)
class Log:
    """One recording's series by signal name, on one clock. A condition with `values` is 1 where it is met."""

    name: str
    series: dict[str, Series] = field(default_factory=dict)
    breaks: list[float] = field(default_factory=list)  # times that no episode may span
    restarts: list[float] = field(default_factory=list)  # the same, and no command outlasts them
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)  # what only the user can settle, and how
    conditions: list[tuple[Condition, Series]] = field(default_factory=list)  # the autopilot's own `keep`, met at 1
    left_out: dict[str, float] = field(default_factory=dict)  # s, by what the vehicle was then
    flown: bool = False  # whether our own controller was there
    lacking: dict[str, str] = field(default_factory=dict)  # the error for each signal that another file must supply

    def converted(self, signal: Signal, raw: Array) -> Array:
        """Return a signal's values from a field's, with NaN for those that are `absent`."""
        with np.errstate(invalid="ignore"):  # damage can make a signalling NaN
            raw = raw.astype(float)
        if signal.absent:
            absent = np.isin(raw, list(signal.absent_values))
            self.note_absent(signal, int(absent.sum()))
            raw[absent] = np.nan
        if isinstance(signal, Condition) and signal.values:
            return met(signal, raw)
        return raw * signal.scale + signal.offset

    def note_absent(self, signal: Signal, count: int) -> None:
        if count and signal.absent:
            self.notes.append(f"{signal.name}: {count} samples are marked absent")


def met(condition: Condition, values: Array) -> Array:
    """Return 1 for each value that is one of a condition's, 0 for the others, and NaN for NaN."""
    kinds, places = np.unique(values, return_inverse=True)
    return np.where(np.isnan(values), np.nan, np.array([condition.matches(kind) for kind in kinds], float)[places])


def typical_step(times: Array) -> float:
    """Return the median of the forward steps, or 0 if there are none."""
    steps = np.diff(times)
    steps = steps[steps > 0]
    return quantiles.median(steps) if len(steps) else 0.0


def resets(times: Array, tolerance: float) -> Array:
    """Return the indices from which the times run on well before where they had got to."""
    count = len(times)
    found = np.flatnonzero(np.diff(times) < -tolerance) + 1
    if count < 8 or not len(found):
        return np.zeros(0, int)
    # Judged by medians of three, so that one stray stamp is disorder and not a reset.
    smooth = np.median([times[:-2], times[1:-1], times[2:]], axis=0)
    before, after = smooth[np.clip(found - 3, 0, count - 3)], smooth[np.clip(found, 0, count - 3)]
    return found[after < before]


def run_starts(times: Array) -> Array:
    """Return the rows at which a time column starts again, unless its rows are simply shuffled."""
    back = np.flatnonzero(np.diff(times) < 0) + 1
    step = typical_step(times)
    again = back[times[back] <= times.min() + step / 2] if len(back) else back
    if len(back) > 1 and len(again) > 0.8 * len(back):  # however short the runs are
        return np.union1d(again, resets(times, 5 * step))
    return back[:0] if len(back) > 0.2 * len(times) else resets(times, 5 * step)


def regular(times: Array, values: Array, period: float) -> bool:
    """Return whether a command is sent at a steady rate, and not only when it changes."""
    waits, step = np.diff(times), typical_step(times)
    if len(waits) < 6:
        return False
    steady = quantiles.percentile(waits, 90 if len(waits) > 20 else 100) < 2 * step or np.mean(waits < 1.1 * step) > 0.7
    return bool(steady and (step < 5 * period or np.mean(np.diff(values) == 0) > 0.2))


def unrolled(times: Array, starts: Array, apart: float) -> tuple[Array, Array]:
    """Lay the stretches that begin at `starts` end to end. Return the times, and what was added to each stretch."""
    parts = np.split(times, starts)
    added = np.cumsum(
        [0.0] + [earlier.max() + apart - later.min() for earlier, later in zip(parts, parts[1:], strict=False)]
    )
    return times + np.repeat(added, [len(part) for part in parts]), added


def pace(times: Array) -> dict[str, Any]:
    """Describe a topic's or a table's times, for `inspect`."""
    times = times[np.isfinite(times)]
    steps, step = np.diff(np.sort(times)), typical_step(np.sort(times))
    if not step:
        return {}
    return {
        "rate": float(f"{1 / step:.4g}"),
        "duration": round(float(steps.sum()), 6),
        "gaps": int(np.count_nonzero(steps > 3.5 * step)),
        "longest_gap": round(float(steps.max()), 6),
        "duplicates": int(np.count_nonzero(steps == 0)),
        "out_of_order": int(np.count_nonzero(np.diff(times) < 0)),
    }


def seams(times: Array, starts: Array) -> list[float]:
    """Return a time between each two stretches that `unrolled` has laid end to end."""
    parts = np.split(times, starts)
    return [float(earlier.max() + later.min()) / 2 for earlier, later in zip(parts, parts[1:], strict=False)]
