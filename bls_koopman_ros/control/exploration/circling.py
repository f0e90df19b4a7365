"""Where a craft that steers explores: round a circle about where it began."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from ..estimation.estimate import Estimate
from ..guidance.steering import Steering
from ..guidance.waypoints import Waypoints
from ..mpc.tuning.rules import Tuning
from .explorer import Explorer

RADIUS = 30.0  # m
CIRCLE = 0.6  # of the radius. The rest is for the steps and the current
_LAUNCH = Waypoints(np.full((1, 2), np.nan), {}, np.zeros(1), np.full(1, np.nan))


class Circling(Steering):
    """It is a path of one point, the launch, which is circled for as long as the exploring lasts."""

    def __init__(
        self, model: KoopmanModel, vehicle: Vehicle, tuning: Tuning, explorer: Explorer, radius: float
    ) -> None:
        super().__init__(_LAUNCH, model, vehicle, tuning)
        self._explorer, self._radius, self._at_the_end = explorer, radius, self._station
        self._station = self._at_the_end.circling(CIRCLE * radius)
        if self._station.radius > CIRCLE * radius:
            needed = np.ceil(self._station.radius / CIRCLE)
            raise InputError(
                f"explore: this craft cannot circle within {radius:g} m. Give --explore-radius {needed:g}."
            )

    def rejoin(self) -> None:
        """After a break in the flight, go on round where the pilot has left the craft."""
        self.path, self.started = _LAUNCH, False

    def references(self, estimate: Estimate, reference: Mapping[str, Any], steps: int) -> dict[str, Any]:
        if not self._explorer.running:
            self._station = self._at_the_end
            return super().references(estimate, reference, steps)
        ours, self._stayed = super().references(estimate, reference, steps), 0.0
        if self.distance > (1 + CIRCLE) / 2 * self._radius:
            self._explorer.pause()
        return ours
