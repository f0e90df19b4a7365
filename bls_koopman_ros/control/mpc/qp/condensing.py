"""Condensing the relifted predictor: the augmented state at each knot, as an affine function of the inputs."""

from collections.abc import Callable

import numpy as np

from ....arrays import Array
from ....koopman.model import KoopmanModel
from ....koopman.plane import Plane, rotation
from ....koopman.tangent import LinearTangent, Tangent
from .knots import Knots

SHORT_SEGMENT = 40  # steps; over more, float32 would round a slow decay, and crawl through denormal numbers


class _Segments:
    """Carries [augmented state, constants, inputs, the inputs' change over a segment] from knot to knot.

    Each group of segments has one matrix for a step, whose power spans a segment. The vector is held as a matrix
    that acts on [`free` columns of the caller's, inputs at knots]. The products are listed once, with their arrays.
    """

    def __init__(self, knots: Knots, input_matrix: Array, constants: int, free: int, kind: type = float) -> None:
        (size, width), lengths = input_matrix.shape, np.transpose(knots.groups)[0]
        first = size + constants
        self.steps: Array = np.tile(np.eye(first + 2 * width, dtype=kind), (len(lengths), 1, 1))
        self.steps[:, :size, first:-width] = input_matrix
        self.steps[:, first:-width, -width:] = np.eye(width) / lengths[:, None, None]
        self.starts = np.zeros((len(knots) + 1, first + 2 * width, free + len(knots) * width), kind)
        inputs = np.eye(len(knots) * width).reshape(len(knots), width, -1)
        self.starts[:, size:first, :constants] = np.eye(constants)
        self.starts[:-1, first:-width, free:] = inputs
        self.starts[:-2, -width:, free:] = np.diff(inputs, axis=0)
        self._products: list[tuple[Callable[[Array, Array], Array], Array, Array]] = []
        self._size, spare, knot = size, np.empty_like(self.steps[[0, 0]]), 0
        for step, (length, count) in zip(self.steps, knots.groups, strict=True):
            power, turn = step, 0
            for digit in bin(length)[3:]:  # by squaring
                for by_step in (False, True)[: 1 + int(digit)]:
                    self._products.append((power.dot, step if by_step else power, spare[turn]))
                    power, turn = spare[turn], 1 - turn
            for _ in range(count):
                self._products.append((power[:size].dot, self.starts[knot], self.starts[knot + 1, :size]))
                knot += 1

    def carry(self) -> Array:
        """Return the augmented states (knots, augmented_size, columns) at the end of each segment."""
        for times, factor, out in self._products:
            times(factor, out)
        return self.starts[1:, : self._size]


class Condenser:
    """Linearises along a path, once for each group of segments, at its middle."""

    changes = True  # does the inputs' effect differ from one call to the next?

    def __init__(self, tangent: Tangent, knots: Knots, controlled: Array, kind: type = float) -> None:
        lengths, counts = np.transpose(knots.groups)
        middles = np.cumsum(lengths * counts) - (lengths * counts + 1) / 2
        self._tangent, self._to_middles = tangent, knots.blend(middles + 1, np.append(0, knots.ends))
        self._outside = np.hstack([tangent.increment_matrix, tangent.input_matrix[:, ~controlled]])
        self._segments = _Segments(knots, tangent.input_matrix[:, controlled], 1, 1, kind)
        self._points = np.ones((len(lengths), len(self._outside) + 1))

    def __call__(self, augmented: Array, path: Array, outside: Array) -> Array:
        """Return the augmented states (knots, augmented_size, [1, inputs at knots]) at the end of each segment.

        `path` has one at each knot, and `outside` is the disturbance, then the inputs that are commanded elsewhere.
        `augmented` is its first row with the invariant states at zero, so that float32 does not round them.
        """
        segments, size, points = self._segments, len(augmented), self._points
        points[:, :size] = self._to_middles.dot(path)
        points[0, :size], segments.starts[0, :size, 0] = path[0], augmented
        segments.steps[:, :size, : size + 1] = self._tangent(points)
        segments.steps[:, :size, size] += self._outside.dot(outside)
        return segments.carry()


class LinearCondenser(Condenser):
    """A linear model is condensed once, which leaves one product for each step."""

    changes = False

    def __init__(self, tangent: Tangent, knots: Knots, controlled: Array) -> None:
        super().__init__(tangent, knots, controlled)
        size, constants = len(self._outside), 1 + self._outside.shape[1]
        segments = _Segments(knots, tangent.input_matrix[:, controlled], constants, constants + size)
        segments.steps[:, :size, : size + constants] = np.column_stack([*tangent.at(np.zeros(size)), self._outside])
        segments.starts[0, :size, constants : constants + size] = np.eye(size)
        with np.errstate(all="ignore"):  # an overflow fails every solve
            responses = segments.carry()
        self._free = responses[..., : constants + size].copy()
        self._responses = responses[..., constants + size - 1 :].copy()

    def __call__(self, augmented: Array, path: Array, outside: Array) -> Array:
        self._responses[..., 0] = self._free @ np.concatenate([[1], outside, augmented])
        return self._responses


class PlaneCondenser:
    """Turns each segment's move in body axes by the heading that the last plan had there, and adds the drift."""

    changes = True

    def __init__(self, body: Condenser, plane: Plane, knots: Knots) -> None:
        self._body, self._plane, self._ends = body, plane, knots.ends

    def __call__(self, augmented: Array, path: Array, outside: Array) -> Array:
        axes, headings = self._plane.axes, path[:, self._plane.heading]
        drift, outside = outside[axes], outside.copy()
        outside[axes] = 0
        responses = self._body(augmented, path, outside).copy()
        moves = rotation((headings[1:] + headings[:-1]) / 2) @ np.diff(responses[:, axes], axis=0, prepend=0)
        responses[:, axes] = np.cumsum(moves, axis=0)
        responses[:, axes, 0] += np.outer(self._ends, drift)
        return responses


def condenser_for(
    model: KoopmanModel, tangent: Tangent, knots: Knots, controlled: Array, single_precision: bool
) -> Condenser | PlaneCondenser:
    """Return the cheapest condenser that serves."""
    kind = np.float32 if single_precision and knots.lengths.max() <= SHORT_SEGMENT else float
    linear = isinstance(tangent, LinearTangent)
    body = LinearCondenser(tangent, knots, controlled) if linear else Condenser(tangent, knots, controlled, kind)
    return PlaneCondenser(body, model.plane, knots) if model.plane else body
