"""The current that sets a cruising craft sideways."""

import math


class Current:
    """A Kalman filter on the sideways motion of the observer's position, so it serves however velocity is measured.

    Only the part across the craft shows at any time. The rest is learned on other headings.
    """

    def __init__(self, period: float, memory: float, pivot: float, usual_rate: float) -> None:
        """It forgets in `memory` seconds. Turns at over `usual_rate` count for little, since the slip then lags."""
        self._period, self._pivot, self._usual_rate, self._wander = period, pivot, usual_rate, (period / memory) ** 2
        self.x = self.y = 0.0
        self._xx, self._xy, self._yy = 0.1, 0.0, 0.1  # the covariance, in units of one sample's variance

    def update(self, velocity_x: float, velocity_y: float, heading: float, turn_rate: float) -> None:
        across_x, across_y = -math.sin(heading), math.cos(heading)
        innovation = (velocity_x - self.x) * across_x + (velocity_y - self.y) * across_y + self._pivot * turn_rate
        shared_x, shared_y = self._xx * across_x + self._xy * across_y, self._xy * across_x + self._yy * across_y
        variance = shared_x * across_x + shared_y * across_y + 1 + (turn_rate / self._usual_rate) ** 2
        self.x += shared_x * innovation / variance
        self.y += shared_y * innovation / variance
        self._xx += self._wander - shared_x * shared_x / variance
        self._xy -= shared_x * shared_y / variance
        self._yy += self._wander - shared_y * shared_y / variance
