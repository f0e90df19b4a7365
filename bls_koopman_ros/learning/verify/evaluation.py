"""Scoring a finished model on other runs."""

from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ...koopman.model import KoopmanModel
from ..data.episodes import HORIZON, WARM_UP, Block, Episode
from ..data.windows import Comparison, Windows
from ..preprocess.coordinates import Terms

WINDOWS = 2000


def evaluate(model: KoopmanModel, episodes: Sequence[Episode], horizon: int | None = None) -> Comparison:
    """Predict `horizon` steps, by default those of its validation, from many starts."""
    episodes = Terms.of(model).apply(episodes)
    blocks = [Block(episode, min(WARM_UP, len(episode) // 10), len(episode)) for episode in episodes]
    longest = max(map(len, blocks))
    horizon = horizon or min(int(model.provenance.get("horizon", HORIZON)), longest)
    if horizon > longest:
        raise InputError(
            f"no unbroken stretch is {horizon * model.period:g} s long; the longest is {longest * model.period:g} s. "
            "Shorten --horizon."
        )
    most = min(WINDOWS, 200 * WINDOWS // horizon + 1)
    windows, plain = (Windows.cut(blocks, memory, horizon, most) for memory in (model.memory, model.baseline.memory))
    return _compare(model, windows, plain)


def free_run(model: KoopmanModel, episodes: Sequence[Episode]) -> Comparison:
    """Predict all of the longest episode from its first state and its inputs alone."""
    (episode,) = Terms.of(model).apply([max(episodes, key=len)])
    state, inputs = episode.states[0], episode.inputs
    start = np.append(state, model.statistics.first_memory @ np.concatenate([state, inputs[0], [1]]))
    plain = np.append(state, model.baseline.memory.settled(inputs[0]))
    return _compare(
        model, *(Windows(augmented[None], inputs[None], episode.states[None, 1:]) for augmented in (start, plain))
    )


def _compare(model: KoopmanModel, windows: Windows, plain: Windows) -> Comparison:
    return Comparison.of(
        [windows],
        relifted=[model.roll(windows.augmented, windows.inputs)],
        lifted=[model.roll(windows.augmented, windows.inputs, "lifted")],
        linear=[model.baseline.roll(plain.augmented, plain.inputs)],
    )
