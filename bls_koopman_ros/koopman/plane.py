"""Planar motion that is invariant to position and heading.

The model's x and y are distances run along the body's own axes, as odometers would count them. Here they are turned
to and from the fixed axes.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array


def rotation(angle: Any) -> Array:
    """Return the matrices (2, 2), or (k, 2, 2), that take body axes to fixed ones."""
    sine, cosine = np.sin(angle), np.cos(angle)
    return np.array([[cosine, sine], [-sine, cosine]]).T


class Plane(NamedTuple):
    """The indices of three states."""

    x: int
    y: int
    heading: int

    @property
    def axes(self) -> list[int]:
        return [self.x, self.y]

    def to_body(self, states: Array) -> Array:
        """Turn a history (k, n), with its heading unwrapped, into the model's terms. Its last row stays as it is."""
        return self._turned(states[::-1], -1)[::-1]

    def to_fixed(self, states: Array) -> Array:
        """Turn the model's history (k, n) into fixed axes. Its first row stays as it is."""
        return self._turned(states, 1)

    def _turned(self, states: Array, sign: int) -> Array:
        heading, turned = states[:, self.heading], states.copy()
        moves = rotation(sign * (heading[1:] + heading[:-1]) / 2) @ np.diff(states[:, self.axes], axis=0)[..., None]
        turned[1:, self.axes] = states[0, self.axes] + np.cumsum(moves[..., 0], axis=0)
        return turned
