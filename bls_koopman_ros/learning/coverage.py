"""Measuring what a recording covered."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..koopman.coverage import Coverage
from ..koopman.statistics import Statistics
from ..vehicle import Vehicle, names
from ..vehicle.autopilots import ARDUSUB, TILTS
from .data.episodes import Episode, sample
from .preprocess.feedback import Origins
from .preprocess.input_subspace import input_spans

A_WHILE = 0.1  # of a recording: more than a start or a stop at the quay takes
AT_NEUTRAL = 0.02  # of an input's half range
RATE = 3.0  # the factor within which a state's change must match another's integral, for that to be its rate
EXPLAINED = 0.2  # and the share of the change that it must explain; noise and tilt take the rest
SPAN = 4  # steps over which those changes are taken, to lift them out of the noise


def coverage_of(vehicle: Vehicle, episodes: Sequence[Episode], data: Statistics) -> Coverage:
    """A craft hovers if three or more inputs rested, and no tilt steers it, as pitch does a craft that is under way."""
    (states, inputs), origins = sample(episodes), Origins.of(episodes, vehicle)
    rest, controlled = np.array([[signal.rest, signal.controlled] for signal in vehicle.inputs]).T
    low, high = (np.quantile(inputs, [A_WHILE, 1 - A_WHILE], axis=0) - rest) / input_spans(vehicle, inputs)
    rested, invariant = (low < AT_NEUTRAL) & (high > -AT_NEUTRAL), np.array([one.invariant for one in vehicle.states])
    tilts = _has_rate(episodes, vehicle.period) & ~invariant & (states.min(axis=0) < 0) & (states.max(axis=0) > 0)
    steering = (data.slope[:, : len(tilts)] * states.std(axis=0))[np.ix_(invariant, tilts)]
    steered = (steering**2 > EXPLAINED * data.motion[invariant, None] ** 2).any()
    hovers = np.count_nonzero(rested * controlled * origins.moved) >= 3 and not steered
    return Coverage(
        np.min([episode.inputs.min(axis=0) for episode in episodes], axis=0),
        np.max([episode.inputs.max(axis=0) for episode in episodes], axis=0),
        origins.independent,
        rested,
        np.isin(names(vehicle.states), TILTS) if vehicle.autopilot == ARDUSUB else tilts & hovers,
    )


def _has_rate(episodes: Sequence[Episode], period: float) -> Array:
    """Mark the states whose rate of change is another state."""
    changes = np.vstack([np.diff(episode.states[::SPAN], axis=0) for episode in episodes])
    totals = (period * (np.cumsum(episode.states, axis=0) - episode.states / 2) for episode in episodes)
    integrals = np.vstack([np.diff(total[::SPAN], axis=0) for total in totals])
    slopes = changes.T @ integrals / (np.sum(integrals**2, axis=0) + 1e-300)
    explained = slopes * (changes.T @ integrals) > EXPLAINED * np.sum(changes**2, axis=0)[:, None]
    return np.count_nonzero(explained & (slopes > 1 / RATE) & (slopes < RATE), axis=1) > 0
