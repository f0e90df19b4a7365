"""The parts whose effects can change one by one: each controlled input, or each thruster behind a mixer."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from ....koopman.model import KoopmanModel
from ....vehicle import Vehicle, names
from ...scales import half_ranges
from ..estimate import Effects


@dataclass(frozen=True)
class Channels:
    """They get mixer @ (u - pivots), and act as unmixer times that. `tied` marks those known only together."""

    names: list[str]
    mixer: Array
    unmixer: Array
    pivots: Array
    tied: Array

    @classmethod
    def of(cls, model: KoopmanModel, vehicle: Vehicle) -> "Channels":
        controlled, inputs = np.array([signal.controlled for signal in vehicle.inputs]), names(vehicle.controlled)
        curves, half = model.curves.among(controlled), half_ranges(vehicle)[controlled]
        mixer = curves.mixer if curves.shared.any() else np.diag(1 / half)
        unmixer = np.linalg.pinv(mixer)
        idle = np.abs(model.idle.among(controlled).rows @ unmixer)
        joined = idle > 0.25 * idle.max(axis=1, keepdims=True)
        # A fin's effect counts from its neutral, and a propeller's from its usual speed.
        rest, middle = np.array([[signal.rest, (signal.min + signal.max) / 2] for signal in vehicle.controlled]).T
        pivots = np.where(
            np.abs(rest - middle) < half / 2, rest, model.statistics.mean[len(vehicle.states) :][controlled]
        )
        return cls([_name(row, inputs) for row in mixer], mixer, unmixer, pivots, joined.T @ joined)

    def effects(self, gains: Array, delay: int) -> Effects:
        matrix = self.unmixer * gains @ self.mixer
        return Effects(matrix, self.pivots - matrix @ self.pivots, delay)


def _name(row: Array, inputs: tuple[str, ...]) -> str:
    parts = [f"{'+' if share > 0 else '-'} {name}" for share, name in zip(row, inputs, strict=True) if share]
    return "the thruster that gets " * (len(parts) > 1) + " ".join(parts).removeprefix("+ ")
