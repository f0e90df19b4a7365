"""What the two kinds of guidance share."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from ...arrays import Array
from ..estimation.estimate import Estimate
from .waypoints import Waypoints, distance_from


class Guidance:
    """`leg` counts from 1, and is 0 on the way to the first point.

    It is `closing` once it asks for nothing but the last point, and has `ended` once the vehicle has been there.
    """

    holding = ""  # what it does at the end
    steers: Collection[str] = ()  # the tracked signals that it moves to keep its place, and which are no goal

    def __init__(self, path: Waypoints, axes: list[int]) -> None:
        self.path, self._axes = path, axes
        self.leg, self.closing, self.ended, self.started = 0, False, False, False
        self._first = 0  # the point that is being joined
        self._waited = -1  # the last point whose wait is over
        self._place = 0.0, 0.0
        self.released: set[str] = set()  # signals that the caller has taken back

    def references(self, estimate: Estimate, reference: Mapping[str, Any], steps: int) -> dict[str, Any]:
        """Return the caller's reference with the path's in its place, previewed for up to `steps` periods."""
        raise NotImplementedError

    def objection(self, estimate: Estimate) -> str:
        """Say why the path may not be taken up from here. A return to launch leads back to where it first is."""
        place = np.take(estimate.augmented, self._axes)
        path = self.path.launched_from(place)
        if objection := path.objection(place, self._first, begun=self.leg > 0):
            return objection
        self.path = path
        return ""

    def rejoin(self) -> None:
        """After a break in the flight, take the path up again at the start of the present leg."""
        if self.started and not self.ended:
            self._first, self.started = max(self.leg - 1, self._first), False

    def move(self, mapping: Callable[[Array], Array]) -> None:
        """Put the path into new axes, by a function of places (k, 2)."""
        self.rejoin()
        self.path, self.started = self.path.moved(mapping), False
        if self.ended:
            self._first = len(self.path.places) - 1

    @property
    def adrift(self) -> bool:
        """Whether the craft cannot steer where it lies, so that its inputs are to do nothing."""
        return False

    @property
    def distance(self) -> float:
        """From the present leg, or from the first point, or at the end from the last."""
        places = self.path.places[-1:] if self.ended else self.path.places[max(self.leg - 1, 0) : self.leg + 1]
        return float(distance_from(places, np.array([self._place]))[0])
