"""The relifted predictor: lift, take one step of the core, and lift again."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .lifting import Lifting
from .memory import Memory


@dataclass(frozen=True)
class Dynamics:
    """x' - x = weights @ [lift(core), u], with the memory following exactly."""

    lifting: Lifting
    memory: Memory
    weights: Array

    def __post_init__(self) -> None:
        states, size = self.memory.states, self.lifting.size
        decay, from_inputs, from_changes = self.memory.matrices
        spread = np.vstack([np.eye(states), from_changes])
        carry = np.eye(self.lifting.core_size)
        carry[states:, states:] = decay
        drive = spread @ self.weights[:, size:]
        drive[states:] += from_inputs
        self.__dict__.update(_parts=(carry, spread, drive))

    @property
    def parts(self) -> tuple[Array, Array, Array]:
        """core' = carry @ core + spread @ (weights on the lift) @ lift + drive @ u."""
        return self.__dict__["_parts"]

    def step(self, lifted: Array, inputs: Array) -> Array:
        """Return the next cores from lifted ones."""
        carry, spread, drive = self.parts
        change = lifted @ self.weights[:, : self.lifting.size].T
        return lifted[..., : len(carry)] @ carry.T + change @ spread.T + inputs @ drive.T

    def linearise(self, cores: Array) -> tuple[Array, Array]:
        """Return (slopes, rests): near each core, the state changes by slope @ core + rest, plus the inputs' part."""
        lifted = self.lifting(cores)
        weights = self.weights[:, : self.lifting.size]
        slopes = self.lifting.pull_back(lifted, weights[None])
        return slopes, lifted @ weights.T - (slopes @ cores[..., None])[..., 0]

    def roll(self, cores: Array, inputs: Array) -> Array:
        """Predict states (k, H, n) from cores (k, core_size) and inputs (k, H, m)."""
        states = np.empty((*inputs.shape[:2], self.memory.states))
        with np.errstate(all="ignore"):  # an unstable candidate overflows, and scores accordingly
            for index in range(inputs.shape[1]):
                cores = self.step(self.lifting(cores), inputs[:, index])
                states[:, index] = cores[:, : self.memory.states]
        return states
