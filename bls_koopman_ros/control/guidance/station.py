"""Keeping a craft that steers at a point: stopped as near as it can, or else circling it."""

import math
from copy import copy

import numpy as np

from ...arrays import Array
from .turning import Turning

CIRCLE = 1.5  # tightest radii, so that there is helm left for a current
DRIFT = 0.25  # tightest radii. Nearer than that, or than its run in a response time, a craft cannot aim at a point
ROOM = 3.0  # tightest radii. From that far a craft under way can turn to a point, whatever its heading
NEAR = 2.0  # times its radius, within which a craft has come to its station. At twice that it has left
STEERAGE = 0.3  # of the speed that is wanted: what a craft keeps while it turns toward the point


class Station:
    """Places are complex. `radius` is that of the circle, or for a craft that stops, how far it may drift."""

    def __init__(self, turning: Turning, approach: float, period: float, tolerance: float) -> None:
        self._turning, self._approach, self._period = turning, approach, period
        drift = max(turning.speed * turning.response, DRIFT * turning.radius, tolerance)
        self.radius = drift if turning.stops else CIRCLE * turning.radius
        self.stops = turning.stops
        self._held: float | None = None
        self._needs_way, self._returning = turning.stops and not turning.steers_at_rest, True
        self._leeway = max(self.radius, ROOM * turning.radius) if self._needs_way else self.radius  # before it returns

    @property
    def drifting(self) -> bool:
        return self.stops and not self._returning

    def circling(self, radius: float) -> "Station":
        """Return a station that is circled at some radius, or at the least that the craft can."""
        station = copy(self)
        station.radius, station.stops = max(radius, CIRCLE * self._turning.radius), False
        station._leeway = station.radius
        return station

    def is_near(self, offset: complex, has_come: bool) -> bool:
        return abs(offset) < NEAR * self._leeway * (2 if has_come else 1)

    def speed_for(self, distance: float, cruise: float) -> float:
        """Return the speed over the ground from which it stops in a distance."""
        return min(cruise, max(distance, 0) / (2 * self._approach))

    def stop(self, offset: complex, heading: float, cruise: float) -> tuple[float, float]:
        """Return the heading, and the speed over the ground. `offset` is the craft's from the point.

        Within the radius it does not turn, since the bearing of so near a point swings about.
        """
        if self._needs_way:
            return self._drift_or_return(offset, heading, cruise)
        if abs(offset) > self.radius:
            self._held = math.atan2(-offset.imag, -offset.real)
        elif self._held is None:
            self._held = heading
        facing = max(math.cos(self._held - heading), STEERAGE)
        return self._held, facing * self.speed_for(abs(offset) - self.radius, cruise)

    def _drift_or_return(self, offset: complex, heading: float, cruise: float) -> tuple[float, float]:
        """A rudder needs way. So it lies as it will until it has room to turn, and then runs back to the point."""
        bearing, distance = math.atan2(-offset.imag, -offset.real), abs(offset)
        closing = self._returning and distance > self.radius and math.cos(bearing - heading) > 0
        self._returning = closing or distance > self._leeway
        return (bearing, self.speed_for(distance, cruise)) if self._returning else (heading, 0.0)

    def courses(self, offset: complex, speed: float, steps: int) -> Array:
        """Return the course for each step ahead, onto the circle and round it from x toward y."""
        inward = math.atan((abs(offset) - self.radius) / max(speed * self._approach, self._turning.radius))
        turn = speed * self._period * math.cos(inward) / max(abs(offset), self.radius)
        lead = self._turning.pivot / self.radius
        return math.atan2(offset.imag, offset.real) + math.pi / 2 + inward + lead + turn * np.arange(1, steps + 1)
