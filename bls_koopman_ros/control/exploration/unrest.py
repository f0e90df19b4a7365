"""How far exploring has disturbed the vehicle, as a share of what it may."""

import math
import re
from collections import deque
from collections.abc import Mapping

import numpy as np

from ...arrays import wrap
from ...koopman.model import KoopmanModel
from ...vehicle import State, Vehicle
from ..mpc.tuning.levelling import tilt_limits
from ..mpc.tuning.rules import Tuning
from ..scales import tolerances

DEPTH, TILT, TURN = 1.0, math.radians(20), math.radians(120)  # m and rad, either way
SPEED = 10  # tolerances, for a tracked signal that is no position


class Unrest:
    """Each state has a bound about its setpoint, or about level. Its motion is run on for a response time."""

    def __init__(self, model: KoopmanModel, vehicle: Vehicle, tuning: Tuning, radius: float) -> None:
        tilts, near = tilt_limits(model, vehicle) > 0, tolerances(model, vehicle)
        self._bounds: list[tuple[int, State, float]] = []
        for index, state in enumerate(vehicle.states):
            if tilts[index] or re.search(r"(^|\.)(roll|pitch)$", f"{state.name}.{state.field or state.name}"):
                self._bounds.append((index, state, TILT))
            elif vehicle.controller.track.get(state.name):
                place = radius if index in vehicle.plane_states else DEPTH
                bound = TURN if state.wraps else place if state.invariant else SPEED * near.item(index)
                self._bounds.append((index, state, bound))
        self._limited = [(index, one) for index, one in enumerate(vehicle.states) if one.limited and not one.invariant]
        self._ahead = tuning.response + vehicle.delay_steps
        self._past = deque[list[float]](maxlen=1 + max(1, round(tuning.response / 4)))
        self.cause = ""  # the state that is furthest out

    def restart(self) -> None:
        self._past.clear()

    def of(self, state: list[float], setpoints: Mapping[str, float]) -> float:
        """Take an estimate. Return the largest share of a bound, or of a state's own limits, now or soon."""
        self._past.append(state)
        soon = state + np.subtract(state, self._past[0]) * self._ahead / max(len(self._past) - 1, 1)
        shares = [(0.0, "")]
        for values in (state, soon.tolist()):
            for index, signal, bound in self._bounds:
                error = values[index] - setpoints.get(signal.name, 0.0)
                shares.append((abs(wrap(error) if signal.wraps else error) / bound, signal.name))
            for index, signal in self._limited:
                if math.isfinite(half := (signal.max - signal.min) / 2):
                    shares.append((abs(values[index] - signal.min - half) / half, signal.name))
        share, self.cause = max(shares)
        return share
