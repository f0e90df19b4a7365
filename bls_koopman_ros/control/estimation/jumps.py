"""Detection of jumps in a sensor's datum, and the `jump` alarm."""

import math

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...vehicle import State
from .gauge import Gauge

FASTEST = 4.0  # times its usual motion, that a state may have moved in each period that it went unseen
SHOWN = 5.0  # s for which the alarm stays


class Jumps:
    """`fresh` has the sizes of this step's jumps, by state."""

    def __init__(self, model: KoopmanModel) -> None:
        self._model, self.fresh = model, dict[str, float]()
        self.unseen = np.zeros(len(model.state_names))  # periods for which each state was lost or frozen
        self._recent: dict[str, tuple[float, int]] = {}  # each jump's size, and the steps that its alarm has left

    def note(self, shifts: Array, gauges: list[Gauge]) -> None:
        """Take the shifts that the estimate was given. Those that dead reckoning cannot have run up are jumps."""
        drift = FASTEST * self._model.statistics.motion * self.unseen + [gauge.gate for gauge in gauges] * (
            self.unseen > 0
        )
        for index in np.flatnonzero(np.abs(shifts) > drift):
            name, size = self._model.state_names[index], shifts.item(index)
            self.fresh[name], self._recent[name] = size, (size, math.ceil(SHOWN / self._model.period))

    def alarms(self, tracked: list[State]) -> list[str]:
        """Let a step pass, and describe the recent jumps of some states."""
        self._recent = {name: (size, left - 1) for name, (size, left) in self._recent.items() if left}
        return [
            f"jump: {state.name} jumped by {self._recent[state.name][0]:+.3g} {state.unit}".rstrip()
            for state in tracked
            if state.name in self._recent
        ]
