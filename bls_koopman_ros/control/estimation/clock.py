"""Counting the periods between timestamps, robustly against a single wrong one."""

import math

from ...vehicle import Vehicle

BACK = -1  # the time went back by more than disorder explains


class Clock:
    """Keeps the last time, and beside it the time that it should have been, until the next shows which was right."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._period, self._timeout = vehicle.period, vehicle.timeout
        self._time = self._usual = self._other = self._refused = math.nan
        self._doubted = False
        self.step = 0.0  # s by which the caller's clock has just proved to have stepped

    def periods(self, time: float) -> int:
        """Return how many periods `time` claims have passed, or BACK, or 0 if it is not newer than the last."""
        if not math.isfinite(time):
            return 0
        last, other, refused = self._time, self._other, self._refused
        if math.isnan(last):
            last = time - self._period
        elif time > other and abs(time - other - self._period) < abs(time - last - self._period):
            self.step, last = (other - last) * self._doubted, other
        elif 0 < time - refused < 2 * self._period and time <= last:  # two in order: a small step back, not disorder
            self.step, last = refused - last - self._period, refused
        if -self._timeout <= time - last <= 0:
            self._refused = time
            return 0
        self._time, self._usual, self._other, self._refused = time, last + self._period, math.nan, math.nan
        return BACK if time < last else 1 + int(max(min((time - last) / self._period, 1e6) - 0.75, 0))

    def doubt(self) -> None:
        """The last time claimed a leap, and the state shows none. Count one period, unless the next time agrees."""
        self._time, self._other, self._doubted = self._usual, self._time, True

    def believe(self) -> None:
        """The last time claimed a leap, and is believed unless the next time goes on from before it."""
        self._other, self._doubted = self._usual, False
