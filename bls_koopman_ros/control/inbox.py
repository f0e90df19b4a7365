"""From state messages, on several topics at any rates, to one reading a period."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

from ..vehicle import Signal, State, Vehicle, by_topic, names
from .targets import LARGEST

OTHER_CLOCK = 30.0  # s; a stamp further than this from the node's clock is on a clock of its own


@dataclass(slots=True)
class Reading:
    """The latest value of every measured signal. `held` names the states that are not new since the last reading."""

    measured: dict[str, float]
    time: float
    held: Sequence[str]
    good: bool


@dataclass
class _Source:
    signals: Sequence[Signal]
    stamp: float = -math.inf  # of the last message accepted
    doubted: float | None = None  # a stamp that went far back, until the next message confirms it
    time: float = -math.inf  # on the lead topic's clock
    intervals: deque[float] = field(default_factory=lambda: deque(maxlen=5))
    problem: str = "no message has arrived"


class Inbox:
    """Time is that of the first state topic's stamps, so it works alike in real time, in lock-step and in replay."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle, self._period, self._timeout = vehicle, vehicle.period, vehicle.timeout
        self._sources = {topic: _Source(signals) for topic, signals in by_topic(vehicle.measured).items()}
        self._lead = next(iter(self._sources.values()))
        self._stamped = {
            topic: all(one.clock != "receive" for one in source.signals) for topic, source in self._sources.items()
        }
        self._states = set(names(vehicle.states))
        self._values: dict[str, float] = {}
        self._arrivals: dict[str, float] = {}
        self._fresh: set[str] = set()
        self._offset = 0.0  # from the node's clock to the lead topic's
        self._due = self._time = -math.inf
        self.rejected = 0

    def offer(self, topic: str, values: Sequence[float | None], stamp: float | None, now: float) -> Reading | None:
        """Take one message's values. Return a reading if it is time for a step."""
        source = self._sources[topic]
        stamp = stamp if stamp and self._stamped[topic] else None  # zero means that it was never set
        if stamp is not None and not self._in_order(source, stamp, now):
            self.rejected += 1
            return None
        if source is self._lead:
            time = now if stamp is None else stamp
            self._offset = time - now
            if time < self._time - self._timeout and time < source.time:
                self._due = self._time = -math.inf
        else:
            time = now + self._offset
            time = stamp if stamp is not None and abs(stamp - time) < self._timeout else time
        if 0 < time - source.time < OTHER_CLOCK:
            source.intervals.append(time - source.time)
        source.time, source.problem, bad = time, "", {}
        for signal, value in zip(source.signals, values, strict=True):
            if value is None:
                source.problem = f"its messages lack '{signal.field}'"
            elif -LARGEST < value < LARGEST:
                self._values[signal.name], self._arrivals[signal.name] = value, time
                self._fresh.add(signal.name)
            else:
                source.problem, bad[signal.name] = f"{signal.name} is {value:g}", value
        self.rejected += bool(bad)
        return self._reading(time, bad) if time >= self._due else None

    def troubles(self, now: float) -> dict[str, str]:
        """Say, for each topic that keeps control from running, what is wrong. 'silent' means that nothing comes."""
        return {
            topic: source.problem or "silent"
            for topic, source in self._sources.items()
            if not all(self._alive(signal, source, now + self._offset) for signal in source.signals)
        }

    def _in_order(self, source: _Source, stamp: float, now: float) -> bool:
        limit = max([self._timeout, *(signal.timeout for signal in source.signals if signal.timeout)])
        if limit < now - stamp < OTHER_CLOCK:
            source.problem = (
                f"its stamps are {now - stamp:.2g} s old. If its clock is off, synchronise it or set 'clock: receive'"
            )
            return False
        doubted, source.doubted = source.doubted, None
        if stamp <= source.stamp:
            source.problem = "its stamps do not advance"
            if stamp >= source.stamp - self._timeout:
                return False
            if doubted is None or stamp < doubted:  # one old message is disorder; two are a restart
                source.doubted = stamp
                return False
        source.stamp = stamp
        return True

    def _alive(self, signal: Signal, source: _Source, time: float) -> bool:
        if signal.name not in self._arrivals:
            return False
        age = abs(time - self._arrivals[signal.name])
        if signal.timeout or not isinstance(signal, State):  # an input may be published only when it changes
            return age <= (signal.timeout or math.inf)
        return age <= self._timeout or (len(self._sources) > 1 and age <= 3 * median(source.intervals or [0]))

    def _awaited(self, time: float) -> bool:
        """Is another topic's message for this same moment about to come?"""
        for source in self._sources.values():
            if source.intervals and source.time < time:
                interval = median(source.intervals)
                if abs(source.time + interval - time) < 0.25 * min(interval, self._period):
                    return True
        return False

    def _reading(self, time: float, bad: dict[str, float]) -> Reading | None:
        held: Sequence[str] = ()
        if len(self._sources) > 1 or len(self._fresh) < len(self._lead.signals):
            if self._awaited(time) or not (bad or self._fresh & self._states):
                return None
            if not all(self._alive(one, source, time) for source in self._sources.values() for one in source.signals):
                return None
            held = [name for name in self._states if name not in self._fresh]
        # One step a period on average, with three quarters of a period's room for a state that comes early.
        self._due, self._time = max(self._due + self._period, time + 0.25 * self._period), time
        self._fresh = set()
        good = not bad or len(self._sources) > 1  # among several sensors, one's bad sample is only a late one
        return Reading(self._values if good else {**self._values, **bad}, time, held, good)
