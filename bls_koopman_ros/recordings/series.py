"""One signal's samples as they were recorded, before they are put on the model's time grid."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array

APART = 1e4  # periods put between stretches that a clock's reset would otherwise lay over each other


@dataclass(frozen=True)
class Series:
    """Times in seconds, in any order, and values in the signal's units. `origin` is the topic or column."""

    origin: str
    times: Array
    values: Array
    streamed: bool = False  # from a topic, whose falling silent means something; an empty cell does not


@dataclass
class Log:
    """One recording's series by signal name, on one clock."""

    name: str
    series: dict[str, Series] = field(default_factory=dict)
    breaks: list[float] = field(default_factory=list)  # times that no episode may span
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    lacking: dict[str, str] = field(default_factory=dict)  # the error for each signal that another file must supply


def typical_step(times: Array) -> float:
    """Return the median of the forward steps, or 0 if there are none."""
    steps = np.diff(times)
    steps = steps[steps > 0]
    return float(np.median(steps)) if len(steps) else 0.0


def resets(times: Array, tolerance: float) -> Array:
    """Return the indices from which the times run on well before where they had got to."""
    count = len(times)
    if count < 8:
        return np.zeros(0, int)
    # Judged by medians of three, so that one stray stamp is disorder and not a reset.
    smooth = np.median([times[:-2], times[1:-1], times[2:]], axis=0)
    found = np.flatnonzero(np.diff(times) < -tolerance) + 1
    before, after = smooth[np.clip(found - 3, 0, count - 3)], smooth[np.clip(found, 0, count - 3)]
    return found[after < before]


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
