"""Guidance for a vehicle that holds position: its setpoints run along the path, and wait for it on a leash."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import wrap
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle, names
from ..estimation.estimate import Estimate
from ..mpc.tuning.rules import Tuning
from ..scales import tolerances
from .guidance import Guidance
from .poses import travel_times
from .waypoints import Waypoints

SPEED = 0.3  # m/s
LEASH = 2.0  # tolerances, and response times' runs, behind which the setpoints slow. At twice that they stand


class Hovering(Guidance):
    holding = "holding the position"

    def __init__(self, path: Waypoints, model: KoopmanModel, vehicle: Vehicle, tuning: Tuning, speed: float) -> None:
        super().__init__(path, list(vehicle.plane_states[:2]))
        self._indices = [*self._axes, *map(names(vehicle.states).index, path.values)]
        self._states = [vehicle.states[index] for index in self._indices]
        self._wraps = np.array([state.wraps for state in self._states])
        self._speed, self._period, self._response = speed, vehicle.period, tuning.response + vehicle.delay_steps
        self._tolerances = tolerances(model, vehicle)[self._indices]
        self._step = 0.0  # along the path, in steps at its own speed

    def references(self, estimate: Estimate, reference: Mapping[str, Any], steps: int) -> dict[str, Any]:
        self._place = estimate.augmented[self._axes[0]], estimate.augmented[self._axes[1]]
        if not self.started:
            self._start(estimate)
        pace = self._pace(estimate)
        self._step += pace
        passed = int(np.searchsorted(self._steps, self._step, "right"))  # two rows a point, for its wait
        self.closing = passed == len(self._steps)
        self.leg = min(self._first + max(passed - 1, 0) // 2, len(self.path.places) - 1)
        self._waited = max(self._waited, self.leg - 1)
        ahead = self._step + pace * np.arange(1 if self.closing else steps)
        columns = zip(self._states, self._rows.T, strict=True)
        ours = {
            state.name: np.interp(ahead, self._steps, values)
            for state, values in columns
            if state.name not in self.released
        }
        return {**reference, **ours}

    def _pace(self, estimate: Estimate) -> float:
        """Return the share of their speed at which the setpoints move on."""
        now, next_step = np.transpose(
            [np.interp([self._step, self._step + 1], self._steps, one) for one in self._rows.T]
        )
        behind = now - np.take(estimate.augmented, self._indices)
        behind = np.where(self._wraps, wrap(behind), behind) * [one.name not in self.released for one in self._states]
        leashes = LEASH * np.maximum(self._tolerances, np.abs(next_step - now).max() * self._response)
        return float(np.clip(2 - np.abs(behind / leashes).max(), 0, 1))

    def _start(self, estimate: Estimate) -> None:
        rest = self.path.after(self._first)
        points = np.repeat(np.column_stack([rest.places, *rest.values.values()]), 2, axis=0)
        rows = np.vstack([np.take(estimate.augmented, self._indices), points])
        rows[:, self._wraps] = np.unwrap(rows[:, self._wraps], axis=0)
        seconds = np.diff(travel_times(rows, self._wraps, np.repeat(np.nan_to_num(rest.speeds, nan=self._speed), 2)))
        seconds[1::2] += rest.waits * (self._first + np.arange(len(rest.waits)) > self._waited)
        self._rows, self._steps = rows, np.append(0, np.cumsum(seconds)) / self._period
        self._step, self.started = 0.0, True
