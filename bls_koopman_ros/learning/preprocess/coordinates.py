"""From a recording's signals to those that the model is fitted to."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...koopman.curves import Curves
from ...koopman.dynamics import Dynamics
from ...koopman.idle import IdleDirections
from ..data.episodes import Block, Episode, as_episodes, sample
from .input_subspace import confining


class Coordinates:
    """Inputs as their effects through some curves, less the little that moved along the idle directions.

    Where those directions stood is learned from the `training` blocks.
    """

    def __init__(self, curves: Curves, idle: IdleDirections, training: Sequence[Block]) -> None:
        effects = curves.effect(sample(as_episodes(training))[1])
        self.curves = curves
        self.idle = IdleDirections(idle.rows, idle.rows @ effects.mean(axis=0)) if curves else idle
        self.matrix, self.offset = confining(self.idle, effects)
        self._episodes: dict[Episode, Episode] = {}

    def __call__(self, blocks: Sequence[Block]) -> list[Block]:
        """Return the same blocks of time in these coordinates."""
        if not (self.curves or len(self.idle.rows)):
            return list(blocks)
        for episode in {block.episode for block in blocks} - self._episodes.keys():
            inputs = self.curves.effect(episode.inputs) @ self.matrix.T + self.offset
            self._episodes[episode] = replace(episode, inputs=inputs)
        return [replace(block, episode=self._episodes[block.episode]) for block in blocks]

    def confined(self, dynamics: Dynamics) -> Dynamics:
        """Return the same model of the data, with no linear effect along the idle directions."""
        if not len(self.idle.rows):
            return dynamics
        memory, weights = dynamics.memory, dynamics.weights.copy()
        taps = np.r_[memory.states : memory.states + memory.input_size, -memory.inputs : 0]
        blocks = weights[:, taps].reshape(len(weights), -1, memory.inputs)
        weights[:, dynamics.lifting.constant] += blocks.sum(axis=1) @ self.offset
        weights[:, taps] = (blocks @ self.matrix).reshape(len(weights), -1)
        return replace(dynamics, weights=weights)
