"""Finding the traits that the controller tunes by, from the recording and the final fit."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..koopman.traits import Traits
from .data.episodes import Episode, as_episodes, sample
from .preprocess.feedback import Origins
from .refit import Fit

RATE = 3.0  # the factor within which a state's change must match another's integral, for that to be its rate
EXPLAINED = 0.2  # and the share of the change that it must explain; noise and tilt take the rest
SPAN = 4  # steps over which those changes are taken, to lift them out of the noise


def traits_of(fit: Fit, origins: Origins) -> Traits:
    """Return a fit's traits. `origins` are those of the controlled inputs.

    A vehicle hovers if it has thrusters for three or more directions, each was run both ways from rest, and no speed
    stayed on one side of zero.
    """
    fold, coordinates, lifting = fit.fold, fit.fold.coordinates(fit.recipe), fit.dynamics.lifting
    vehicle, idle, episodes = fold.vehicle, coordinates.idle, as_episodes(fold.blocks)
    states, inputs = sample(episodes)
    controlled, rest = np.array([[signal.controlled, signal.rest] for signal in vehicle.inputs]).T
    moved = (controlled > 0) & ~idle.rows[idle.alone].any(axis=0)
    thrusters = controlled.sum() - len(idle.rows) >= 3 and _both_ways(inputs - rest)[moved].all()
    has_rate = _has_rate(episodes, vehicle.period)
    speeds = np.array([state.unit == "m/s" or state.name in vehicle.controller.track for state in vehicle.states])
    cruises = speeds & ~(fold.invariant | fold.wraps | has_rate | _both_ways(states)) & states.any(axis=0)
    hovers = bool(thrusters and (coordinates.curves or fold.plane) and not cruises.any())
    excited = bool(origins.excited.all())
    open_loop = excited and bool(origins.open_loop.all())
    return Traits(
        levelled=hovers & has_rate & ~fold.invariant & _both_ways(states),
        hovers=hovers,
        holds_spare=hovers or not excited,
        gentle=not (hovers or open_loop),
        exact_slopes=(open_loop if hovers else excited) and bool(lifting.products) and not lifting.random_nodes,
    )


def _both_ways(values: Array) -> Array:
    return (values.min(axis=0) < 0) & (values.max(axis=0) > 0)


def _has_rate(episodes: Sequence[Episode], period: float) -> Array:
    """Mark the states whose rate of change is another state."""
    changes = np.vstack([np.diff(episode.states[::SPAN], axis=0) for episode in episodes])
    totals = (period * (np.cumsum(episode.states, axis=0) - episode.states / 2) for episode in episodes)
    integrals = np.vstack([np.diff(total[::SPAN], axis=0) for total in totals])
    slopes = changes.T @ integrals / (np.sum(integrals**2, axis=0) + 1e-300)
    explained = slopes * (changes.T @ integrals) > EXPLAINED * np.sum(changes**2, axis=0)[:, None]
    return np.count_nonzero(explained & (slopes > 1 / RATE) & (slopes < RATE), axis=1) > 0
