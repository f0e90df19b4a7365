"""Moving water, and the pull of a tether or the wind."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ..arrays import Array
from .conditions import Conditions

UPRIGHT = np.array([1, 1, 1 / 3])  # of a level gust or pull, in north-east-down axes
PULL_DIRECTION = np.array([-1, -1, 0]) / 2**0.5
KNOT = 0.1  # s between the random draws, so that the sea of a seed is the same at any step of integration


def steady_sea(conditions: Conditions) -> Array:
    """Return the mean current in m/s and the mean pull in N, each in north-east-down axes."""
    current = [conditions.current_north, conditions.current_east, conditions.current_down]
    return np.append(current, conditions.pull * PULL_DIRECTION)


def sea(conditions: Conditions, step: float) -> Iterator[Array]:
    """Yield the same for each step, with gusts and a wandering pull as Gauss-Markov processes, and a swell."""
    rng, steady, steps = np.random.default_rng([conditions.seed, 1]), steady_sea(conditions), round(KNOT / step)
    sizes = np.outer([conditions.gust, conditions.pull_wander], UPRIGHT).ravel()
    kept = np.exp(-KNOT / np.repeat([conditions.gust_time, conditions.pull_time], 3))
    now, shares = sizes * rng.standard_normal(6), np.arange(steps)[:, None] / steps
    for knot in count():
        before, now = now, kept * now + np.sqrt(1 - kept**2) * sizes * rng.standard_normal(6)
        rows = steady + before + shares * (now - before)
        if conditions.swell:
            phase = 2 * np.pi * (knot + shares) * KNOT / conditions.swell_period
            rows[:, [0, 2]] += conditions.swell * np.hstack([np.cos(phase), np.sin(phase)])
        yield from rows
