"""Guidance for a vehicle that holds position: its setpoints run along the path at a steady speed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...vehicle import Vehicle, names
from ..estimation.estimate import Estimate
from .guidance import Guidance
from .poses import travel_times
from .waypoints import Waypoints

SPEED = 0.3  # m/s


class Hovering(Guidance):
    holding = "position"

    def __init__(self, path: Waypoints, vehicle: Vehicle, speed: float) -> None:
        super().__init__(path, list(vehicle.plane_states[:2]))
        self._indices = [*self._axes, *map(names(vehicle.states).index, path.values)]
        self._states, self._stride = [vehicle.states[index] for index in self._indices], speed * vehicle.period
        self._step = 0

    def references(self, estimate: Estimate, reference: Mapping[str, Any], steps: int) -> dict[str, Any]:
        self._place = estimate.augmented[self._axes[0]], estimate.augmented[self._axes[1]]
        if not self.started:
            self._start(estimate)
        self._step += 1
        passed = int(np.searchsorted(self._steps, self._step, "right"))
        self.leg, self.ended = self._first + min(passed, len(self._steps) - 1) - 1, passed == len(self._steps)
        ahead = self._step + np.arange(1 if self.ended else steps)
        columns = zip(self._states, self._rows.T, strict=True)
        ours = {
            state.name: np.interp(ahead, self._steps, values)
            for state, values in columns
            if state.name not in self.released
        }
        return {**reference, **ours}

    def _start(self, estimate: Estimate) -> None:
        rest, wraps = self.path.after(self._first), np.array([state.wraps for state in self._states])
        rows = np.vstack(
            [np.take(estimate.augmented, self._indices), np.column_stack([rest.places, *rest.values.values()])]
        )
        rows[:, wraps] = np.unwrap(rows[:, wraps], axis=0)
        self._rows, self._steps, self._step, self.started = rows, travel_times(rows, wraps, self._stride), 0, True
