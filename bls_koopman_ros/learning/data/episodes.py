"""Unbroken runs on the model's time grid, and blocks of time within them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array


@dataclass(frozen=True, eq=False)
class Episode:
    """States (k + 1, n), angles unwrapped, and the inputs (k, m) that act between them."""

    states: Array
    inputs: Array
    averaged: bool = False  # the inputs are each step's mean, from samples several times as quick
    flown: bool = False  # by our own controller, which may have explored

    def __len__(self) -> int:
        return len(self.inputs)


@dataclass(frozen=True, eq=False)
class Block:
    """The steps `start` to `stop` of one episode."""

    episode: Episode
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start


def steps(parts: Sequence[Episode] | Sequence[Block]) -> int:
    """Count the steps of episodes or blocks."""
    return sum(map(len, parts))


def sample(episodes: Sequence[Episode]) -> tuple[Array, Array]:
    """Return evenly spread rows of (states, inputs)."""
    stride = sample_stride(episodes)
    states = np.vstack([episode.states[:-1:stride] for episode in episodes])
    return states, np.vstack([episode.inputs[::stride] for episode in episodes])


def sample_stride(episodes: Sequence[Episode]) -> int:
    """Return the steps between the rows of `sample`."""
    return steps(episodes) // 50_000 + 1


def joined(blocks: Sequence[Block], first: int = 0) -> list[Block]:
    """Join the blocks that adjoin, and leave out the steps before `first` in each episode."""
    runs: list[Block] = []
    for block in trimmed(blocks, first):
        if runs and runs[-1].episode is block.episode and runs[-1].stop == block.start:
            block = replace(block, start=runs.pop().start)
        runs.append(block)
    return runs


def trimmed(blocks: Sequence[Block], first: int) -> list[Block]:
    """Leave out the steps before `first` in each episode, unless they are all that there is."""
    return [replace(block, start=max(block.start, first)) for block in blocks if block.stop > first] or list(blocks)


def with_warm_ups(blocks: Sequence[Block]) -> list[Block]:
    """Give each episode's first block the steps before it, which a model with no memory to fill can use."""
    earlier = [None, *(block.episode for block in blocks)]
    return [one if one.episode is last else replace(one, start=0) for one, last in zip(blocks, earlier, strict=False)]


def as_episodes(blocks: Sequence[Block]) -> list[Episode]:
    """Return each unbroken run of some blocks as an episode, which shows nothing of the steps around it."""
    return [
        Episode(run.episode.states[run.start : run.stop + 1], run.episode.inputs[run.start : run.stop])
        for run in joined(blocks)
    ]


def thin(blocks: Sequence[Block], most: int) -> list[Block]:
    """Keep evenly spread blocks that hold about `most` steps."""
    count = max(1, min(len(blocks), len(blocks) * most // steps(blocks)))
    return [blocks[index] for index in np.linspace(0, len(blocks) - 1, count).astype(int)]


def centred(episodes: Sequence[Episode]) -> list[Episode]:
    """Take inputs that were sampled at the start of each step to its middle. Held, they act half a step late."""
    return [
        one if one.averaged else replace(one, inputs=(one.inputs + np.vstack([one.inputs[1:], one.inputs[-1:]])) / 2)
        for one in episodes
    ]
