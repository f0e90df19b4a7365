"""Whether the vehicle is at its goal."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ...arrays import wrap
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from ..mpc.tuning.rules import Tuning
from ..scales import tolerances

DWELL = 1.5  # s, or two response times if longer. Neither passing through a goal nor a glitch counts
LEAVING = 3.0  # tolerances, beyond which it is there no more


class Arrival:
    """A goal is the setpoints that were given, with the positions and headings that are held by default."""

    def __init__(self, model: KoopmanModel, vehicle: Vehicle, tuning: Tuning) -> None:
        each = enumerate(zip(vehicle.states, tolerances(model, vehicle).tolist(), strict=True))
        self._tracked = [(index, *pair) for index, pair in each if vehicle.controller.track.get(pair[0].name)]
        self._dwell = max(DWELL / vehicle.period, 2 * tuning.response)
        self.reset()

    def reset(self) -> None:
        self._goal: dict[str, float] = {}
        self._steps = 0  # for which it has been there

    def carry_on(self, earlier: "Arrival") -> None:
        self._goal, self._steps = earlier._goal, earlier._steps

    def watch(
        self, state: list[float], reference: Mapping[str, Any], setpoints: dict[str, float], steered: Collection[str]
    ) -> bool:
        """Take one step's estimate, with what was asked for and what is flown to. Return whether it has arrived."""
        goal = {name: value for name, value in setpoints.items() if name not in steered} if steered else setpoints
        if goal != self._goal:
            self._goal, self._steps = dict(goal), 0
        allowance, given = LEAVING if self._steps > self._dwell else 1.0, bool(steered)
        for index, signal, tolerance in self._tracked:
            asked = reference.get(signal.name)
            if signal.name in goal and (signal.invariant or asked is not None):
                error = state[index] - goal[signal.name]
                far = abs(wrap(error) if signal.wraps else error) > allowance * tolerance
                if far or not (asked is None or _is_only(asked, goal[signal.name])):
                    self._steps = 0
                    return False
                given = given or asked is not None
        self._steps += given
        return self._steps > self._dwell


def _is_only(asked: Any, flown: float) -> bool:
    """A reference that goes on, or that was clamped or refused, is not where the vehicle is."""
    if isinstance(asked, float):
        return asked == flown
    try:
        return bool(np.size(asked) and (np.asarray(asked, float) == flown).all())
    except (TypeError, ValueError, OverflowError):
        return False
