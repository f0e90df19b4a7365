"""A path as the user gives it, checked."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError, suggest
from ...vehicle import Vehicle, names
from .fence import Zone

MAX_POINTS = 10_000
MAX_LENGTH = 1e6  # m
REACH = 1000.0  # m to a file's first point, beyond which the owner must agree


@dataclass(frozen=True)
class Waypoints:
    """`places` is (k, 2), along the plane's x and y. `values` has the other tracked signals that the path sets.

    A mission adds the rest. A place of NaN is its launch, which is not known until the path begins.
    """

    places: Array
    values: dict[str, Array]
    waits: Array  # s at each point
    speeds: Array  # on the way to each point; NaN for the caller's
    fence: tuple[Zone, ...] = ()
    reach: float = math.inf  # how far away the first point may be

    @classmethod
    def of(cls, points: Iterable[Mapping[str, Any]], vehicle: Vehicle) -> "Waypoints":
        """Check a path. A signal that a point leaves out keeps its value from the point before."""
        plane, track = vehicle.plane, vehicle.controller.track
        if not (plane and (vehicle.tracks_position or plane.heading in track)):
            raise InputError(
                f"path refused: {vehicle.source} needs 'plane', and must track its heading or its x and y."
            )
        try:
            rows = [{name: float(value) for name, value in point.items()} for point in islice(points, MAX_POINTS + 1)]
        except (AttributeError, TypeError, ValueError, OverflowError):
            raise InputError(
                f"path refused: give a list of points such as {{'{plane.x}': 10.0, '{plane.y}': 0.0}}."
            ) from None
        if not 0 < len(rows) <= MAX_POINTS:
            raise InputError(f"path refused: it needs from 1 to {MAX_POINTS} points.")
        for number, row in enumerate(rows, 1):
            for name in row.keys() - set(names(vehicle.states)):
                raise InputError(f"path refused: '{name}' is not a state. {suggest(name, names(vehicle.states))}")
            if not (row.keys() >= {plane.x, plane.y} and all(abs(value) < 1e12 for value in row.values())):
                raise InputError(f"path refused: point {number} needs {plane.x} and {plane.y}, and finite values.")
        places = np.array([[row[plane.x], row[plane.y]] for row in rows])
        if distances(places)[-1] > MAX_LENGTH:
            raise InputError(f"path refused: it is over {MAX_LENGTH / 1e3:g} km long. Check that it is in metres.")
        given = [name for name in track if name not in (plane.x, plane.y) and any(name in row for row in rows)]
        values = {name: _filled([row.get(name, math.nan) for row in rows]) for name in given}
        return cls(places, values, np.zeros(len(rows)), np.full(len(rows), math.nan))

    def after(self, start: int, end: int | None = None) -> "Waypoints":
        part = slice(start, end)
        values = {name: values[part] for name, values in self.values.items()}
        return replace(self, places=self.places[part], values=values, waits=self.waits[part], speeds=self.speeds[part])

    def launched_from(self, place: Array) -> "Waypoints":
        return replace(self, places=np.where(np.isnan(self.places), place, self.places))

    def moved(self, mapping: Callable[[Array], Array]) -> "Waypoints":
        fence = tuple(replace(zone, corners=mapping(zone.corners)) for zone in self.fence)
        return replace(self, places=mapping(self.places), fence=fence)

    def breach(self, places: Array) -> int | None:
        """Return the index of the first of some places that cannot be reached within the fence."""
        found = np.any([zone.breaches(places) for zone in self.fence], axis=0)
        return int(np.argmax(found)) if np.any(found) else None

    def too_far(self, place: Array) -> str:
        """Say so if the first point is so far from a place that the path may be for somewhere else."""
        if not (distance := math.dist(place, self.places[0])) > self.reach:
            return ""
        allowed = math.ceil(distance / 1e3 + 0.1) * 1000
        return f"its first point is {distance / 1e3:.3g} km away. If that is meant, give --reach {allowed}"

    def objection(self, place: Array, first: int, begun: bool) -> str:
        """Say why the path may not be flown from a place, by way of its point `first`."""
        if (breach := self.breach(np.vstack([place, self.places[first:]]))) is not None:
            return "it would leave its fence, " + ("on the way home" if breach > 1 else "from here. Move nearer to it")
        return "" if begun else self.too_far(place)


def distances(places: Array) -> Array:
    """Return the distance along a path to each of its points."""
    return np.append(0, np.cumsum(np.hypot(*np.diff(places, axis=0).T)))


def distance_from(places: Array, track: Array) -> Array:
    """Return the distance of each point of a track (n, 2) from the nearest leg of a path."""
    corners, points, least = places @ [1, 1j], track @ [1, 1j], np.full(len(track), np.inf)
    for start, end in zip(corners, corners[1:] if len(corners) > 1 else corners, strict=False):
        share = np.clip(((points - start) * np.conj(end - start)).real / (abs(end - start) ** 2 or 1), 0, 1)
        least = np.minimum(least, np.abs(points - start - share * (end - start)))
    return least


def _filled(values: list[float]) -> Array:
    known = np.flatnonzero(np.isfinite(values))
    return np.array(values)[known[np.maximum(np.searchsorted(known, np.arange(len(values)), "right") - 1, 0)]]
