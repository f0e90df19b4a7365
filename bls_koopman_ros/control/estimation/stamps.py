"""Validation of one topic's timestamps, against bad stamps and steps of the driver's clock."""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median

OTHER_CLOCK = 30.0  # s; a stamp further than this from the node's clock is on a clock of its own


@dataclass(frozen=True, slots=True)
class _Mark:
    """A message's stamp, its arrival on the steady clock, and the time that it stands for."""

    stamp: float
    arrival: float
    time: float


class Stamps:
    """Time is the stamp plus `shift`. A stamp out of line is doubted, and is a step if the next one follows on from it.

    `timeout` is the vehicle's, and `oldest` the greatest age of a usable message. Under `simulated` time a stamp
    that is ahead gets no time: it may only have overtaken its /clock message, and a run must not depend on that.
    """

    def __init__(self, period: float, timeout: float, oldest: float, simulated: bool = False) -> None:
        self._period, self._timeout, self._oldest, self._simulated = period, timeout, oldest, simulated
        self.shift = 0.0
        self.believed = 0  # how many stamps have been
        self.problem = ""  # why the latest message got no time
        self.step = 0.0  # s; the step of the clock that the latest message confirmed
        self._last: _Mark | None = None  # believed
        self._doubted: _Mark | None = None
        self._previous = math.nan  # the stamp before this one, believed or not
        self._passed_over = 0  # messages since the last one believed
        self._spacings: deque[float] = deque(maxlen=5)
        self._lags: deque[float] = deque(maxlen=10)  # arrival less stamp; the least is that of a prompt message
        self._prompt_lag = -math.inf  # as of the last time that a message's age was known

    def place(self, stamp: float, now: float, arrival: float) -> float | None:
        """Return a message's time, or None if it must not be used. `now` is the node's clock; `arrival` is steady."""
        self.step, last, doubted = 0.0, self._last, self._doubted
        if stamp != self._previous:
            self._passed_over += 1
        spacing, self._previous = stamp - self._previous, stamp
        usual = self._usual()
        if spacing and math.isfinite(spacing):
            self._spacings.append(spacing)
        in_line = last is not None and stamp > last.stamp and not self._ahead(stamp, arrival, last, usual)
        # After a small step back, the second stamp may already be just past the last one believed.
        unclear = not in_line or (last is not None and stamp < last.stamp + 0.75 * usual)
        if doubted and unclear and self._confirms(stamp, now, arrival, doubted, usual):
            shift = doubted.time - doubted.stamp
            self.step, self.shift, self._prompt_lag = self.shift - shift, shift, arrival - stamp
            self._lags.clear()
            return self._believe(stamp, now, arrival)
        if last is None or in_line:
            # A delay cannot be told from a clock that is behind, unless that clock was seen to step.
            if self._looks_old(stamp, now) and arrival - stamp > self._prompt_lag + self._oldest:
                return self._refuse(stamp, now)
            return self._believe(stamp, now, arrival)
        if stamp == last.stamp or (doubted and stamp == doubted.stamp):
            return self._refuse(stamp, now)
        waited = arrival - last.arrival  # arrivals jitter, so counting messages is the better guess over a short time
        passed = waited if waited > self._timeout else usual * self._passed_over
        self._doubted = _Mark(stamp, arrival, last.time + passed)
        if stamp < last.stamp:
            return self._refuse(stamp, now)
        # A message cannot come from the future, so its values are good and only its stamp is wrong.
        self.problem = "its stamps run ahead of /clock"
        return None if self._simulated else self._doubted.time

    def pass_over(self) -> None:
        """Count a message that has no stamp."""
        self._passed_over += 1
        self._previous, self.step = math.nan, 0.0

    def move(self, seconds: float) -> None:
        """Give the times from now on another origin."""
        self.shift += seconds
        self._last, self._doubted = (
            mark and _Mark(mark.stamp, mark.arrival, mark.time + seconds) for mark in (self._last, self._doubted)
        )

    def _usual(self) -> float:
        """Return the usual spacing of the stamps. It takes three to outvote a bad one."""
        return max(median(self._spacings), 0.0) if len(self._spacings) >= 3 else self._period

    def _slack(self, usual: float) -> float:
        """Return how far a stamp may be out of line by jitter alone."""
        return min(max(0.5 * usual, 0.25 * self._period), 0.5 * self._timeout)

    def _ahead(self, stamp: float, arrival: float, last: _Mark, usual: float) -> bool:
        """Return whether the stamp has gone further than the messages' count and the steady clock explain."""
        slack = self._slack(usual)
        return stamp - last.stamp > usual * self._passed_over + slack and arrival - stamp < min(self._lags) - slack

    def _confirms(self, stamp: float, now: float, arrival: float, doubted: _Mark, usual: float) -> bool:
        spacing, waited, slack = stamp - doubted.stamp, arrival - doubted.arrival, self._slack(usual)
        step = doubted.stamp + self.shift - doubted.time
        if not 0 <= spacing <= max(waited, usual) + slack or abs(step) <= slack:
            return False
        may_be_old = -self._timeout <= step < 0 or self._looks_old(stamp, now)
        if not spacing:  # a lock-step simulator repeats a state that got no answer, and sends no other
            return not may_be_old and (step < 0 or self._simulated)
        # Old messages that were held up come in a rush, whereas a clock that has stepped back keeps its pace.
        return not may_be_old or waited >= 0.5 * spacing

    def _looks_old(self, stamp: float, now: float) -> bool:
        return self._oldest < now - stamp < OTHER_CLOCK

    def _believe(self, stamp: float, now: float, arrival: float) -> float:
        self._last, self._doubted, self._passed_over = _Mark(stamp, arrival, stamp + self.shift), None, 0
        self._lags.append(arrival - stamp)
        self.believed += 1
        if abs(now - stamp) <= self._oldest:
            self._prompt_lag = arrival - max(now, stamp)
        return self._last.time

    def _refuse(self, stamp: float, now: float) -> float | None:
        self.problem = "its stamps do not advance"
        if self._looks_old(stamp, now):
            self.problem = (
                f"its stamps are {now - stamp:.2g} s old. If its clock is off, synchronise it or set 'clock: receive'"
            )
        return None
