"""Unbroken runs on the model's time grid, and their split into blocks for fitting and validation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...vehicle import Vehicle

FOLDS = 5
GOLDEN = (5**0.5 - 1) / 2
MIN_STEPS = 20
HORIZON = 40
WARM_UP = 30


@dataclass(frozen=True, eq=False)
class Episode:
    """States (k + 1, n), angles unwrapped, and the inputs (k, m) that act between them."""

    states: Array
    inputs: Array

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


def cut_blocks(episodes: Sequence[Episode], horizon: int, warm_up: int, delay: int = 0) -> list[Block]:
    """Cut episodes into blocks of time, leaving out each one's first steps while its memory fills."""
    length = max(2 * horizon, min(steps(episodes) // 50, 20 * horizon))
    blocks = []
    for episode in episodes:
        first = max(min(warm_up, len(episode) // 10), delay)  # until then, commands from before the episode act
        if first >= len(episode):
            continue
        edges = np.linspace(first, len(episode), max(1, round((len(episode) - first) / length)) + 1).astype(int)
        blocks += [Block(episode, int(start), int(stop)) for start, stop in zip(edges, edges[1:], strict=False)]
    return blocks


def hold_out(blocks: Sequence[Block], horizon: int, count: int = 1) -> list[list[Block]]:
    """Return up to `count` groups of blocks to hold out in turn, each a fifth of those that span the horizon."""
    long = [block for block in blocks if len(block) >= horizon]
    if count == 1 and len(long) >= 4 * FOLDS:  # every fifth would keep step with the legs of a regular mission
        return [[block for index, block in enumerate(long, 1) if index * GOLDEN % 1 < 1 / FOLDS]]
    groups = [long[(first + 2) % FOLDS :: FOLDS] for first in range(FOLDS)]
    return [group for group in groups if group][:count]


def without(blocks: Sequence[Block], others: Sequence[Block]) -> list[Block]:
    """Return the blocks that are not among `others`."""
    left_out = set(others)
    return [block for block in blocks if block not in left_out]


def thin(blocks: Sequence[Block], most: int) -> list[Block]:
    """Keep evenly spread blocks that hold about `most` steps."""
    count = max(1, min(len(blocks), len(blocks) * most // steps(blocks)))
    return [blocks[index] for index in np.linspace(0, len(blocks) - 1, count).astype(int)]


def plan_validation(vehicle: Vehicle, episodes: Sequence[Episode], delay: int = 0) -> tuple[int, list[Block]]:
    """Return the horizon of validation, in steps, and the blocks. Refuse data too scant to validate."""
    total = steps(episodes)
    if total < MIN_STEPS:
        raise InputError(
            f"only {total} usable steps of {vehicle.period:g} s, and training needs {MIN_STEPS}. "
            f"Record for longer, or check the period in {vehicle.source}."
        )
    settings = vehicle.model
    forgetful = settings.input_lags == () and not settings.state_lags and not settings.input_delay
    delay = min(delay, max(map(len, episodes)) // 2)
    horizon = settings.horizon or max(2, min(HORIZON, total // 20))
    while True:
        blocks = cut_blocks(episodes, horizon, 0 if forgetful else WARM_UP, delay)
        long = [block for block in blocks if len(block) >= horizon]
        if horizon == 1 or (len(long) >= 2 and 2 * steps(long) >= steps(blocks)):
            return horizon, blocks
        horizon = horizon * 3 // 4 or 1


def halves(blocks: Sequence[Block]) -> list[list[Block]]:
    """Return four halves of some blocks: the early and the late, and two that take turns by quarters."""
    edges = np.linspace(0, len(blocks), 5).round().astype(int)
    first, second, third, last = (list(blocks[start:stop]) for start, stop in zip(edges, edges[1:], strict=False))
    return [half for half in (first + second, third + last, first + third, second + last) if half]
