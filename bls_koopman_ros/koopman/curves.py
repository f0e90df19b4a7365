"""Static input nonlinearities: the mixer, dead bands and thrust curves, with their inverse."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array

FLOOR = 0.02  # least thrust, over that of a straight curve, as the inverse sees it; with more, a heading hunts
SHORT = 0.9  # of a dead band, that the inverse skips
LEAST_SLOPE = 0.25  # in Newton's method, which would else leap out of a dead band
ROUNDS = 4  # of Newton's method, through a mixer


@dataclass(frozen=True)
class Curves:
    """Thrusters get `mixer` @ (u - rest), and each has a rising broken line through `commands` and `thrusts`.

    The effect of inputs u is rest + pinv(mixer) @ thrust, in the inputs' own units. A line's middle knot is zero,
    and its ends run on straight. With no thrusters, each input is its own effect.
    """

    rest: Array
    mixer: Array  # (thrusters, m)
    commands: Array  # (thrusters, knots)
    thrusts: Array

    @classmethod
    def straight(cls, inputs: int) -> "Curves":
        return cls(np.zeros(inputs), np.zeros((0, inputs)), np.zeros((0, 0)), np.zeros((0, 0)))

    def __bool__(self) -> bool:
        return bool(len(self.mixer))

    @cached_property
    def shared(self) -> Array:
        """Which thrusters serve several inputs."""
        return np.count_nonzero(self.mixer, axis=1) > 1

    def among(self, chosen: ArrayLike) -> "Curves":
        """Return the curves of some inputs, with the others at rest."""
        mask = np.array(chosen)
        used = self.mixer[:, mask].any(axis=1)
        return Curves(self.rest[mask], self.mixer[used][:, mask], self.commands[used], self.thrusts[used])

    def effect(self, inputs: ArrayLike) -> Array:
        """Return what some inputs (..., m) do."""
        return self._through(inputs, self.commands, self.thrusts)

    def demand(self, inputs: ArrayLike) -> Array:
        """Return the effects for which `command` gives these inputs."""
        return self._through(inputs, self._sent, self._demands)

    def thruster_demands(self, command: float) -> Array:
        """Return each thruster's part in the demands, when it gets this command."""
        return _along(np.full(len(self.mixer), command), self._sent, self._demands)[0]

    def command(self, demands: ArrayLike) -> Array:
        """Invert the curves, but cross a dead band gradually: an exact inverse would leap across it on every noise."""
        inputs = self._through(demands, self._demands, self._sent)
        for _ in range(ROUNDS * self.shared.any()):
            thrusts, slopes = _along((inputs - self.rest) @ self.mixer.T, self._sent, self._demands)
            jacobian = self._unmixer * np.maximum(slopes, LEAST_SLOPE) @ self.mixer
            inputs = inputs + np.linalg.solve(jacobian, demands - self.rest - self._unmixer @ thrusts)
        return inputs

    def _through(self, values: ArrayLike, sources: Array, targets: Array) -> Array:
        values = np.asarray(values, float)
        if not self:
            return values
        return self.rest + _along((values - self.rest) @ self.mixer.T, sources, targets)[0] @ self._unmixer.T

    @cached_property
    def _unmixer(self) -> Array:
        return np.linalg.pinv(self.mixer)

    @cached_property
    def _sent(self) -> Array:
        """The inverse's knots. It stops short of a dead band's edge, and creeps over it, in case that is nearer."""
        dead = np.abs(self.thrusts) < FLOOR * np.abs(self.commands)
        return self.commands * np.where(dead, SHORT, 1)

    @cached_property
    def _demands(self) -> Array:
        return (
            np.sign(self.commands) * np.maximum(np.abs(self.thrusts), FLOOR * np.abs(self.commands))
            + 1e-6 * self.commands
        )


def _along(values: Array, sources: Array, targets: Array) -> tuple[Array, Array]:
    """Return the value and the slope of each row's broken line, at values (..., rows)."""
    rows, piece = np.arange(len(sources)), (values[..., None] > sources[:, 1:-1]).sum(axis=-1)
    start, base = sources[rows, piece], targets[rows, piece]
    slopes = (targets[rows, piece + 1] - base) / (sources[rows, piece + 1] - start)
    return base + slopes * (values - start), slopes
