"""The alarms `outside_data` and `model_mismatch`."""

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...koopman.plane import rotation
from ...vehicle import Vehicle
from ..mpc.tuning.responses import EARLY_STEPS
from ..mpc.tuning.rules import Tuning
from ..scales import half_ranges, watch_stride

FAR = 0.5  # of the training range, beyond either end
PASSING = 5  # samples for which a state may overshoot that by up to half as much again
MINOR = 0.25  # of the largest effect of any input on a state
MISMATCH = 0.7  # a dead actuator at full command scores 1, and a reversed one 2


class Health:
    """`alarms` maps 'outside_data' and 'model_mismatch' to a message while they hold."""

    def __init__(self, model: KoopmanModel, vehicle: Vehicle, tuning: Tuning) -> None:
        self._model = model
        self.configure(vehicle, tuning)
        self.reset()

    def configure(self, vehicle: Vehicle, tuning: Tuning) -> None:
        """Take new limits and a new response time, and keep the evidence."""
        model = self._model
        data, count = model.statistics, len(model.state_names)
        self._names, span = model.state_names, (data.high - data.low)[:count]
        self._plane = model.plane
        margin = FAR * span + 10 * data.sensor_noise + 1e-6
        self._ranges = [
            (index, float(data.low[index] - margin[index]), float(data.high[index] + margin[index]), margin.item(index))
            for index in np.flatnonzero(~model.invariant & ~model.wraps).tolist()
        ]
        # Currents move the invariant states without anything being wrong.
        weights = (~model.invariant | model.invariant.all()) / (
            data.motion + np.maximum(data.process_noise, 0.28 * data.sensor_noise) + 1e-9
        )
        # An input's push is at its greatest while its lags fill. Their steady sum may be far less.
        pushes, memory = [model.B_b[:count]], np.zeros_like(model.memory.matrices.input_matrix)
        for _ in range(EARLY_STEPS):
            memory = model.memory.matrices.state_matrix @ memory + model.memory.matrices.input_matrix
            pushes.append(pushes[0] + data.slope[:, count:] @ memory)
        settled = np.array([model.memory.settled(unit) for unit in np.eye(len(vehicle.inputs))]).T
        pushes.append(pushes[0] + data.slope[:, count:] @ settled)
        greatest = np.take_along_axis(np.array(pushes), np.abs(pushes).argmax(axis=0)[None], 0)[0]
        effects = weights[:, None] * greatest * half_ranges(vehicle)
        # A small error of a state's main input would pass for a large one of an input that barely moves it.
        effects *= np.abs(effects) >= MINOR * np.abs(effects).max(axis=1, keepdims=True)
        # An input that is not flown is no cause.
        effects[:, [signal.controlled for signal in vehicle.inputs]] *= tuning.allocation.flown
        # A miss is scored twice: as the error of each input that would explain it, and, leniently enough to let
        # a trim pass, against the usual motion.
        self._scores = (
            np.vstack([effects.T / (0.5 + np.sum(effects**2, axis=0))[:, None], np.eye(count) / 25]) * weights
        )
        self._causes = [f"as if {name} were reversed or stuck" for name in model.input_names]
        self._causes += [f"most of all in {name}" for name in model.state_names]
        self._window = max(10.0, tuning.response / watch_stride(vehicle))

    def reset(self) -> None:
        self._averages, self._missing = [0.0] * len(self._scores), 0.0
        self._outside = 0  # samples in a row
        self.error = 0.0  # the largest averaged score
        self.alarms: dict[str, str] = {}

    def watch(self, state: list[float], miss: Array) -> None:
        """Take one measurement, and how far the model missed it."""
        alarms, share = {}, 1 / self._window
        if plane := self._plane:
            miss = miss.copy()
            miss[plane.axes] = rotation(-state[plane.heading]) @ miss[plane.axes]
        outside = self._outside + 1
        self._outside = 0
        for index, low, high, margin in self._ranges:
            if not low <= (value := state[index]) <= high:
                self._outside = outside
                if outside > PASSING or not low - margin / 2 <= value <= high + margin / 2:
                    alarms["outside_data"] = f"{self._names[index]} = {value:.3g} is far outside the training data"
        self._averages = averages = [  # each score is capped, so that one spike cannot raise the alarm
            average + share * ((score if -3 < score < 3 else 3 if score > 0 else -3) - average)
            for average, score in zip(self._averages, self._scores.dot(miss).tolist(), strict=True)
        ]
        self.error = max(max(averages), -min(averages))
        # In windows. It falls slowly, since a reversed actuator's score passes through zero each time that it swings.
        self._missing = min(max(self._missing + (share if self.error > MISMATCH else -share / 3), 0.0), 2.0)
        if self._missing > 1:
            alarms["model_mismatch"] = f"predictions keep missing, {self._causes[int(np.abs(averages).argmax())]}"
        self.alarms = alarms
