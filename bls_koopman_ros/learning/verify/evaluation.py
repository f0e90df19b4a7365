"""Scoring a finished model on other runs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...koopman.model import KoopmanModel
from ..data.episodes import Block, Episode, centred
from ..data.scores import Comparison
from ..data.splits import HORIZON, WARM_UP
from ..data.windows import Windows
from ..preprocess.body_axes import in_body_axes

WINDOWS = 2000


def evaluate(model: KoopmanModel, episodes: Sequence[Episode], horizon: int | None = None) -> Comparison:
    """Predict `horizon` steps, by default those of its validation, from many starts."""
    own, plain = (
        [Block(episode, min(WARM_UP, len(episode) // 10), len(episode)) for episode in each]
        for each in in_its_coordinates(model, episodes)
    )
    longest = max(map(len, own))
    horizon = horizon or min(int(model.provenance.get("horizon", HORIZON)), longest)
    if horizon > longest:
        raise InputError(
            f"no unbroken stretch is {horizon * model.period:g} s long; the longest is {longest * model.period:g} s. "
            "Shorten --horizon."
        )
    most = min(WINDOWS, 200 * WINDOWS // horizon + 1)
    windows = Windows.cut(own, model.memory, horizon, most)
    starts = windows.starts(model.dynamics)
    return Comparison.of(
        windows.states,
        relifted=model.roll(starts, windows.inputs),
        lifted=model.roll(starts, windows.inputs, "lifted"),
        linear=Windows.cut(plain, model.baseline.memory, horizon, most).predicted(model.baseline),
    )


def free_run(model: KoopmanModel, episodes: Sequence[Episode]) -> Comparison:
    """Predict all of the longest episode from its first state and its inputs alone."""
    (own,), (plain,) = in_its_coordinates(model, [max(episodes, key=len)])
    state, inputs = own.states[0], own.inputs[None]
    start = np.append(state, model.statistics.first_memory @ np.concatenate([state, own.inputs[0], [1]]))[None]
    settled = np.append(state, model.baseline.memory.settled(plain.inputs[0]))[None]
    return Comparison.of(
        own.states[None],
        relifted=model.roll(start, inputs),
        lifted=model.roll(start, inputs, "lifted"),
        linear=model.baseline.roll(settled, plain.inputs[None]),
    )


def in_its_coordinates(model: KoopmanModel, episodes: Sequence[Episode]) -> tuple[list[Episode], list[Episode]]:
    """Return the episodes as the model reads them, and as its linear baseline does."""
    episodes = centred(episodes) if model.centred else episodes
    whole = [Block(episode, 0, len(episode)) for episode in episodes]
    turned = [block.episode for block in in_body_axes(whole, model.plane, whole)]
    own = [replace(episode, inputs=model.curves.effect(episode.inputs)) for episode in turned]
    return own, own if model.baseline_has_curves else turned
