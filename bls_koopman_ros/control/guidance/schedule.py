"""A schedule of setpoints: a constant, or a timed trajectory, for each tracked signal."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError, suggest
from ...vehicle import Vehicle


class Schedule:
    """The latest of either kind holds. A bad one raises InputError and changes nothing."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._period = vehicle.period
        self._wraps = {state.name: state.wraps for state in vehicle.states if state.name in vehicle.controller.track}
        self._values: dict[str, Any] = {}
        self._paths: dict[str, tuple[Array, Array]] = {}
        self.check: Callable[[str, float, float], None] = lambda name, value, last: None  # raises InputError
        self.on_change: Callable[[str], None] = lambda name: None

    @property
    def is_running(self) -> bool:
        """Whether a trajectory has yet to end."""
        return bool(self._paths)

    def constant(self, name: str) -> float | None:
        return None if name in self._paths else self._values.get(name)

    def drop(self, signals: Iterable[str]) -> None:
        """Forget what was asked of some signals."""
        for name in signals:
            self._values.pop(name, None)
            self._paths.pop(name, None)

    def set(self, name: str, value: float) -> None:
        """Aim at a value from now on."""
        self.set_all({name: value})

    def set_all(self, values: dict[str, float]) -> None:
        for name, value in values.items():
            if not math.isfinite(value):
                raise InputError(f"setpoint for {name} refused: {value} is not finite; the last one stays")
            self.check(name, value, float(np.ravel(self._values.get(name, 0.0))[0]))
        for name, value in values.items():
            self._hold(name, value)

    def follow(
        self,
        signals: Sequence[str],
        times: Sequence[float],
        rows: Sequence[Sequence[float]],
        now: float,
        current: dict[str, float],
    ) -> None:
        """Run straight from the `current` setpoints through each row at its time, and hold the last."""
        for name in set(signals) - set(self._wraps):
            raise InputError(f"reference refused: '{name}' is not a tracked signal. {suggest(name, self._wraps)}")
        if not rows or any(len(row) != len(signals) for row in rows) or not np.isfinite(np.array(rows)).all():
            raise InputError("reference refused: it needs points, each with a finite position for each joint name")
        if (np.diff(times) <= 0).any():
            raise InputError("reference refused: time_from_start must rise from point to point")
        for name, values in zip(signals, np.array(rows, float).T.tolist(), strict=True):
            for last, value in pairwise([current.get(name, 0.0), *values]):
                self.check(name, value, last)
        for name, values in zip(signals, np.array(rows, float).T, strict=True):
            lead_in = times[0] > now and name in current
            when, values = np.append([now] * lead_in, times), np.append([current.get(name)] * lead_in, values)
            self._paths[name] = when, np.unwrap(values) if self._wraps[name] else values
            self.on_change(name)

    def at(self, now: float, steps: int) -> dict[str, Any]:
        """Return the reference for a step, with paths previewed `steps` periods ahead."""
        for name, (times, values) in list(self._paths.items()):
            if now >= times[-1]:
                self._hold(name, float(values[-1]))
            else:
                self._values[name] = np.interp(now + self._period * np.arange(1, steps + 1), times, values)
        return self._values

    def _hold(self, name: str, value: float) -> None:
        self._values[name] = value
        self._paths.pop(name, None)
        self.on_change(name)
