"""Filtering both sides of a fit alike, which keeps a linear relation and leaves out most of the sensors' noise."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from .episodes import Episode

LAGS = (2.0, 4.0, 8.0, 16.0, 32.0)  # periods
NOISE = 0.2  # share of a filtered change's variance that may be noise


def smoothed(values: Array, lag: float) -> Array:
    """Low-pass filter the rows, from rest at the first."""
    from scipy.signal import lfilter  # takes a second and 25 MB, and many trainings never come here

    kept = np.exp(-1 / lag)
    return lfilter([1 - kept], [1, -kept], values - values[0], axis=0) + values[0]


def smoothing_lag(episodes: Sequence[Episode], invariant: Array) -> float:
    """Return the shortest lag at which the changes of half of the rates stand clear of their noise."""
    states = max(episodes, key=len).states[:20_000]
    changes = np.diff(states if invariant.all() else states[:, ~invariant], axis=0)
    if len(changes) < 10 * LAGS[0]:
        return LAGS[0]
    noise = np.mean(np.diff(changes, 2, axis=0) ** 2, axis=0) / 20  # white noise's third difference has 20 variances
    for lag in LAGS:
        kept = np.exp(-1 / lag)
        shares = (
            2
            * noise
            * (1 - kept) ** 2
            / (1 + kept)
            / (smoothed(changes - changes.mean(axis=0), lag)[int(lag) * 3 :].var(axis=0) + 1e-300)
        )
        if np.median(shares) < NOISE or len(changes) < 40 * lag:
            break
    return lag
