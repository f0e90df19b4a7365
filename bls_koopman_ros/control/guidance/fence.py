"""A geofence: zones that a path must stay in, or out of."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array

SIDES = 72  # that a circle is drawn with


@dataclass(frozen=True)
class Zone:
    """A polygon, with corners (k, 2)."""

    corners: Array
    inclusion: bool

    def breaches(self, places: Array) -> Array:
        """Mark each of some places (n, 2) that is on the wrong side, or whose leg from the last crosses the edge."""
        points = (places @ [1, 1j])[:, None]
        earlier, starts = np.vstack([points[:1], points[:-1]]), self.corners @ [1, 1j]
        ends = np.roll(starts, -1)
        winding = np.angle((ends - points) * np.conj(starts - points)).sum(axis=1)
        crosses = _separates(starts, ends, earlier, points) & _separates(earlier, points, starts, ends)
        return ((np.abs(winding) > np.pi) != self.inclusion) | crosses.any(axis=1)


def circle(centre: Array, radius: float, sides: int = SIDES) -> Array:
    """Return the corners of a circle. A negative radius runs from x away from y."""
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    return centre + np.column_stack([abs(radius) * np.cos(angles), radius * np.sin(angles)])


def _separates(start: Array, end: Array, first: Array, second: Array) -> Array:
    """Return whether the line through `start` and `end` has two points on opposite sides."""
    return (np.conj(end - start) * (first - start)).imag * (np.conj(end - start) * (second - start)).imag < 0
