"""A topic's stamps against the recorder's clock, where the two run at different paces, as in simulation."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import grey_opening

from ..arrays import Array
from .series import resets, typical_step, unrolled

PARTS = 8  # of a recording, in nearly all of which a true drift goes the same way


def pace_of(receive: Array, header: Array, least: float) -> float | None:
    """Return the stamps' seconds for each of the recorder's, if the two part steadily, by over `least` seconds."""
    if len(header) < 20:
        return None
    steps, waits = np.diff(header), np.diff(receive)
    even = (np.abs(steps) <= 10 * typical_step(header)) | (np.abs(steps - waits) < 0.5 * np.abs(steps))
    ours, theirs = (np.cumsum(np.append(0, part * even)) for part in (steps, waits))
    parts = np.array_split(np.arange(len(ours)), min(PARTS + 1, len(ours) // 5))
    prompt = [part[np.argmin((theirs - ours)[part])] for part in parts]  # latency only ever adds
    drifts = np.diff((theirs - ours)[prompt])
    steady = np.median(drifts) * len(parts)
    if abs(steady) < least or np.mean(drifts * steady > 0) < 0.8:
        return None
    return float(np.median(np.diff(ours[prompt]) / np.maximum(np.diff(theirs[prompt]), 1e-9)))


@dataclass(frozen=True)
class Drift:
    """Matching times on the recorder's clock, less each message's own delay, and on the stamps'."""

    receive: Array
    header: Array
    pace: float

    @classmethod
    def of(cls, receive: Array, header: Array, pace: float, tolerance: float, apart: float) -> "Drift":
        header = unrolled(header, resets(header, tolerance), apart)[0]
        header = np.median([np.append(header[0], header[:-1]), header, np.append(header[1:], header[-1])], axis=0)
        header = np.maximum.accumulate(header)
        burst = len(receive) / (1 + np.count_nonzero(np.diff(receive) > 0.25 * typical_step(header) / pace))
        lag = grey_opening(receive - header / pace, 2 * round(burst) + 3, mode="mirror")
        return cls(np.maximum.accumulate(header / pace + lag), header, pace)

    def mapped(self, times: Array) -> Array:
        """Put times on the recorder's clock onto the stamps'."""
        inside = np.clip(times, self.receive[0], self.receive[-1])
        moved = np.interp(inside, self.receive, self.header) + (times - inside) * self.pace
        before = self.header[np.maximum(np.searchsorted(self.receive, times, side="right") - 1, 0)]
        # A lock-step simulator stands still until each state has its one answer, however late that is.
        phase = np.nanmedian(moved - before) / typical_step(self.header)
        answers = abs(len(times) / len(self.header) - 1) < 0.05 and 0.3 < phase < 0.9
        return before if answers and not 0.9 < self.pace < 1.1 else moved
