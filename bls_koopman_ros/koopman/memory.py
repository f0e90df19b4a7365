"""Linear memory of past inputs and states, which stands in for lags and for states that are not measured."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array


class StateSpace(NamedTuple):
    """s' = A s + G d + B u, where d is the increment of the measured state."""

    state_matrix: Array  # A
    increment_matrix: Array  # G
    input_matrix: Array  # B


@dataclass(frozen=True)
class Memory:
    """memory' = decay @ memory + from_inputs @ u + from_changes @ (x' - x). Lags and delay are in periods.

    In order it holds a delay line of the inputs, low-pass filters of the delayed inputs, and high-pass
    filters of the states. A high-pass filter does not see a state's level, so invariance is kept.
    """

    states: int
    inputs: int
    input_lags: tuple[float, ...] = ()
    state_lags: tuple[float, ...] = ()
    delay: int = 0

    @property
    def input_size(self) -> int:
        return self.inputs * (self.delay + len(self.input_lags))

    @property
    def size(self) -> int:
        return self.input_size + self.states * len(self.state_lags)

    @cached_property
    def matrices(self) -> StateSpace:
        keep = np.exp(-1 / np.array(self.input_lags))
        taps = self.delay + len(keep)
        line = np.zeros((taps, 1 + taps))  # one input's taps, from [u, taps]
        line[: self.delay, : self.delay] = np.eye(self.delay)
        line[self.delay :, self.delay] = 1 - keep
        line[self.delay :, 1 + self.delay :] = np.diag(keep)
        lines = np.kron(line, np.eye(self.inputs))
        split = self.input_size
        decay = np.zeros((self.size, self.size))
        decay[:split, :split] = lines[:, self.inputs :]
        decay[split:, split:] = np.diag(np.repeat(np.exp(-1 / np.array(self.state_lags)), self.states))
        from_inputs = np.zeros((self.size, self.inputs))
        from_inputs[:split] = lines[:, : self.inputs]
        from_changes = np.zeros((self.size, self.states))
        from_changes[split:] = np.tile(np.eye(self.states), (len(self.state_lags), 1))
        return StateSpace(decay, from_changes, from_inputs)

    def settled(self, inputs: Array) -> Array:
        """Return the memory after a long time at rest with these inputs."""
        memory = np.zeros(self.size)
        memory[: self.input_size] = np.tile(inputs, self.input_size // self.inputs)
        return memory

    def augment(self, states: Array, inputs: Array, first: Array | None = None) -> Array:
        """Return [state, memory] at each row of a history."""
        if not self.size:
            return states
        decay, from_changes, from_inputs = self.matrices
        driven = inputs[: len(states) - 1] @ from_inputs.T + np.diff(states, axis=0) @ from_changes.T
        memory = np.vstack([self.settled(inputs[0]) if first is None else first, driven])
        shift = 1
        while shift < len(memory) and np.abs(decay).max() > 1e-17:  # a prefix scan: log(rows) products
            memory[shift:] += memory[:-shift] @ decay.T
            decay, shift = decay @ decay, 2 * shift
        return np.hstack([states, memory])
