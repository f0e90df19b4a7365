"""Multi-step prediction error on windows cut from blocks of time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array, rms
from ...koopman.memory import Memory
from .episodes import Block

# Errors below this share of hold-the-last-value's count as equal, so that exact fits tie.
FLOOR = 1e-4


def block_rows(blocks: Sequence[Block], memory: Memory) -> Iterator[tuple[Array, Array]]:
    """Yield each block's augmented states (k + 1) and inputs (k). Memory runs on from the start of the episode."""
    episode, augmented = None, np.empty(0)
    for block in blocks:
        if block.episode is not episode:
            episode = block.episode
            augmented = memory.augment(episode.states, episode.inputs)
        yield augmented[block.start : block.stop + 1], episode.inputs[block.start : block.stop]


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
    """Starting augmented states (k, augmented_size), then inputs (k, H, m) and the measured states (k, H, n)."""

    augmented: Array
    inputs: Array
    states: Array

    @classmethod
    def cut(cls, blocks: Sequence[Block], memory: Memory, horizon: int, most: int) -> "Windows":
        """Take at most `most` evenly spread windows, none leaving its block."""
        edges = np.cumsum([0] + [max(0, len(block) - horizon + 1) for block in blocks])
        chosen = np.unique(np.linspace(0, edges[-1] - 1, most).astype(int))
        parts = []
        for index, (augmented, inputs) in enumerate(block_rows(blocks, memory)):
            starts = chosen[(chosen >= edges[index]) & (chosen < edges[index + 1])] - edges[index]
            rows = starts[:, None] + np.arange(horizon)
            parts.append((augmented[starts], inputs[rows], augmented[rows + 1, : memory.states]))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def held(self) -> Array:
        """The prediction that nothing changes."""
        return self.augmented[:, None, : self.states.shape[2]]

    @cached_property
    def motion(self) -> Array:
        """Each state's error if its last value is held: the yardstick for the others."""
        return np.maximum(rms(self.states - self.held, axis=(0, 1)), 1e-9 * (1 + np.abs(self.states).max(axis=(0, 1))))

    def errors(self, predicted: Array) -> Array:
        """Return the RMS error (H, n) at each step ahead."""
        with np.errstate(all="ignore"):
            return np.minimum(np.nan_to_num(rms(predicted - self.states, axis=0), nan=1e100), 1e100)

    def relative(self, predicted: Array) -> Array:
        """Return each state's error over the whole horizon, as a share of `motion`."""
        return np.maximum(rms(self.errors(predicted), axis=0) / self.motion, FLOOR)

    def score(self, predicted: Array) -> float:
        """Return the geometric mean of `relative`, in which a tenth off any one state counts the same."""
        return float(np.exp(np.log(self.relative(predicted)).mean()))


@dataclass(frozen=True)
class Comparison:
    """Several methods' predictions (k, H, n) of the same windows."""

    windows: Windows
    predictions: dict[str, Array]

    @classmethod
    def of(cls, windows: Sequence[Windows], **predictions: Sequence[Array]) -> "Comparison":
        """Join groups of windows, and add hold-the-last-value as a method."""
        whole = Windows(
            *(np.concatenate([getattr(group, part) for group in windows]) for part in ("augmented", "inputs", "states"))
        )
        joined = {method: np.concatenate(parts) for method, parts in predictions.items()}
        return cls(whole, {**joined, "hold": np.broadcast_to(whole.held, whole.states.shape)})

    def errors(self, method: str) -> Array:
        """Return a method's RMS error (H, n) at each step ahead."""
        return self.windows.errors(self.predictions[method])

    def score(self, method: str) -> float:
        return self.windows.score(self.predictions[method])
