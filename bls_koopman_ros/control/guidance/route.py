"""A path with its corners rounded, and a craft's progress along it."""

import math

import numpy as np

from ...arrays import Array
from .waypoints import distances

PIECES = 12  # that a corner is drawn with


class Route:
    """The moving average of a path over `width` of its length. Its pieces are taken in order, and none twice."""

    def __init__(self, places: Array, width: float) -> None:
        self.corners = distances(places)  # along the path as it was given
        total = self.corners[-1]
        marks = np.add.outer(self.corners, width * np.linspace(-0.5, 0.5, PIECES + 1))
        marks = np.unique(np.clip(np.round(marks * PIECES / width) * width / PIECES, 0, total))
        marks = np.append(marks[marks < total - 1e-9], total)
        reach = np.minimum(np.minimum(marks, total - marks), width / 2)
        samples = marks[:, None] + np.outer(reach, (np.arange(2 * PIECES) + 0.5) / PIECES - 1)
        points = np.interp(samples, self.corners, places @ [1, 1j]).mean(axis=1)
        moved = np.append(True, np.abs(np.diff(points)) > 1e-9)
        points, self.marks = points[moved], marks[moved]
        moves = np.diff(points)
        self.run = np.append(0, np.cumsum(np.abs(moves)))  # along the rounded path
        courses = np.unwrap(np.angle(moves))
        # Each piece's course holds over its middle, and blends into the next one's.
        blend = np.minimum(np.abs(moves), width / PIECES) / 2
        self._course_at = np.column_stack([self.run[:-1] + blend, self.run[1:] - blend]).ravel(), np.repeat(courses, 2)
        self._pieces = list(
            zip(
                points.real.tolist(),
                points.imag.tolist(),
                np.cos(courses).tolist(),
                np.sin(courses).tolist(),
                np.abs(moves).tolist(),
                self.run.tolist(),
                courses.tolist(),
                strict=False,
            )
        )
        bends = np.append(np.abs(np.diff(courses)) > 1e-6, False)
        self._straight = np.minimum.accumulate(np.where(bends, self.run[1:] - blend, np.inf)[::-1])[::-1].tolist()
        self._blend = blend.tolist()
        self._index, self.progress, self.ended = 0, 0.0, not self._pieces

    def advance(self, x: float, y: float, most: float = math.inf) -> float:
        """Move the progress toward a position, by at `most` so much. Return its distance off, positive toward y."""
        furthest = max(self.progress, 0) + most
        while True:
            start_x, start_y, cosine, sine, length, run, _ = self._pieces[self._index]
            along = min((x - start_x) * cosine + (y - start_y) * sine, furthest - run)
            if along < length or self._index == len(self._pieces) - 1:
                self.progress, self.ended = run + max(along, -math.inf if not self._index else 0), along >= length
                return (y - start_y) * cosine - (x - start_x) * sine
            self._index += 1

    def courses(self, lead: float, stride: float, steps: int) -> float | Array:
        """Return the course `lead` ahead and at each stride from there, or one number if it stays the same."""
        start, index = self.progress + lead, self._index
        if start + stride * steps < self._straight[index] and start > self._pieces[index][5] + self._blend[index]:
            return self._pieces[index][6]
        return np.interp(start + stride * np.arange(1, steps + 1), *self._course_at)
