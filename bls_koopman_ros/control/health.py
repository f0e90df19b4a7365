"""Two signs that the model no longer describes the vehicle: states far from its data, and misses that persist."""

import numpy as np

from ..arrays import Array
from ..koopman.model import KoopmanModel
from ..vehicle import Vehicle
from .tuning import half_ranges

FAR = 0.5  # of the training range, beyond either end
MISMATCH = 0.7  # a dead actuator at full command scores 1, and a reversed one 2


class Health:
    """Watches each step. `alarms` maps 'outside_data' and 'model_mismatch' to a message while they hold."""

    def __init__(self, model: KoopmanModel, vehicle: Vehicle, response: float) -> None:
        data, count = model.statistics, len(model.state_names)
        self._names, span = model.state_names, (data.high - data.low)[:count]
        margin = FAR * span + 10 * data.sensor_noise + 1e-6
        self._ranges = [
            (index, float(data.low[index] - margin[index]), float(data.high[index] + margin[index]))
            for index in np.flatnonzero(~model.invariant & ~model.wraps).tolist()
        ]
        # A miss is measured against what full inputs, or the usual motion, change in one step.
        settled = np.array([model.memory.settled(unit) for unit in np.eye(len(vehicle.inputs))]).T
        authority = np.abs(model.B_b[:count] + data.slope[:, count:] @ settled) @ half_ranges(vehicle)
        yardstick = np.maximum(authority, 2 * data.motion) + data.process_noise + 1e-9
        # Currents move the invariant states without anything being wrong.
        judged = np.flatnonzero(~model.invariant | model.invariant.all()).tolist()
        self._scales = [(index, 1 / float(yardstick[index])) for index in judged]
        self._window = max(10.0, response)
        self._misses, self._missing = [0.0] * len(judged), 0
        self.error = 0.0  # the largest averaged miss, as a share of its yardstick
        self.alarms: dict[str, str] = {}

    def watch(self, state: list[float], miss: Array) -> None:
        """Take one measurement, and how far the model missed it."""
        alarms, misses, share = {}, miss.tolist(), 1 / self._window
        for index, low, high in self._ranges:
            if not low <= state[index] <= high:
                alarms["outside_data"] = f"{self._names[index]} = {state[index]:.3g} is far outside the training data"
        averages = self._misses
        for slot, (index, scale) in enumerate(self._scales):
            value = misses[index] * scale  # capped, so that one spike cannot raise the alarm
            averages[slot] += share * ((value if -3 < value < 3 else 3 if value > 0 else -3) - averages[slot])
        self.error = max(max(averages), -min(averages))
        self._missing = self._missing + 1 if self.error > MISMATCH else 0
        if self._missing > self._window:
            name = self._names[self._scales[int(np.abs(averages).argmax())][0]]
            alarms["model_mismatch"] = f"predictions of {name} keep missing: is an actuator reversed or stuck?"
        self.alarms = alarms
