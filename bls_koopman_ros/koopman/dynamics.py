"""The relifted predictor: lift, take one step of the augmented state, and lift again."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from .lifting import Lifting
from .memory import Memory, StateSpace

LEAD_IN = 16  # steps of history that the start of a prediction is filtered over


@dataclass(frozen=True)
class Dynamics:
    """x' - x = weights @ [lift(s), u], where s is the augmented state, [x, memory]. The memory follows exactly.

    Beyond their reach the nodes stand still, and the change of state runs on with the further slope `extrapolation`.
    `start_gains` are those of the filter that a prediction starts from. With none, it starts from the last sample.
    """

    lifting: Lifting
    memory: Memory
    weights: Array
    extrapolation: Array | None = None  # (states, augmented_size)
    start_gains: Array | None = None

    @cached_property
    def matrices(self) -> StateSpace:
        states, size = self.memory.states, self.lifting.size
        memory = self.memory.matrices
        increment_matrix = np.vstack([np.eye(states), memory.increment_matrix])
        state_matrix = np.eye(self.lifting.augmented_size)
        state_matrix[states:, states:] = memory.state_matrix
        input_matrix = increment_matrix @ self.weights[:, size:]
        input_matrix[states:] += memory.input_matrix
        return StateSpace(state_matrix, increment_matrix, input_matrix)

    def transition(self, slope: Array) -> Array:
        """Return A + G S: the Jacobian of a step, where the state's increment has the slope S."""
        return self.matrices.state_matrix + self.matrices.increment_matrix @ slope

    def step(self, lifted: Array, inputs: Array) -> Array:
        """Equations (1) and (3), as learned: return the next augmented states from lifted ones."""
        state_matrix, increment_matrix, input_matrix = self.matrices
        increment = lifted @ self.weights[:, : self.lifting.size].T
        unforced = lifted[..., : len(state_matrix)] @ state_matrix.T + increment @ increment_matrix.T
        return unforced + inputs @ input_matrix.T

    def advance(self, augmented: Array, inputs: Array) -> Array:
        """Return the next augmented states."""
        after = self.step(self.lifting(augmented), inputs)
        if self.extrapolation is not None:
            low, high = self.lifting.reach
            beyond = augmented - np.minimum(np.maximum(augmented, low), high)
            after += beyond @ self.extrapolation.T @ self.matrices.increment_matrix.T
        return after

    def filtered(self, history: Array, inputs: Array) -> Array:
        """Return the last of some measured augmented states (k, L + 1, size), less most of the sensors' noise.

        `inputs` (k, L, m) acted between them, and are NaN before a history begins.
        """
        if self.start_gains is None:
            return history[:, -1]
        augmented, count, increment_matrix = history[:, 0], self.memory.states, self.matrices.increment_matrix
        with np.errstate(all="ignore"):
            for index in range(inputs.shape[1]):
                predicted, measured = self.advance(augmented, inputs[:, index]), history[:, index + 1]
                augmented = predicted + (self.start_gains * (measured - predicted)[:, :count]) @ increment_matrix.T
                augmented = np.where(np.isfinite(augmented).all(axis=1, keepdims=True), augmented, measured)
        return augmented

    def linearise(self, augmented: Array) -> tuple[Array, Array]:
        """Return (slopes, rests): near each s, the state changes by slope @ s + rest, plus the inputs' part."""
        lifted = self.lifting(augmented)
        weights = self.weights[:, : self.lifting.size]
        slopes = self.lifting.slopes(lifted, weights)
        return slopes, lifted @ weights.T - (slopes @ augmented[..., None])[..., 0]

    def roll(self, augmented: Array, inputs: Array, push: Array | float = 0.0) -> Array:
        """Predict states (k, H, n) from augmented states (k, augmented_size) and inputs (k, H, m).

        `push` is added to the augmented states at each step.
        """
        states = np.empty((*inputs.shape[:2], self.memory.states))
        with np.errstate(all="ignore"):  # an unstable candidate overflows, and scores accordingly
            for index in range(inputs.shape[1]):
                augmented = self.advance(augmented, inputs[:, index]) + push
                states[:, index] = augmented[:, : self.memory.states]
        return states
