"""From state messages, on several topics at any rates, to one reading a period."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import median

from ...vehicle import Signal, State, Vehicle, by_topic, names
from ...vehicle.settings import WorldVelocitySettings
from ..scales import LARGEST
from .stamps import OTHER_CLOCK, Stamps


@dataclass(slots=True)
class Reading:
    """The latest value of every measured signal, but for optional states that are lost.

    `held` names the states that are not new since the last reading.
    """

    measured: dict[str, float]
    time: float
    held: Sequence[str]
    good: bool


@dataclass(slots=True)
class _Sample:
    value: float
    time: float  # when it was measured
    arrival: float  # when it came, on the same clock


@dataclass
class _Source:
    signals: Sequence[Signal]
    required: Sequence[Signal]
    stamps: Stamps | None  # None under 'clock: receive'
    time: float = -math.inf  # on the lead topic's clock
    intervals: deque[float] = field(default_factory=lambda: deque(maxlen=5))
    problem: str = "no message has arrived"


class Inbox:
    """Time follows the lead topic's stamps, so it works alike in real time, in lock-step and in replay.

    The lead topic is that of the first state that is not optional. `simulated` says that the node follows /clock.
    """

    def __init__(self, vehicle: Vehicle, simulated: bool = False) -> None:
        self._period, self._timeout = vehicle.period, vehicle.timeout
        self._states, self._world = set(names(vehicle.states)), vehicle.world_velocity
        self._optional = {state.name for state in vehicle.states if state.optional}
        self._sources = {
            topic: self._source(signals, simulated) for topic, signals in by_topic(vehicle.measured).items()
        }
        self._lead = self._sources[str(next(state.topic for state in vehicle.states if not state.optional))]
        self._samples: dict[str, _Sample] = {}
        self._fresh: set[str] = set()
        self._offset = 0.0  # from the steady clock to the lead topic's
        self._due = self._time = -math.inf
        self._steady = -math.inf  # as last given
        self._rewound = 0.0  # how far the steady clock has gone back in all, as simulated time may
        self.rejected = 0
        self.on_clock_step: Callable[[str, float], None] = lambda topic, seconds: None

    def offer(
        self, topic: str, values: Sequence[float | None], stamp: float | None, now: float, steady: float | None = None
    ) -> Reading | None:
        """Take one message's values. Return a reading if it is time for a step.

        `now` is the node's clock. If that can step, give as `steady` one that cannot.
        """
        source, steady = self._sources[topic], now if steady is None else steady
        self._rewound, self._steady = self._rewound + max(self._steady - steady, 0.0), steady
        arrival, own = steady + self._rewound, None
        if self._due == -math.inf == self._lead.time and not self._samples:
            self._offset = now - arrival
        if source.stamps and not stamp:  # zero means that it was never set
            source.stamps.pass_over()
        elif source.stamps and stamp:
            own = source.stamps.place(stamp, now, arrival)
            if own is None:
                source.problem, self.rejected = source.stamps.problem, self.rejected + 1
                return None
            if source.stamps.step:
                self.on_clock_step(topic, source.stamps.step)
        if source is self._lead:
            time = self._lead_time(own, arrival)
        else:
            time = self._other_time(source, own, stamp, arrival + self._offset)
        if 0 < time - source.time < OTHER_CLOCK:
            source.intervals.append(time - source.time)
        source.time = time
        bad = self._store(source, values, arrival + self._offset)
        self.rejected += bool(bad)
        return self._reading(time, bad) if time >= self._due else None

    def troubles(self, steady: float, optional: bool = False) -> dict[str, str]:
        """Say, for each topic that keeps control from running, what is wrong. 'silent' means that nothing comes.

        With `optional`, say it for the topics whose optional states are lost instead.
        """
        time = steady + self._rewound + self._offset
        return {
            topic: source.problem or "silent"
            for topic, source in self._sources.items()
            for signal in source.signals
            if (signal.name in self._optional) == optional and not self._alive(signal, source, time)
        }

    def _source(self, signals: Sequence[Signal], simulated: bool) -> _Source:
        oldest = max([self._timeout, *(signal.timeout for signal in signals if signal.timeout)])
        stamped = all(signal.clock != "receive" for signal in signals)
        required = [signal for signal in signals if signal.name not in self._optional]
        return _Source(signals, required, Stamps(self._period, self._timeout, oldest, simulated) if stamped else None)

    def _lead_time(self, own: float | None, arrival: float) -> float:
        """Return the time of a lead message, whose stamps made it `own`, and set the other topics' clock by it."""
        lead, expected = self._lead, arrival + self._offset
        if own is None or lead.stamps is None:
            return expected
        if abs(own - expected) > self._timeout:
            if lead.time == -math.inf:  # the lead has a clock of its own: what came before it moves onto that
                self._move(own - expected)
            elif lead.stamps.believed == 1 or own < self._time - self._timeout:
                # Time has run on without these stamps, and they must take it up from there.
                resumed = max(expected, lead.time + self._period)
                lead.stamps.move(resumed - own)
                own = resumed
        self._offset = own - arrival
        return own

    def _other_time(self, source: _Source, own: float | None, stamp: float | None, expected: float) -> float:
        """Use another topic's stamp if it is on the lead's clock, before or after a step, and else `expected`."""
        lead = self._lead.stamps
        if own is None or stamp is None or any(stamps and stamps.believed == 1 for stamps in (source.stamps, lead)):
            return expected  # nothing vouches for a first stamp
        time = min(own, stamp + (lead.shift if lead else 0.0), key=lambda time: abs(time - expected))
        return time if abs(time - expected) < self._timeout else expected

    def _move(self, seconds: float) -> None:
        for source in self._sources.values():
            source.time += seconds
        for sample in self._samples.values():
            sample.time, sample.arrival = sample.time + seconds, sample.arrival + seconds

    def _store(self, source: _Source, values: Sequence[float | None], arrival: float) -> dict[str, float]:
        """Keep a message's good values, and return the bad ones that control needs."""
        source.problem, bad = "", {}
        for signal, value in zip(source.signals, values, strict=True):
            name = signal.name
            if value is not None and -LARGEST < value < LARGEST:
                self._samples[name] = _Sample(value, source.time, arrival)
                self._fresh.add(name)
                continue
            if name not in self._optional or not source.problem:
                lack = f"its messages lack '{signal.field}'" + ", or mark it absent" * bool(signal.absent)
                source.problem = lack if value is None else f"{name} is {value:g}"
            if name not in self._optional:
                if value is not None:
                    bad[name] = value
            elif value is not None or name not in self._fresh:  # joints may take turns on one topic
                self._samples.pop(name, None)
                self._fresh.discard(name)
        return bad

    def _alive(self, signal: Signal, source: _Source, time: float) -> bool:
        if signal.name not in self._samples:
            return False
        age = abs(time - self._samples[signal.name].time)
        if signal.timeout or not isinstance(signal, State):  # an input may be published only when it changes
            return age <= (signal.timeout or math.inf)
        return age <= self._timeout or (len(self._sources) > 1 and age <= 3 * median(source.intervals or [0]))

    def _awaited(self, time: float) -> bool:
        """Return whether a required topic's message for this same moment is about to come."""
        for source in self._sources.values():
            if source.required and source.intervals and source.time < time:
                interval = median(source.intervals)
                if abs(source.time + interval - time) < 0.25 * min(interval, self._period):
                    return True
        return False

    def _reading(self, time: float, bad: dict[str, float]) -> Reading | None:
        measured, held = {name: sample.value for name, sample in self._samples.items()}, []
        if len(self._sources) > 1 or len(self._fresh) < len(self._lead.signals) or self._stale(time):
            if self._awaited(time) or not (bad or self._fresh & self._states):
                return None
            for source in self._sources.values():
                for signal in source.signals:
                    if not self._alive(signal, source, time):
                        if signal.name not in self._optional:
                            return None
                        measured.pop(signal.name, None)
            new = self._fresh - self._stale(time)
            held = [name for name in measured if name in self._states and name not in new]
        # One step a period on average, with three quarters of a period's room for a state that comes early.
        self._due, self._time = max(self._due + self._period, time + 0.25 * self._period), time
        self._fresh = set()
        good = not bad or len(self._sources) > 1  # among several sensors, one's bad sample is only a late one
        if self._world:
            measured = _in_body_axes(measured, self._world)
        return Reading(measured if good else measured | bad, time, held, good)

    def _stale(self, time: float) -> set[str]:
        """Name the samples that no reading took while they were new."""
        return {name for name in self._fresh if time - self._samples[name].arrival > 2 * self._period}


def _in_body_axes(measured: dict[str, float], world: WorldVelocitySettings) -> dict[str, float]:
    """Return the values with their velocities turned, or without them if a part of the turn is lost."""
    if all(name in measured for name in vars(world).values() if name):
        return measured | {name: float(value) for name, value in world.in_body_axes(measured).items()}
    return {name: value for name, value in measured.items() if name not in world.velocities}
