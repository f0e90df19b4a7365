"""Small seeded steps on top of an autopilot's or a pilot's commands: the safe way to a recording worth training on."""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from ..vehicle import State, Vehicle
from .excitation import Pattern, step_length

ZONE = 0.25  # of a state's range: the steps fade over this distance from a limit
POSITION_ZONE = 0.02  # the same for a position, whose range is no measure of its motion
FORESIGHT = 2.0  # the last second's motion is run on for this many seconds; longer where the period is
RETURN = 3.0  # s in which the steps come back; they go within the time-out


class PassThrough:
    """Give it each good state, and each of the autopilot's commands. Times are in seconds, on one clock."""

    def __init__(self, vehicle: Vehicle, seed: int = 0, amplitude: float = 0.15, hold: float = 0.0) -> None:
        vehicle.require_limits()
        self._vehicle, self._amplitude = vehicle, amplitude
        self._patterns = {
            signal.name: Pattern(np.random.default_rng([seed, index]), step_length(signal, vehicle.period, hold), False)
            for index, signal in enumerate(vehicle.controlled)
        }
        self._steps = dict.fromkeys(self._patterns, 0.0)
        self._sent: dict[str, tuple[float, float]] = {}  # each input's last value, and its time
        self._past: deque[Mapping[str, float]] = deque(maxlen=max(2, round(1 / vehicle.period) + 1))
        self._observed = self._due = self._time = -math.inf
        self._room, self._nearest = 0.0, ""
        self.level = 0.0  # share of the steps that is being added
        self.paused = ""  # why that is falling, or zero
        self.finished = False  # set it to fade the steps out for good

    def observe(self, measured: Mapping[str, float], time: float) -> None:
        self._past.append(dict(measured))
        rooms = [(self._room_of(state), state.name) for state in self._vehicle.states if state.limited]
        self._observed, (self._room, self._nearest) = time, min([(1.0, ""), *rooms])

    def add(self, commands: Mapping[str, float], time: float) -> dict[str, float]:
        """Return some of the autopilot's commands with their steps, within the input and rate limits."""
        vehicle, result = self._vehicle, {}
        self._fade(time)
        if not 0 < self._due - time <= 2 * vehicle.period:
            self._due = max(min(self._due, time) + vehicle.period, time + vehicle.period / 2)
            self._steps = {name: next(pattern.values) for name, pattern in self._patterns.items()}
        for signal in (signal for signal in vehicle.controlled if math.isfinite(commands.get(signal.name, math.nan))):
            step = self.level * self._amplitude * self._steps[signal.name] * (signal.max - signal.min) / 2
            value, (last, when) = commands[signal.name] + step, self._sent.get(signal.name, (0.0, -math.inf))
            if 0 <= time - when <= vehicle.timeout and math.isfinite(signal.max_rate):
                change = signal.max_rate * (time - when)
                value = min(max(value, last - change), last + change)
            result[signal.name] = min(max(value, signal.min), signal.max)
            self._sent[signal.name] = result[signal.name], time
        return result

    def _fade(self, time: float) -> None:
        timeout = self._vehicle.timeout
        stale = not abs(time - self._observed) <= timeout
        wanted = 0.0 if stale or self.finished else self._room
        passed, self._time = time - self._time, time
        self.level = min(max(wanted, self.level - passed / timeout), self.level + passed / RETURN)
        if not 0 <= passed <= timeout:  # the commands had stopped
            self.level = 0.0
        self.paused = "the state is stale" if stale else f"{self._nearest} is near a limit" * (self._room < 0.5)

    def _room_of(self, state: State) -> float:
        """Return 1 for a state that is clear of its limits, falling to 0 well before it would reach one."""
        now, before = (row.get(state.name, math.nan) for row in (self._past[-1], self._past[0]))
        if math.isnan(now):
            return 0.0
        ahead = now + FORESIGHT * (now - before if math.isfinite(before) else 0.0)
        span = state.max - state.min
        zone = (POSITION_ZONE if state.invariant else ZONE) * span if math.isfinite(span) else abs(ahead - now) + 1e-9
        distance = min(min(now, ahead) - state.min, state.max - max(now, ahead))
        return min(max(1.5 * distance / zone - 0.5, 0.0), 1.0)
