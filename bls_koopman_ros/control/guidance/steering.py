"""Guidance for a craft that steers: heading = the route's course + an approach to it + a crab into the current."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Array, wrap
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from ..estimation.estimate import Estimate
from ..mpc.tuning.rules import Tuning
from .current import Current
from .guidance import Guidance
from .route import Route
from .turning import Turning
from .waypoints import Waypoints

CORNER = 2 * math.sqrt(2)  # tightest radii over which a corner is rounded: a right angle then just takes full helm
APPROACH = 3.0  # response times of the heading, in which a small distance from the route closes
SIGHT = 0.6  # radii: the least look-ahead, since a craft at full helm would overshoot a nearer one
MEMORY = 4.0  # such approach times, over which the current is averaged
STRONGEST = 0.8  # of the speed: the current that can still be crabbed into


class Steering(Guidance):
    holding = "heading"

    def __init__(self, path: Waypoints, model: KoopmanModel, vehicle: Vehicle, tuning: Tuning) -> None:
        super().__init__(path, list(vehicle.plane_states[:2]))
        self._heading_index, self._period, self._names = vehicle.plane_states[2], vehicle.period, model.state_names
        self.turning = turning = Turning.of(model, vehicle, tuning)
        self._approach = max(APPROACH * turning.response, SIGHT * turning.radius / turning.speed)
        self.current = Current(
            self._period, MEMORY * self._approach, turning.pivot, 0.1 * turning.speed / turning.radius
        )
        self._cruise = {} if turning.speed_state is None else {self._names[turning.speed_state]: turning.speed}
        self._speed, self._heading = turning.speed, 0.0
        self._dives = len(vehicle.controller.track) > 2  # such a craft needs its speed even at the end
        self._last: dict[str, float] = {}

    def references(self, estimate: Estimate, reference: Mapping[str, Any], steps: int) -> dict[str, Any]:
        state, name = estimate.augmented, self._names[self._heading_index]
        x, y, heading = state[self._axes[0]], state[self._axes[1]], state[self._heading_index]
        if self.started:
            self._watch_motion(x, y, heading)
        else:
            self._start(x, y)
        self._place, self._heading, route = (x, y), heading, self._route
        off = 0.0 if self.ended or route.ended else route.advance(x, y)
        if self.ended or route.ended:
            self._last |= {} if self.ended else {name: wrap(heading)}
            self.leg, self.ended = len(self.path.places) - 1, True
            kept = {key: value for key, value in self._last.items() if key not in self.released}
            return {**(self._cruise if self._dives else {}), **reference, **kept}
        while self._leg_ends[self._passed] <= route.progress:
            self._passed += 1
        self.leg = self._first + self._passed + 1 - self._led_in
        ours: dict[str, Any] = {**self._cruise, **reference, name: self._headings(off, steps)}
        for key, (values, varies) in self._values.items():
            if key not in self.released:
                ahead = route.progress + self._speed * self._period * np.arange(1, steps + 1) if varies else None
                ours[key] = values.item(0) if ahead is None else np.interp(ahead, self._runs, values)
        return ours

    def _headings(self, off: float, steps: int) -> float | Array:
        """Return the heading for each step ahead. The distance from the route is taken to close as planned."""
        speed, current = max(self._speed, 0.2 * self.turning.speed), self.current
        courses = self._route.courses(self.turning.pivot, speed * self._period, steps)
        # From further than it can turn in, the approach must begin a radius out.
        sight = max(speed * self._approach, math.sqrt(abs(off) * min(abs(off), self.turning.radius)))
        courses = courses - math.atan(off / sight)
        if isinstance(courses, float):
            across = (current.y * math.cos(courses) - current.x * math.sin(courses)) / speed
            return wrap(courses - math.asin(max(min(across, STRONGEST), -STRONGEST)))
        shares = (current.y * np.cos(courses) - current.x * np.sin(courses)) / speed
        return courses - np.arcsin(shares.clip(-STRONGEST, STRONGEST))

    def _watch_motion(self, x: float, y: float, heading: float) -> None:
        """Follow the current and the speed through the water, but not across a jump of the fix."""
        period, current = self._period, self.current
        velocity_x, velocity_y, turn = (
            (x - self._place[0]) / period,
            (y - self._place[1]) / period,
            wrap(heading - self._heading),
        )
        if math.hypot(velocity_x, velocity_y) < 4 * max(self._speed, self.turning.speed):
            heading -= turn / 2
            current.update(velocity_x, velocity_y, heading, turn / period)
            ahead = (velocity_x - current.x) * math.cos(heading) + (velocity_y - current.y) * math.sin(heading)
            self._speed += (ahead - self._speed) * period / self._approach

    def _start(self, x: float, y: float) -> None:
        """From beyond a turn's diameter, the way to the first point is a leg of its own."""
        rest, radius = self.path.after(self._first), self.turning.radius
        self._led_in = len(np.unique(rest.places, axis=0)) == 1 or math.dist((x, y), rest.places[0]) > 2 * radius
        lead = slice(int(not self._led_in), None)
        self._route = route = Route(np.vstack([(x, y), rest.places])[lead], CORNER * radius)
        self._runs = np.interp(route.corners, route.marks, route.run)
        self._leg_ends, self._passed, self.started = [*self._runs[1:-1].tolist(), math.inf], 0, True
        name = self._names[self._heading_index]
        values = {key: np.append(values[0], values)[lead] for key, values in rest.values.items() if key != name}
        self._values = {key: (column, bool(np.ptp(column))) for key, column in values.items()}
        self._last = {key: column.item(-1) for key, column in values.items()}
