"""Training samples: snapshot pairs for least squares, and windows for multi-step prediction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...koopman.dynamics import LEAD_IN, Dynamics
from ...koopman.memory import Memory
from .episodes import Block


def _augmented(blocks: Sequence[Block], memory: Memory) -> Iterator[tuple[Block, Array]]:
    """Yield each block with the augmented states of its whole episode."""
    episode, augmented = None, np.empty(0)
    for block in blocks:
        if block.episode is not episode:
            episode = block.episode
            augmented = memory.augment(episode.states, episode.inputs)
        yield block, augmented


def block_rows(blocks: Sequence[Block], memory: Memory) -> Iterator[tuple[Array, Array]]:
    """Yield each block's augmented states (k + 1) and inputs (k). Memory runs on from the start of the episode."""
    for block, augmented in _augmented(blocks, memory):
        yield augmented[block.start : block.stop + 1], block.episode.inputs[block.start : block.stop]


class Pairs(NamedTuple):
    """Equations (2) and (4) to (7): the snapshots X and U, a row for each step, and Y as its change from X."""

    augmented: Array
    inputs: Array
    changes: Array


def pairs(blocks: Sequence[Block], memory: Memory) -> Pairs:
    """Return every step of some blocks."""
    parts = [
        (augmented[:-1].copy(), inputs, np.diff(augmented[:, : memory.states], axis=0))
        for augmented, inputs in block_rows(blocks, memory)
    ]
    return Pairs(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Windows:
    """Stretches of H steps to predict, each with the history before it."""

    history: Array  # (k, L + 1, augmented_size), up to the start
    past_inputs: Array  # (k, L, m); NaN before the episode began
    inputs: Array  # (k, H, m)
    states: Array  # (k, H + 1, n), as measured from the start on
    blocks: Array  # (k,): the index of each window's block
    flown: Array  # (k,): whether our own controller flew it

    @classmethod
    def cut(cls, blocks: Sequence[Block], memory: Memory, horizon: int, most: int) -> "Windows":
        """Take at most `most` evenly spread windows, none leaving its block."""
        edges = np.cumsum([0] + [max(0, len(block) - horizon + 1) for block in blocks])
        chosen, parts = np.unique(np.linspace(0, edges[-1] - 1, most).astype(int)), []
        for index, (block, augmented) in enumerate(_augmented(blocks, memory)):
            starts = block.start + chosen[(chosen >= edges[index]) & (chosen < edges[index + 1])] - edges[index]
            past, ahead = starts[:, None] + np.arange(-LEAD_IN, 1), starts[:, None] + np.arange(horizon + 1)
            inputs, before = block.episode.inputs, np.maximum(past, 0)
            past_inputs = np.where(past[:, :-1, None] < 0, np.nan, inputs[before[:, :-1]])
            states = augmented[ahead, : memory.states]
            marks = np.full(len(starts), index), np.full(len(starts), block.episode.flown)
            parts.append((augmented[before], past_inputs, inputs[ahead[:, :-1]], states, *marks))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def starts(self, dynamics: Dynamics) -> Array:
        """Return the augmented states that a model's predictions start from."""
        return dynamics.filtered(self.history, self.past_inputs)

    def predicted(self, dynamics: Dynamics) -> Array:
        """Return the relifted predictions (k, H, n)."""
        return dynamics.roll(self.starts(dynamics), self.inputs)

    def observed(self, dynamics: Dynamics) -> Array:
        """Return the same with a steady disturbance, as an observer has: the mean miss of the steps before."""
        count, size = dynamics.memory.states, self.history.shape[2]
        with np.errstate(all="ignore"):
            after = dynamics.advance(self.history[:, :-1].reshape(-1, size), np.vstack(list(self.past_inputs)))
        missed = np.nan_to_num(self.history[:, 1:] - after.reshape(len(self.history), -1, size))[..., :count]
        push = missed.mean(axis=1) @ dynamics.matrices.increment_matrix.T
        return dynamics.roll(self.starts(dynamics), self.inputs, push)
