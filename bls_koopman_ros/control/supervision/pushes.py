"""What the controlled inputs do to each state's change, by the model. A dead actuator misses by just that."""

from collections import deque

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from ..scales import dead_levels, watch_stride


class Pushes:
    """`settled` is (states, inputs), for a unit step. While the lags fill, a push may be many times that."""

    def __init__(self, model: KoopmanModel, vehicle: Vehicle, earlier: "Pushes | None") -> None:
        count, stride = len(model.state_names), watch_stride(vehicle)
        controlled, (decay, _, _) = [signal.controlled for signal in vehicle.inputs], model.memory.matrices
        self._filled = np.array([model.memory.settled(unit) for unit in np.eye(len(controlled))[controlled]]).T
        self._shown, self._decay = model.statistics.slope[:, count:], np.linalg.matrix_power(decay, stride)
        self.settled = model.B_b[:count, controlled] + self._shown @ self._filled
        self._dead = dead_levels(vehicle)
        self._sent: deque[Array] = deque(earlier._sent if earlier else (), 1 + vehicle.delay_steps // stride)
        self._memory: Array = earlier._memory if earlier else np.zeros(len(decay))
        self.passing = np.zeros(count)

    def advance(self, command: list[float]) -> None:
        """Take one sample's command. `passing` is then the part of the push that fades as the lags fill."""
        self._sent.append(np.array(command))
        if len(self._memory):
            filled = self._filled.dot(self._sent[0])
            lacking = self._memory - filled
            self.passing, self._memory = self._shown.dot(lacking), filled + self._decay.dot(lacking)

    @property
    def whole(self) -> Array:
        """The present push, over that of dead actuators."""
        return self.settled @ (self._sent[0] - self._dead) + self.passing
