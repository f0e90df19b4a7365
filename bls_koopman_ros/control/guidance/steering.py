"""Guidance for a craft that steers: heading = the route's course + an approach to it + a crab into the current."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Array, wrap
from ...errors import InputError
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from ..estimation.estimate import Estimate
from ..mpc.tuning.rules import Tuning
from ..scales import tolerances
from .arrival import DWELL
from .current import Current
from .fence import circle
from .guidance import Guidance
from .route import Route
from .station import Station
from .turning import Turning
from .waypoints import Waypoints

CORNER = 2 * math.sqrt(2)  # tightest radii over which a corner is rounded: a right angle then just takes full helm
APPROACH = 3.0  # response times of the heading, in which a small distance from the route closes
SIGHT = 0.6  # radii: the least look-ahead, since a craft at full helm would overshoot a nearer one
MEMORY = 4.0  # such approach times, over which the current is averaged
STRONGEST = 0.8  # of the speed: the current that can still be crabbed into
HASTE = 2.0  # times its speed: the fastest that progress is believed, as it is on the inside of a corner


class Steering(Guidance):
    """The path is flown in sections. Each ends at a station: a point with a wait, or the last."""

    def __init__(self, path: Waypoints, model: KoopmanModel, vehicle: Vehicle, tuning: Tuning) -> None:
        super().__init__(path, list(vehicle.plane_states[:2]))
        self._heading_index, self._period, self._names = vehicle.plane_states[2], vehicle.period, model.state_names
        self.turning = turning = Turning.of(model, vehicle, tuning)
        self._approach = max(APPROACH * turning.response, SIGHT * turning.radius / turning.speed)
        self.current = Current(
            self._period, MEMORY * self._approach, turning.pivot, 0.1 * turning.speed / turning.radius
        )
        self._station = Station(turning, self._approach, self._period, tolerances(model, vehicle)[self._axes].max())
        self._speed_name = "" if turning.speed_state is None else self._names[turning.speed_state]
        self.steers = {self._names[self._heading_index], self._speed_name}
        self.holding = "holding the position" if turning.stops else "circling there, since it must keep way"
        self._speed, self._heading = turning.speed, 0.0
        self._slip = 0.0  # of the speed's state over the speed made good, if it is through the water
        self._stayed = self._drifted = 0.0  # s at the station, and s of drifting there
        self._may_let_go = all(name in self.steers for name, weight in vehicle.controller.track.items() if weight)
        self._check(path, vehicle)

    def references(self, estimate: Estimate, reference: Mapping[str, Any], steps: int) -> dict[str, Any]:
        state, name = estimate.augmented, self._names[self._heading_index]
        x, y, heading = state[self._axes[0]], state[self._axes[1]], state[self._heading_index]
        if self.started:
            self._watch_motion(state)
        else:
            self._start(x, y)
        self._place, self._heading, route = (x, y), heading, self._route
        offset, left = complex(x, y) - self._goal, route.run.item(-1) - route.progress
        if route.ended or (self._station.stops and left < self._station.radius):
            return self._keep_station(offset, reference, steps)
        # No faster than the craft can have moved, so that a glitch of the fix cannot take the path with it.
        most = HASTE * self._period * (self._way + math.hypot(self.current.x, self.current.y))
        off = route.advance(x, y, most)
        while self._leg_ends[self._passed] <= route.progress:
            self._passed += 1
        self.leg = self._first + self._passed + 1 - self._led_in
        ours: dict[str, Any] = {**reference, name: self._headings(off, steps)}
        for key, (values, varies) in self._values.items():
            if key not in self.released:
                ahead = route.progress + self._speed * self._period * np.arange(1, steps + 1) if varies else None
                ours[key] = values.item(0) if ahead is None else np.interp(ahead, self._runs, values)
        if self._speed_name:
            ours[self._speed_name] = self._cruise(ours)
            braking = self._station.speed_for(max(left, abs(offset)), math.inf) + max(self._slip, 0.0)
            if self.turning.stops and braking < _first_of(ours[self._speed_name]):
                ours[self._speed_name] = braking
        return ours

    @property
    def adrift(self) -> bool:
        return self._may_let_go and self._drifted > self._approach  # it has had time to brake

    @property
    def _way(self) -> float:
        return max(self._speed, 0.2 * self.turning.speed)

    def _check(self, path: Waypoints, vehicle: Vehicle) -> None:
        if np.isfinite(path.speeds).any() and not self._speed_name:
            raise InputError(f"path refused: it changes speed, and {vehicle.source} tracks none. Add it to 'track'.")
        for place in () if self.turning.stops else np.vstack([path.places[path.waits > 0], path.places[-1:]]):
            if np.isfinite(place).all() and path.breach(circle(place, self._station.radius)) is not None:
                raise InputError(
                    f"path refused: this craft must keep way, and its circle of {self._station.radius:.0f} m round a "
                    "wait or the end would leave the fence. Move that point further in."
                )

    def _cruise(self, reference: Mapping[str, Any]) -> Any:
        """A mission's speed stands, unless a setpoint has come since. With neither, it is the recording's."""
        planned = self.path.speeds.item(self.leg)
        if not (math.isnan(planned) or self._speed_name in self.released):
            return planned
        return self.turning.speed if (asked := reference.get(self._speed_name)) is None else asked

    def _keep_station(self, offset: complex, reference: Mapping[str, Any], steps: int) -> dict[str, Any]:
        station, last = self._station, self._goal_index == len(self.path.places) - 1
        self.leg, near = self._goal_index, station.is_near(offset, self._stayed > DWELL)
        kept = {key: values.item(-1) for key, (values, _) in self._values.items() if key not in self.released}
        ours, name = {**reference, **kept}, self._names[self._heading_index]
        if station.stops:
            ours[name], speed = station.stop(offset, self._heading, abs(_first_of(self._cruise(ours))))
            ours[self._speed_name] = max(speed + self._slip, 0.0)  # few recordings show it going astern
        else:
            ours[name] = self._crabbed(station.courses(offset, self._way, steps))
            ours |= {self._speed_name: self._cruise(ours)} if self._speed_name else {}
        self._stayed += self._period * near
        self._drifted = (self._drifted + self._period) * station.drifting
        done = self._stayed > max(self.path.waits.item(self.leg) * (self.leg > self._waited), DWELL)
        self.closing, self.ended = last and near and done, self.ended or (last and done)
        if done:
            self._waited = self.leg
        if done and not last:
            self._first, self.started = self.leg, False
        return ours

    def _headings(self, off: float, steps: int) -> float | Array:
        """Return the heading for each step ahead. The distance from the route is taken to close as planned."""
        courses = self._route.courses(self.turning.pivot, self._way * self._period, steps)
        # A hull's slip dies away over a distance, so a slow leg looks as far ahead as the recording's speed does.
        sight = max(self._speed, self.turning.speed) * self._approach
        # From further than it can turn in, the approach must begin a radius out.
        sight = max(sight, math.sqrt(abs(off) * min(abs(off), self.turning.radius)))
        return self._crabbed(courses - math.atan(off / sight))

    def _crabbed(self, courses: float | Array) -> float | Array:
        speed, current = self._way, self.current
        if isinstance(courses, float):
            across = (current.y * math.cos(courses) - current.x * math.sin(courses)) / speed
            return wrap(courses - math.asin(max(min(across, STRONGEST), -STRONGEST)))
        shares = (current.y * np.cos(courses) - current.x * np.sin(courses)) / speed
        return courses - np.arcsin(shares.clip(-STRONGEST, STRONGEST))

    def _watch_motion(self, state: list[float]) -> None:
        """Follow the current and the speed through the water, but not across a jump of the fix."""
        period, current, heading = self._period, self.current, state[self._heading_index]
        velocity_x, velocity_y = (
            (state[axis] - last) / period for axis, last in zip(self._axes, self._place, strict=True)
        )
        if math.hypot(velocity_x, velocity_y) < 4 * max(self._speed, self.turning.speed):
            turn, share = wrap(heading - self._heading), period / self._approach
            cosine, sine = math.cos(heading - turn / 2), math.sin(heading - turn / 2)
            current.update(velocity_x, velocity_y, heading - turn / 2, turn / period)
            made_good = velocity_x * cosine + velocity_y * sine
            self._speed += share * (made_good - current.x * cosine - current.y * sine - self._speed)
            if self.turning.speed_state is not None:
                self._slip += share * (state[self.turning.speed_state] - made_good - self._slip)

    def _start(self, x: float, y: float) -> None:
        """From beyond a turn's diameter, the way to the first point is a leg of its own."""
        waiting = np.flatnonzero(self.path.waits[max(self._first, self._waited + 1) :] > 0)
        self._goal_index = (
            max(self._first, self._waited + 1) + waiting.item(0) if len(waiting) else len(self.path.places) - 1
        )
        rest, radius = self.path.after(self._first, self._goal_index + 1), self.turning.radius
        self._goal, self._stayed, self._drifted = complex(*rest.places[-1]), 0.0, 0.0
        self._led_in = len(np.unique(rest.places, axis=0)) == 1 or math.dist((x, y), rest.places[0]) > 2 * radius
        lead = slice(int(not self._led_in), None)
        self._route = route = Route(np.vstack([(x, y), rest.places])[lead], CORNER * radius)
        self._runs = np.interp(route.corners, route.marks, route.run)
        self._leg_ends, self._passed, self.started = [*self._runs[1:-1].tolist(), math.inf], 0, True
        name = self._names[self._heading_index]
        values = {key: np.append(values[0], values)[lead] for key, values in rest.values.items() if key != name}
        self._values = {key: (column, bool(np.ptp(column))) for key, column in values.items()}


def _first_of(asked: Any) -> float:
    """Return a reference's present value. One that is no number is for the planner to refuse."""
    try:
        return float(np.ravel(asked)[0])
    except (TypeError, ValueError, IndexError, OverflowError):
        return math.nan
