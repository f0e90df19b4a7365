"""The split of a recording into blocks of time, for training and to hold out. It comes before anything is learned."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...vehicle import Vehicle
from .episodes import Block, Episode, steps

FOLDS = 5
HELD_OUT_STEPS = 1500  # fifths are held out in turn until they add up to this; with fewer, luck decides the choices
AFFORDABLE = 2.5e6  # folds times steps times signals squared. On real data one fold's choice is a matter of luck
RESERVED = 0.1  # of the blocks, if that is two or more
GOLDEN = (5**0.5 - 1) / 2
MIN_STEPS = 20
HORIZON = 40  # steps
WARM_UP = 30  # steps at the start of an episode, in which the memory fills


@dataclass(frozen=True)
class Split:
    """Predictions are judged over `horizon` steps. Each group of `held_out` blocks is one fold of cross-validation.

    No fold sees the `reserved` blocks, so they can judge what the folds chose.
    """

    horizon: int
    blocks: list[Block]
    held_out: list[list[Block]]
    reserved: list[Block]

    def training(self, group: Sequence[Block]) -> list[Block]:
        """Return the blocks outside a group, or all of them if there are no others."""
        left_out = {*group, *self.reserved}
        return [block for block in self.blocks if block not in left_out] or self.blocks


def split(vehicle: Vehicle, episodes: Sequence[Episode]) -> Split:
    """Choose the horizon, the blocks and the folds. Refuse data too scant to validate."""
    total, settings = steps(episodes), vehicle.model
    if total < MIN_STEPS:
        raise InputError(
            f"only {total} usable steps of {vehicle.period:g} s, and training needs {MIN_STEPS}. "
            f"Record for longer, or check the period in {vehicle.source}."
        )
    forgetful = settings.input_lags == () and not settings.state_lags and not settings.input_delay
    horizon = settings.horizon or max(2, min(HORIZON, total // 20))
    while True:
        blocks = _cut(episodes, horizon, 0 if forgetful else WARM_UP)
        long = [block for block in blocks if len(block) >= horizon]
        if horizon == 1 or (len(long) >= 2 and 2 * steps(long) >= steps(blocks)):
            break
        horizon = horizon * 3 // 4 or 1
    reserved = [block for index, block in enumerate(long, 1) if (index * GOLDEN + 0.5) % 1 < RESERVED]
    reserved *= RESERVED * len(long) >= 2
    long = [block for block in long if block not in reserved]
    # Every fifth block would keep step with the legs of a regular mission, which the golden ratio does not.
    folds = [int(index * GOLDEN % 1 * FOLDS) for index in range(1, len(long) + 1)]
    groups = [[block for block, fold in zip(long, folds, strict=True) if fold == own] for own in sorted(set(folds))]
    affordable = int(AFFORDABLE / total / len(vehicle.signals) ** 2)
    return Split(horizon, blocks, groups[: max(math.ceil(FOLDS * HELD_OUT_STEPS / total), affordable)], reserved)


def halves(blocks: Sequence[Block]) -> list[list[Block]]:
    """Return four halves of some blocks: the early and the late, and two that take turns by quarters.

    Each gets half of our own flights, since those may be all that shows some input's effect.
    """
    kinds = [[block for block in blocks if block.episode.flown == flown] for flown in (False, True)]
    return [[*logged, *flown] for logged, flown in zip(*map(_halves, kinds), strict=True) if logged or flown]


def _halves(blocks: Sequence[Block]) -> list[list[Block]]:
    edges = np.linspace(0, len(blocks), 5).round().astype(int)
    first, second, third, last = (list(blocks[start:stop]) for start, stop in zip(edges, edges[1:], strict=False))
    return [first + second, third + last, first + third, second + last]


def _cut(episodes: Sequence[Episode], horizon: int, warm_up: int) -> list[Block]:
    length, blocks = max(2 * horizon, min(steps(episodes) // 50, 20 * horizon)), []
    for episode in episodes:
        first = min(warm_up, len(episode) // 10)
        edges = np.linspace(first, len(episode), max(1, round((len(episode) - first) / length)) + 1).astype(int)
        blocks += [Block(episode, int(start), int(stop)) for start, stop in zip(edges, edges[1:], strict=False)]
    return blocks
