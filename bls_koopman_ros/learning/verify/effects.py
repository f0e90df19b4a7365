"""What each input does, and how well a recording can tell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...koopman.dynamics import Dynamics
from ...koopman.model import KoopmanModel
from ..data.episodes import Episode
from .evaluation import in_its_coordinates

BLOCKS = 10  # of time, for the jackknife
MOST_ROWS = 20_000


@dataclass(frozen=True)
class InputEffects:
    """`moves` (inputs, states) follow each input's `nudge`. `uncertainty` is about two standard errors of them."""

    nudges: Array
    moves: Array
    uncertainty: Array

    @property
    def known(self) -> Array:
        """Mark the effects whose sign the recording shows."""
        return np.abs(self.moves) > self.uncertainty


def input_effects(
    model: KoopmanModel, steps: int, episodes: Sequence[Episode] = (), tied: bool = False
) -> InputEffects:
    """Nudge each input by an eighth of its recorded range, for some steps. With `tied`, its ties go too.

    The uncertainty has two parts: how far the fits to each half of the data differ, and the standard error of the same
    effect when it is regressed directly. The second grows where inputs moved together, or followed the states.
    """
    count, idle = len(model.state_names), model.idle.rows[~model.idle.alone & tied]
    sizes = (model.statistics.high - model.statistics.low)[count:] / 8
    nudges = np.diag(sizes) @ (np.eye(len(sizes)) - np.linalg.pinv(idle) @ idle)
    moves = _moves(model, model.dynamics, nudges, steps)
    others = [_moves(model, rival, nudges, steps) for rival in model.rivals]
    variance = np.var(others, axis=0, ddof=1) / len(others) if len(others) > 1 else 0 * moves
    if episodes:
        slopes = regressed(in_its_coordinates(model, episodes)[0], steps)
        variance = variance + (BLOCKS - 1) * np.var(nudges @ slopes, axis=0)
    return InputEffects(np.diag(nudges), moves, 2 * np.sqrt(variance))


def _moves(model: KoopmanModel, dynamics: Dynamics, nudges: Array, steps: int) -> Array:
    state, mean = np.split(model.statistics.mean, [len(model.state_names)])
    inputs = np.repeat(np.vstack([mean + nudges, mean - nudges])[:, None], steps, axis=1)
    start = model.start_for(dynamics, state, mean)
    with np.errstate(all="ignore"):
        raised, lowered = np.split(dynamics.roll(np.tile(start, (len(inputs), 1)), inputs)[:, -1], 2)
    return (raised - lowered) / 2


def regressed(episodes: Sequence[Episode], steps: int) -> Array:
    """Regress each state's move on the mean inputs meanwhile, beside the states and inputs before it.

    Return the slopes (blocks, inputs, states), with each block of time left out in turn.
    """
    causes, moves, inputs = [], [], episodes[0].inputs.shape[1]
    for episode in (episode for episode in episodes if len(episode) > steps):
        sums = np.cumsum(episode.inputs, axis=0)
        before = episode.states[1:-steps] - episode.states[: -steps - 1]
        causes.append(
            np.hstack(
                [(sums[steps:] - sums[:-steps]) / steps, episode.inputs[:-steps], episode.states[1:-steps], before]
            )
        )
        moves.append(episode.states[steps + 1 :] - episode.states[1:-steps])
    if sum(map(len, causes)) < 2 * BLOCKS * steps:
        return np.zeros((BLOCKS, inputs, episodes[0].states.shape[1]))
    known, wanted = (rows[:: len(rows) // MOST_ROWS + 1] for rows in (np.vstack(causes), np.vstack(moves)))
    scale = known.std(axis=0) + 1e-12
    known, wanted = (known - known.mean(axis=0)) / scale, wanted - wanted.mean(axis=0)
    parts = [
        (rows.T @ rows, rows.T @ ends)
        for rows, ends in zip(np.array_split(known, BLOCKS), np.array_split(wanted, BLOCKS), strict=True)
    ]
    gram, cross = known.T @ known + 1e-9 * len(known) * np.eye(len(scale)), known.T @ wanted
    slopes = [np.linalg.solve(gram - own, cross - shared)[:inputs] / scale[:inputs, None] for own, shared in parts]
    return np.array(slopes)
