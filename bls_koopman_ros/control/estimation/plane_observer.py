"""The Kalman filter of a vehicle with a `plane`: the model moves it in body axes, and it is measured in fixed ones."""

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...koopman.plane import rotation
from ...koopman.tangent import Tangent
from .observer import Observer


class PlaneObserver(Observer):
    """Horizontal disturbances are fixed in the world, as a current or a tether is, so they outlast a turn.

    That of x and y is a drift. That of the body's velocities, if they are measured, turns against the heading.
    """

    def __init__(
        self,
        model: KoopmanModel,
        tangent: Tangent,
        noise: Array,
        state: Array,
        inputs: Array,
        guessed: Array,
        adaptation: float,
    ) -> None:
        super().__init__(model, tangent, noise, state, inputs, guessed, adaptation)
        assert model.plane
        self._axes, self._heading = model.plane.axes, model.plane.heading
        self._pushes = tangent.increment_matrix.copy()  # what each disturbance does, in body axes
        self._pushes[:, self._axes] = 0
        speeds = model.statistics.slope[self._axes, : self._count]  # each state's part in the body's motion
        spread = model.lifting.augmented_scale[: self._count]
        shares = speeds * spread / (np.linalg.norm(speeds * spread, axis=1, keepdims=True) + 1e-300)
        speeds = speeds * (np.abs(shares) > 0.6)
        measured = np.linalg.norm(speeds * spread, axis=1).max() > 0.6 * model.statistics.motion[self._axes].max()
        self._speeds = speeds * (measured and np.linalg.matrix_rank(speeds) == 2)
        self._to_speeds = np.linalg.pinv(self._speeds)

    def advance(self, inputs: list[float], free_response: Array | None = None) -> None:
        self._inputs, before, size, axes = np.array(inputs), self.augmented, len(self.augmented), self._axes
        self.augmented, transition, turn = self._step(before, self._inputs)
        swing = rotation(before[self._heading] - self.augmented[self._heading]) - np.eye(2)
        carry = np.eye(self._count) + self._to_speeds @ swing @ self._speeds
        self.disturbance = carry @ self.disturbance
        jacobian, disturbed, process = self._transition, self._disturbed, self._process.copy()
        jacobian[:size, :size], jacobian[:size, disturbed], jacobian[disturbed, disturbed] = (
            transition,
            self._pushes,
            carry,
        )
        jacobian[axes, axes] -= 1
        jacobian[axes] = turn @ jacobian[axes]
        jacobian[axes, axes] += 1
        jacobian[axes, np.add(axes, size)] = 1
        self._input_matrix = self._tangent.input_matrix.copy()
        for matrix in (self._input_matrix, process, process.T):
            matrix[axes] = turn @ matrix[axes]
        self._spread(process)

    def ahead(self, in_flight: list[list[float]]) -> Array:
        augmented = self.augmented
        for inputs in in_flight:
            augmented = self._step(augmented, np.array(inputs))[0]
        return augmented

    def _step(self, augmented: Array, inputs: Array) -> tuple[Array, Array, Array]:
        """Return the next augmented state, the model's transition, and the turn from body axes to fixed ones."""
        (transition, constant), axes = self._tangent.at(augmented), self._axes
        after = (
            transition @ augmented + constant + self._tangent.input_matrix @ inputs + self._pushes @ self.disturbance
        )
        turn = rotation((augmented[self._heading] + after[self._heading]) / 2)
        after[axes] = augmented[axes] + turn @ (after[axes] - augmented[axes]) + self.disturbance[axes]
        return after, transition, turn
