"""The relifted predictor: lift, take one step of the augmented state, and lift again."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from .lifting import Lifting
from .memory import Memory, StateSpace


@dataclass(frozen=True)
class Dynamics:
    """x' - x = weights @ [lift(s), u], where s is the augmented state, [x, memory]. The memory follows exactly."""

    lifting: Lifting
    memory: Memory
    weights: Array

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

    def linearise(self, augmented: Array) -> tuple[Array, Array]:
        """Return (slopes, rests): near each s, the state changes by slope @ s + rest, plus the inputs' part."""
        lifted = self.lifting(augmented)
        weights = self.weights[:, : self.lifting.size]
        slopes = self.lifting.pull_back(lifted, weights[None])
        return slopes, lifted @ weights.T - (slopes @ augmented[..., None])[..., 0]

    def roll(self, augmented: Array, inputs: Array) -> Array:
        """Predict states (k, H, n) from augmented states (k, augmented_size) and inputs (k, H, m)."""
        states = np.empty((*inputs.shape[:2], self.memory.states))
        with np.errstate(all="ignore"):  # an unstable candidate overflows, and scores accordingly
            for index in range(inputs.shape[1]):
                augmented = self.step(self.lifting(augmented), inputs[:, index])
                states[:, index] = augmented[:, : self.memory.states]
        return states
