"""What the two kinds of guidance share."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..estimation.estimate import Estimate
from .waypoints import Waypoints, distance_from


class Guidance:
    """`leg` counts from 1, and is 0 on the way to the first point. `setpoints` are those that the path gives now."""

    holding = ""  # what is held at the end

    def __init__(self, path: Waypoints, axes: list[int]) -> None:
        self.path, self._axes = path, axes
        self.leg, self.ended, self.started = 0, False, False
        self._first = 0  # the point that is being joined
        self._place = 0.0, 0.0
        self.released: set[str] = set()  # signals that the caller has taken back

    def references(self, estimate: Estimate, reference: Mapping[str, Any], steps: int) -> dict[str, Any]:
        """Return the caller's reference with the path's in its place, previewed for up to `steps` periods."""
        raise NotImplementedError

    def rejoin(self) -> None:
        """After a break in the flight, take the path up again at the start of the present leg."""
        if self.started and not self.ended:
            self._first, self.started = max(self.leg - 1, self._first), False

    @property
    def distance(self) -> float:
        """From the present leg, or from the first point."""
        return float(distance_from(self.path.places[max(self.leg - 1, 0) : self.leg + 1], np.array([self._place]))[0])
