"""Estimates of the augmented state, [state, memory], from measurements and the inputs that acted."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.linalg.lapack import dgetrf, dgetri

from ...arrays import Array, wrap
from ...koopman.model import KoopmanModel
from ...koopman.plane import rotation
from ...koopman.tangent import Tangent

FIRST_DOUBT = 0.3  # of a state's usual motion: how large a disturbance may be at the start
JUMP = 30  # a measurement this many usual steps from its prediction is a jump, not a miss
WAVE_DAMPING = 0.005  # of critical: a wave's phase and height may wander over some thirty of its periods


class Correction(NamedTuple):
    """One update of the filter, by the states that were `seen`: their innovations and covariance, and the gain."""

    seen: Array | slice
    innovation: Array
    spread: Array
    gain: Array  # (seen, the filter's vector)


class Noises(NamedTuple):
    """Covariances: of a step of the filter's vector, which is the augmented state and the disturbance; of a sample."""

    process: Array
    sensor: Array

    @classmethod
    def of(cls, model: KoopmanModel, tangent: Tangent, noise: Array, adaptation: float) -> "Noises":
        """The disturbance wanders by the share `adaptation` of the process noise each step."""
        data, increment_matrix = model.statistics, tangent.increment_matrix
        process = np.maximum(data.process_noise, np.maximum(0.02 * data.motion, 0.02 * noise)) + 1e-12
        steps = block_diag(increment_matrix * process**2 @ increment_matrix.T, np.diag(adaptation * process) ** 2)
        return cls(steps, np.diag(noise**2 + 1e-4 * process**2))


class Follower:
    """Takes measurements as they are and keeps the memory, as the paper's controller does.

    `miss` is how far the state's last change was from the model's, and `bias` is its steady part. `guessed` marks
    the entries of the first state that were not measured.
    """

    def __init__(
        self, model: KoopmanModel, tangent: Tangent, noise: Array, state: Array, inputs: Array, guessed: Array
    ) -> None:
        self._model, self._tangent, self._count = model, tangent, len(state)
        self._angles = np.flatnonzero(model.wraps).tolist()
        data = model.statistics
        spans = (data.high - data.low)[: self._count] * ~model.invariant
        self._jump = np.maximum(JUMP * (data.motion + data.process_noise + noise), spans / 2) + 1e-9
        self._usual_miss = noise + data.process_noise + 0.02 * data.motion + 1e-12
        self.augmented = model.first_augmented(state, inputs)
        self.disturbance, self.miss, self.bias = np.zeros((3, self._count))
        self._input_matrix = model.B_b[: self._count].copy()

    def take_over(self, earlier: "Follower") -> None:
        """Go on from another's estimate."""
        self.augmented, self.bias, self.miss = earlier.augmented, earlier.bias, earlier.miss

    def advance(self, inputs: list[float], free_response: Array | None = None) -> None:
        """Predict one step. `free_response` is the next state with no input, if that is known already."""
        if free_response is None or len(self.augmented) > self._count:
            self.augmented = self._model.dynamics.step(self._model.lifting(self.augmented), np.array(inputs))
        else:
            self.augmented = free_response + self._input_matrix.dot(inputs)

    def correct(self, state: Array, fresh: Array | None = None) -> None:
        """Take a measurement. `fresh` marks the states that are new, where not all are."""
        self.miss = self.innovation(state) if fresh is None else self.innovation(state) * fresh
        self.bias = self.bias + 0.05 * (self.miss - self.bias)
        if len(self.augmented) > self._count or fresh is not None:
            self.augmented = self.augmented + self._tangent.increment_matrix @ (
                self.miss * (np.abs(self.miss) < self._jump)
            )
            state = state if fresh is None else np.where(fresh, state, self.augmented[: self._count])
        self.augmented[: self._count] = state

    def ahead(self, in_flight: list[list[float]]) -> Array:
        """Return the augmented state once some more inputs have acted."""
        tangent, augmented = self._tangent, self.augmented
        transition, constant = tangent.at(augmented)
        constant = constant + tangent.increment_matrix @ self.disturbance
        for inputs in in_flight:
            augmented = transition @ augmented + constant + tangent.input_matrix @ inputs
        return augmented

    def move(self, shift: Array) -> None:
        """Shift the state alone, as for a new position fix."""
        self.augmented[: self._count] += shift

    def unlearn(self, index: int, bias: float) -> None:
        """Put back a state's steady error, which a frozen sensor has spoiled."""
        self.bias[index] = bias

    def innovation(self, state: Array) -> Array:
        """Return a measurement less its prediction."""
        innovation = state - self.augmented[: self._count]
        for index in self._angles:
            innovation[index] = wrap(innovation.item(index))
        return innovation

    def misfit(self, state: Array) -> float:
        """Return the squared innovation, in units of the usual one."""
        return float(np.nansum((self.innovation(state) / self._usual_miss) ** 2))

    def leaps(self, state: Array) -> Array:
        """Mark the samples that no step of the same run could have led to."""
        return np.abs(self.innovation(state)) > self._jump


class Observer(Follower):
    """An extended Kalman filter on the augmented state and on a steady disturbance of each state's change.

    The disturbance takes up currents, trim and the model's own bias, so none leaves an offset. After those two,
    the filter's vector may have waves: pairs of entries that turn, of which the first adds to one state's sensor.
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
        super().__init__(model, tangent, noise, state, inputs, guessed)
        data, increment_matrix, size = model.statistics, tangent.increment_matrix, len(self.augmented)
        self._process, self._sensor = Noises.of(model, tangent, noise, adaptation)
        self._transition = np.eye(size + self._count)
        self._transition[:size, size:] = increment_matrix
        deviations = np.sqrt(self._process.diagonal())
        process, wander = deviations[: self._count], deviations[size:]
        first = noise + process + guessed * (data.high - data.low)[: self._count] / 4
        doubts = [first, np.zeros(size - self._count), FIRST_DOUBT * data.motion + wander]
        self._first = np.diag(np.concatenate(doubts) ** 2)
        self._covariance = self._first
        self._inputs, self._input_matrix = inputs, tangent.input_matrix
        self._disturbed, self._waving = slice(size, size + self._count), slice(size + self._count, None)
        self.waves, self._wave_output = np.zeros(0), np.eye(self._count, 0)
        self.correction: Correction | None = None

    def take_over(self, earlier: Follower) -> None:
        super().take_over(earlier)
        self.disturbance = earlier.disturbance
        if isinstance(earlier, Observer):
            shared, self._covariance = slice(self._waving.start), self._covariance.copy()
            self._covariance[shared, shared] = earlier._covariance[shared, shared]

    def make_room_for_waves(self, states: Sequence[int]) -> None:
        """Add a silent wave to the sensor of each of these states."""
        self._transition, self._process, self._first, self._covariance = (
            np.pad(matrix, (0, 2 * len(states)))
            for matrix in (self._transition, self._process, self._first, self._covariance)
        )
        self.waves, self._wave_output = np.zeros(2 * len(states)), np.zeros((self._count, 2 * len(states)))
        self._wave_output[states, np.arange(0, len(self.waves), 2)] = 1

    def tune_wave(self, slot: int, turn: float, height: float) -> None:
        """Give a wave its angle in each step and its amplitude. With none, it is silent."""
        pair = slice(self._waving.start + 2 * slot, self._waving.start + 2 * slot + 2)
        begins, kept = not self._transition[pair, pair].any(), math.exp(-WAVE_DAMPING * turn)
        self._transition[pair, pair] = kept * rotation(turn) * bool(height)
        self._process[pair, pair] = (1 - kept**2) * height**2 / 2 * np.eye(2)
        if begins and height:  # the estimate has been following it
            self._covariance = self._covariance.copy()
            self._covariance[pair, pair] = height**2 * np.eye(2)
            self._covariance[: self._count, : self._count] += np.diag(height**2 * self._wave_output[:, 2 * slot])

    def innovation(self, state: Array) -> Array:
        return super().innovation(state - self._wave_output.dot(self.waves) if len(self.waves) else state)

    def sensed(self, vectors: Array) -> Array:
        """Return H v: what the sensors show of some columns of the filter's vector."""
        direct = vectors[: self._count]
        return direct + self._wave_output.dot(vectors[self._waving]) if len(self.waves) else direct

    def carried(self, vectors: Array, inputs: Array) -> Array:
        """Return F v + B u, for some columns of each, by the Jacobians of the last step."""
        moved = self._transition.dot(vectors)
        moved[: len(self.augmented)] += self._input_matrix.dot(inputs)
        return moved

    def shift(self, change: Array) -> None:
        """Add to the filter's vector."""
        self.augmented = self.augmented + change[: len(self.augmented)]
        self.bias = self.disturbance = self.disturbance + change[self._disturbed]
        if len(self.waves):
            self.waves = self.waves + change[self._waving]

    def advance(self, inputs: list[float], free_response: Array | None = None) -> None:
        size, self._inputs = len(self.augmented), np.array(inputs)
        transition, constant = self._tangent.at(self.augmented)
        jacobian = self._transition
        jacobian[:size, :size] = transition
        moved = jacobian[:size].dot(np.concatenate((self.augmented, self.disturbance, self.waves)))
        self.augmented = moved + constant + self._input_matrix.dot(self._inputs)
        self._spread(self._process)

    def _spread(self, process: Array) -> None:
        """Move the covariance and the waves on by a step."""
        self._covariance = self._transition.dot(self._covariance).dot(self._transition.T)
        self._covariance += process
        if len(self.waves):
            self.waves = self._transition[self._waving, self._waving].dot(self.waves)

    def correct(self, state: Array, fresh: Array | None = None) -> None:
        innovation, count = self.innovation(state) if fresh is None else self.innovation(state) * fresh, self._count
        usable, seen, self.correction = np.abs(innovation) < self._jump, None, None
        if fresh is not None or False in usable.tolist():
            seen = np.flatnonzero(usable if fresh is None else usable & fresh)
            if (usable | self._model.invariant).all():  # a new position fix changes nothing else
                self.augmented[:count] = np.where(usable, self.augmented[:count], state)
            else:
                self._covariance = self._covariance * np.nan
        if not math.isfinite(self._covariance.item(0) + self._covariance.item(-1)):
            self._restart(state)
            self.miss = np.nan_to_num(innovation)
            return
        change = self._update(innovation, seen)
        self.miss = change[:count] + self.disturbance
        self.shift(change)
        for index in self._angles:  # keep each angle on the same turn as its measurement
            self.augmented[index] += math.tau * round((state.item(index) - self.augmented.item(index)) / math.tau)

    def _update(self, innovation: Array, seen: Array | None) -> Array:
        """Shrink the covariance by the states that are `seen`, by default all, and return the estimate's change."""
        across = self.sensed(self._covariance)
        spread = self.sensed(across.T) + self._sensor
        if seen is not None:
            if not len(seen):
                return np.zeros(len(self._covariance))
            across, innovation, spread = across[seen], innovation[seen], spread[np.ix_(seen, seen)]
        gain = dgetri(*dgetrf(spread)[:2])[0].dot(across)
        self.correction = Correction(slice(None) if seen is None else seen, innovation, spread, gain)
        covariance = self._covariance - across.T.dot(gain)
        self._covariance = covariance + covariance.T
        self._covariance *= 0.5
        return innovation.dot(gain)

    def _restart(self, state: Array) -> None:
        self.augmented, self._covariance = self._model.first_augmented(state, self._inputs), self._first
        self.disturbance, self.waves = np.zeros(self._count), np.zeros(len(self.waves))
        self.bias = self.disturbance
