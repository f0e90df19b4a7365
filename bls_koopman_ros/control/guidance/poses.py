"""Poses and paths as setpoints, for the states that are parts of a pose."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ...arrays import Array, wrap
from ...errors import InputError
from ...vehicle import Vehicle
from .pose_sources import by_field, pose_sources

Pose = Mapping[str, float]  # by "position.x" ... "orientation.yaw"; NaN where it says nothing
RELATIVE = 1e6  # s; stamps under this, on a clock far past it, count from now


class Poses:
    """Turns a pose's parts into the tracked and the `steered` signals. The `framed` ones are read from a pose too."""

    def __init__(self, vehicle: Vehicle, steered: Collection[str] = ()) -> None:
        self._period, self._source, wanted = vehicle.period, vehicle.source, {*vehicle.controller.track, *steered}
        sources = pose_sources(vehicle)
        self._sources = {state: source for state, source in sources.items() if state.name in wanted}
        self._unplaced = [one for one in vehicle.states if one.invariant and one.name in wanted and one not in sources]
        self.states, self.framed = list(self._sources), [state for state in self._sources if by_field(state)]

    def setpoints(self, pose: Pose) -> dict[str, float]:
        """Return the setpoints of one pose. One with no orientation leaves the angles as they are."""
        if not all(math.isfinite(value) for part, value in pose.items() if part.startswith("position")):
            raise InputError("refused: its position is not finite")
        for state in (one for one in self._unplaced if not one.wraps or math.isfinite(pose["orientation.yaw"])):
            raise InputError(
                f"refused: {self._source} does not tell which part of a pose {state.name} is. Read it from a pose or "
                f"a point, name it north, east, x, y, z or depth, or send it on setpoint/{state.name}"
            )
        if not self._sources:
            raise InputError("refused: no tracked state is a position or an orientation. Send it on setpoint/<signal>")
        values = {state: pose[part] * scale + offset for state, (part, scale, offset) in self._sources.items()}
        return {
            state.name: wrap(value) if state.wraps else value for state, value in values.items() if math.isfinite(value)
        }

    def unheeded(self, pose: Pose) -> list[str]:
        """Name the parts of a pose that ask for something which is not tracked."""
        heeded = {source.part for source in self._sources.values()}
        return [part for part, value in pose.items() if part not in heeded and abs(value) > 1e-6]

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
        turns = np.array([state.wraps for state in self._sources if state.name in signals], bool)
        return signals, travel_times(np.array(rows), turns, speed).tolist(), rows

    def is_timed(self, stamps: Sequence[float], clock: float) -> bool:
        """Return whether a path's stamps rise, and reach past now."""
        ahead = _from_now(stamps, clock)
        return bool(len(ahead) and (np.diff(ahead) > 0).all() and ahead[-1] > self._period)


def travel_times(rows: Array, turns: Array, speed: float | Array) -> Array:
    """Return the time at which each row is reached at each move's speed, where a radian counts as a metre."""
    moves = np.diff(rows, axis=0)
    lengths = np.maximum(np.linalg.norm(moves[:, ~turns], axis=1), np.abs(wrap(moves[:, turns])).max(axis=1, initial=0))
    return np.append(0, np.cumsum(lengths / speed + 1e-6))


def _from_now(stamps: Sequence[float], clock: float) -> Array:
    return np.array(stamps) - (0 if stamps and stamps[-1] < RELATIVE < clock else clock)
