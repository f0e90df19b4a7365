"""Seeded steps and sweeps that make a recording worth training on."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..vehicle import Input, Vehicle, names
from .supervision.limits import Limits

BINS = 10


class Pattern:
    """An endless signal in [-1, 1] of steps and sweeps. `hold` is the typical length of a step, in periods."""

    def __init__(self, rng: np.random.Generator, hold: float, balanced: bool = True) -> None:
        self._rng, self._hold, self._balanced = rng, hold, balanced
        self.area = 0.0  # the caller adds what was really sent
        self.values = self._values()

    def _values(self) -> Iterator[float]:
        rng = self._rng
        while True:
            size = rng.uniform(0.1, 1)
            if rng.random() < 0.06:
                cycles = np.geomspace(4 * self._hold, max(4.0, self._hold / 2), max(8, round(6 * self._hold)))
                yield from (size * np.sin(np.cumsum(2 * np.pi / cycles))).tolist()
                continue
            # Lean against the sum so far, so that depth and heading wander little with no autopilot.
            lean = math.tanh(self.area / self._hold) if self._balanced else 0.0
            sign = 1 if rng.uniform(-1, 1) > lean else -1
            length = self._hold * math.exp(rng.uniform(-1.5, 1))
            # A few steps last long enough to show a steady turn or dive.
            yield from [sign * size] * max(1, round(length * (5 if rng.random() < 0.08 else 1)))


def step_length(signal: Input, period: float, hold: float) -> float:
    """Return the typical periods in a step: `hold` seconds, or by default the time for a full stroke, at least 20."""
    return hold / period or max(20, (signal.max - signal.min) / signal.max_rate / period)


class Dither:
    """Small steps and sweeps on top of a controller's commands, so that a mission's recording is informative."""

    def __init__(self, vehicle: Vehicle, hold: float) -> None:
        self._patterns = [
            Pattern(np.random.default_rng(index), hold, False) for index in range(len(vehicle.controlled))
        ]
        self.configure(vehicle)

    def configure(self, vehicle: Vehicle) -> None:
        """Take a new size and new limits. The pattern runs on."""
        self._sizes = [vehicle.controller.dither * (signal.max - signal.min) / 2 for signal in vehicle.controlled]

    def add(self, command: list[float]) -> list[float]:
        """Return the command with this period's dither."""
        parts = zip(command, self._sizes, self._patterns, strict=True)
        return [value + size * next(pattern.values) for value, size, pattern in parts]


class Coverage:
    """Says how many tenths of each limited signal's range have been visited."""

    def __init__(self, vehicle: Vehicle) -> None:
        signals = (*vehicle.controlled, *vehicle.states)
        self._visits = {signal: set[int]() for signal in signals if math.isfinite(signal.max - signal.min)}

    def visit(self, values: Mapping[str, float]) -> None:
        for signal, bins in self._visits.items():
            if signal.min <= (value := values.get(signal.name, math.nan)) <= signal.max:
                bins.add(min(int((value - signal.min) / (signal.max - signal.min) * BINS), BINS - 1))

    def __str__(self) -> str:
        return "range covered: " + ", ".join(
            f"{signal.name} {len(bins) / BINS:.0%}" for signal, bins in self._visits.items()
        )


class Exciter:
    """Excites the controlled inputs within their limits, and goes to neutral while the state is unsafe."""

    def __init__(self, vehicle: Vehicle, seed: int = 0, amplitude: float = 1.0, hold: float = 0.0) -> None:
        self.vehicle, self._limits, self._amplitude = vehicle, Limits(vehicle), amplitude
        self.command = list(self._limits.neutral)
        self.paused: str | None = None
        self._patterns, self._centres = [], []
        for index, signal in enumerate(vehicle.controlled):
            half = (signal.max - signal.min) / 2
            # An input that rests near one end, such as a propeller, sets an operating point: vary it slowly.
            fin = abs(signal.rest - signal.min - half) < half / 2
            periods = step_length(signal, vehicle.period, hold)
            self._patterns.append(Pattern(np.random.default_rng([seed, index]), periods * (1 if fin else 3), fin))
            self._centres.append(signal.rest if fin else signal.min + half)
        self.coverage = Coverage(vehicle)

    def step(self, measured: Mapping[str, float] | None) -> dict[str, float]:
        """Return the next command. `measured` is None while the state is stale, and may lack optional states."""
        self.paused = self._danger(measured)
        wanted = self._limits.neutral
        if not self.paused:
            wanted = []
            for pattern, centre, (low, high, _) in zip(self._patterns, self._centres, self._limits.each, strict=True):
                value = self._amplitude * next(pattern.values)
                wanted.append(centre + value * (high - centre if value > 0 else centre - low))
        self.command = self._limits.toward(wanted, self.command)
        for pattern, sent, centre, (low, high, _) in zip(
            self._patterns, self.command, self._centres, self._limits.each, strict=True
        ):
            pattern.area += 2 * (sent - centre) / (high - low)
        command = dict(zip(names(self.vehicle.controlled), self.command, strict=True))
        if measured and not self.paused:
            self.coverage.visit({**measured, **command})
        return command

    def _danger(self, measured: Mapping[str, float] | None) -> str | None:
        if measured is None:
            return "the state is stale"
        for signal in self.vehicle.states:
            if signal.optional and not math.isfinite(measured.get(signal.name, math.nan)):
                continue
            if not signal.min <= measured[signal.name] <= signal.max:
                return f"{signal.name} is outside its limits"
        return None
