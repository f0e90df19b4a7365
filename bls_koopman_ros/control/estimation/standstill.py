"""The test for a frozen sensor: its value repeats, while the model and the other sensors say that it moves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from .gauge import Gauge

MODEL_ERROR = 0.15  # of a state's usual motion: what the model may be off by in each step
LATE = 2  # periods by which a sound vehicle at rest may answer a command later than its model
SLOWEST_SENSOR = 2.0  # s for which a sound sensor may repeat a value that is changing


@dataclass(frozen=True)
class Freeze:
    """A state whose sensor froze, how far it has moved since, and its steady disturbance before."""

    index: int
    distance: float
    bias: float


class Standstill:
    """Follows, for each state that stands still, where the model would have taken it from the other sensors.

    With e the part of each step's change that the model did not predict, that distance obeys d' = A d - e, where
    A is the model's average linearisation in the state and its own memory alone.
    """

    def __init__(self, model: KoopmanModel, vehicle: Vehicle, noise: Array) -> None:
        data, count = model.statistics, len(vehicle.states)
        self._increment_matrix = model.dynamics.matrices.increment_matrix
        self._own = (
            self._increment_matrix != 0
        )  # (augmented state, states): which entries of the augmented state belong to which state
        self._transition = model.dynamics.transition(data.slope) * (self._own @ self._own.T)
        for own in self._own.T:  # without the other states a part may be unstable, and would invent motion
            block = np.ix_(own, own)
            self._transition[block] /= max(1.0, np.abs(np.linalg.eigvals(self._transition[block])).max())
        self._invariant, self._motion, self._noise = model.invariant, data.motion, noise + data.process_noise
        self._sure = np.where(model.invariant, 10 * data.motion, 0.15 * (data.high - data.low)[:count])
        self._patience, self._slowest = vehicle.timeout / vehicle.period, max(SLOWEST_SENSOR / vehicle.period, 3)
        self._distance, self._bias = np.zeros(len(self._own)), np.zeros(count)
        self._witnessed, self._far_for = np.zeros(count, bool), np.zeros(count, int)

    def take_over(self, earlier: "Standstill") -> None:
        self._distance, self._bias, self._witnessed = earlier._distance, earlier._bias, earlier._witnessed
        self._far_for = earlier._far_for

    def follow(self, gauges: Sequence[Gauge], miss: Array, bias: Array) -> list[Freeze]:
        """Mark and return the gauges that have now proved frozen."""
        standing = np.array([gauge.standing for gauge in gauges])
        # A current that was there before the stand is no evidence. What the filter learns during it is.
        self._bias = np.where(standing > 1, self._bias, bias)
        self._witnessed = (standing > 1) & (self._witnessed | ((standing == 0) & ~self._invariant).any())
        # Nor is a disturbance that a hard manoeuvre left in the filter, so a miss counts with it or without, if less.
        unexplained = np.median([miss - self._bias, miss, np.zeros_like(miss)], axis=0)
        distance = self._transition @ self._distance - self._increment_matrix @ unexplained
        self._distance = np.where(self._own @ (standing > 1), distance, 0.0)
        self._far_for, freezes = self._far_for * (standing > 1), []
        for gauge in gauges:
            if gauge.standing > 1 and not (gauge.frozen or gauge.lost) and self._proved(gauge):
                gauge.frozen, moved = True, 0.0 if gauge.wild else self._distance.item(gauge.index)
                freezes.append(Freeze(gauge.index, moved, self._bias.item(gauge.index)))
        return freezes

    def stopped_short(self, gauge: Gauge) -> bool:
        return gauge.stopped_short(0.01 * self._motion.item(gauge.index) + 1e-9)

    def _proved(self, gauge: Gauge) -> bool:
        index, distance = gauge.index, self._distance.item(gauge.index)
        far = 5 * self._noise.item(index)
        if self.stopped_short(gauge):
            far = 0.0 if gauge.wild else far + 2 * self._motion.item(index)
        else:
            # It may truly be at rest, or within one step of a coarse gauge, so the model's own error is forgiven.
            forgiven = MODEL_ERROR * self._motion.item(index) + 1e-12
            self._distance[index] = distance = distance - min(max(distance, -forgiven), forgiven)
            sure, resolution = self._sure.item(index), gauge.resolution
            far += sure + (2 * sure if resolution is None else 3 * resolution) + 1e-9
            if not (self._witnessed[index] or len(gauge.changes) >= 5):
                return False
        self._far_for[index] = (self._far_for[index] + 1) * (abs(distance) >= far)
        if gauge.standing < max(self._patience, 3 * min(gauge.usual_stand(self._slowest / 2), self._slowest)):
            return False
        return bool(self._far_for[index] > LATE)
