"""Model-free statistics of one sensor: its step sizes, its resolution, and for how long it has repeated."""

import math
from collections import deque
from statistics import median

# The gate is its floor plus six times a running mean of the changes: for white noise, 6.8 standard deviations.
KEPT, GAIN = 0.9, 0.6
REMEMBERED = 10  # changes
EASING = 3  # steps of a coarse gauge: after a change of no more, its signal may well have come to rest


class Gauge:
    """One sensor's recent past. A change under `gate` is ordinary, and `floor` is the least that the gate can be."""

    __slots__ = ("base", "changes", "frozen", "gate", "index", "last", "lost", "passes", "standing", "stands", "wild")

    def __init__(self, index: int, floor: float) -> None:
        self.index, self.base, self.gate = index, (1 - KEPT) * floor, 2 * floor
        self.passes = 0.0  # the gate, or zero while every sample needs a closer look
        self.last = math.nan
        self.changes: deque[float] = deque(maxlen=REMEMBERED)  # their sizes, never zero
        self.stands: deque[int] = deque(maxlen=5)  # steps that each recent run of equal samples lasted
        self.standing = 0  # steps since the value first repeated
        self.wild = 0  # samples left out in a row
        self.frozen = self.lost = False

    def note(self, size: float, wild: bool) -> None:
        """Take the size of a change. A wild one counts for little, so the gate follows real noise and not spikes."""
        self.changes.append(size)
        self.gate = KEPT * self.gate + GAIN * min(size, self.gate / 3 if wild else self.gate) + self.base

    @property
    def resolution(self) -> float | None:
        """The smallest recent change, which no coarse gauge can undercut."""
        return min(self.changes, default=None)

    def usual_stand(self, unknown: float) -> float:
        """Return the steps for which the value usually repeats, as a slow sensor's does in a fast message."""
        return median(self.stands) if self.stands else 0 if len(self.changes) == REMEMBERED else unknown

    def stopped_short(self, least: float) -> bool:
        """Return whether it was changing finely, and by over `least`. Such a signal never rests exactly."""
        if len(self.changes) < REMEMBERED or median(self.changes) < least:
            return False
        for steps in range(1, EASING + 1):  # of a coarse gauge, in the smallest change
            multiples = [steps * size / min(self.changes) for size in self.changes]
            if all(abs(multiple - round(multiple)) < 0.05 for multiple in multiples):
                return median(multiples) > 10 and multiples[-1] > EASING + 0.5
        return True
