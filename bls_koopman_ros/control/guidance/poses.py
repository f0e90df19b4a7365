"""Poses and paths as setpoints, for the states that the vehicle file reads from a pose."""

import math
import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ...arrays import Array, wrap
from ...errors import InputError
from ...vehicle import State, Vehicle

Pose = Mapping[str, float]  # by "position.x" ... "orientation.yaw"; NaN where it says nothing
RELATIVE = 1e6  # s; stamps under this, on a clock far past it, count from now


class Poses:
    """Turns a pose's parts into the tracked and the `steered` signals, by each one's field, scale and offset."""

    def __init__(self, vehicle: Vehicle, steered: Collection[str] = ()) -> None:
        self._period, wanted = vehicle.period, {*vehicle.controller.track, *steered}
        parts = {
            state: re.search(r"(position\.[xyz]|orientation\.(roll|pitch|yaw))$", str(state.field))
            for state in vehicle.states
        }
        self._parts = {state: found[1] for state, found in parts.items() if found and state.name in wanted}

    @property
    def states(self) -> list[State]:
        return list(self._parts)

    def setpoints(self, pose: Pose) -> dict[str, float]:
        """Return the setpoints of one pose. One with no orientation leaves the angles as they are."""
        if not self._parts:
            raise InputError("refused: no tracked state has a pose's position or orientation as its field")
        if not all(math.isfinite(value) for part, value in pose.items() if part.startswith("position")):
            raise InputError("refused: its position is not finite")
        values = {state: pose[part] * state.scale + state.offset for state, part in self._parts.items()}
        return {
            state.name: wrap(value) if state.wraps else value for state, value in values.items() if math.isfinite(value)
        }

    def path(
        self, poses: Sequence[Pose], stamps: Sequence[float], clock: float, here: Mapping[str, float], speed: float
    ) -> tuple[list[str], list[float], list[list[float]]]:
        """Return the signals, and each point's seconds from now and values. `clock` is now, by the stamps' clock.

        Stamps are followed if they rise and reach past now. Else it runs from `here` at `speed`, where a radian
        counts as a metre.
        """
        if not poses:
            raise InputError("refused: it has no poses")
        points = [self.setpoints(pose) for pose in poses]
        signals = [name for name in points[0] if all(name in point for point in points)]
        rows = [[point[name] for name in signals] for point in points]
        if self.is_timed(stamps, clock):
            return signals, _from_now(stamps, clock).tolist(), rows
        rows = [[here[name] for name in signals], *rows]
        turns = np.array([state.wraps for state in self._parts if state.name in signals], bool)
        return signals, travel_times(np.array(rows), turns, speed).tolist(), rows

    def is_timed(self, stamps: Sequence[float], clock: float) -> bool:
        """Return whether a path's stamps rise, and reach past now."""
        ahead = _from_now(stamps, clock)
        return bool(len(ahead) and (np.diff(ahead) > 0).all() and ahead[-1] > self._period)


def travel_times(rows: Array, turns: Array, speed: float) -> Array:
    """Return the time at which each row is reached at a steady speed, where a radian counts as a metre."""
    moves = np.diff(rows, axis=0)
    lengths = np.maximum(np.linalg.norm(moves[:, ~turns], axis=1), np.abs(wrap(moves[:, turns])).max(axis=1, initial=0))
    return np.append(0, np.cumsum(lengths / speed + 1e-6))


def _from_now(stamps: Sequence[float], clock: float) -> Array:
    return np.array(stamps) - (0 if stamps and stamps[-1] < RELATIVE < clock else clock)
