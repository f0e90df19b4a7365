"""Prefiltering: both sides of a regression are smoothed alike, which keeps a linear relation and cuts noise."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Array

WIDTHS = (1, 3, 9, 27)  # steps: half the length of a smoothing window
SLOW = 9
NOISE = 0.03  # share of a smoothed change's variance that may be noise
FEWEST_WINDOWS = 40  # side by side in the data; with fewer, a fit has too few rows


def smoother(lengths: Sequence[int], width: int) -> csr_array:
    """Return the matrix of Hann windows over the rows of some runs. They overlap, and none spans two runs."""
    values, columns, sizes, first = [], [], [], 0
    for length in lengths:
        window = _hann(min(2 * width - 1, length))
        starts = first + np.arange(0, length - len(window) + 1, (width + 1) // 2)
        values.append(np.tile(window, len(starts)))
        columns.append((starts[:, None] + np.arange(len(window))).ravel())
        sizes.append(np.full(len(starts), len(window)))
        first += length
    rows = np.append(0, np.cumsum(np.concatenate(sizes)))
    return csr_array((np.concatenate(values), np.concatenate(columns), rows), (len(rows) - 1, first))


def white_noise(changes: Array) -> Array:
    """Return each state's noise, from the median of its third differences, which manoeuvres hardly move."""
    if len(changes) < 3:
        return np.zeros(changes.shape[1])
    return np.median(np.abs(np.diff(changes, 2, axis=0)), axis=0) / (0.6745 * 20**0.5)


def usable_widths(steps: int) -> list[int]:
    return [width for width in WIDTHS if width == 1 or steps >= FEWEST_WINDOWS * width]


def slow_width(steps: int) -> int:
    """Return the width that shows slow errors, which are those that build up in a prediction."""
    return min(SLOW, usable_widths(steps)[-1])


def clear_widths(changes: Array, lengths: Sequence[int]) -> Array:
    """Return for each state the least width at which its changes stand clear of its noise, or else the clearest."""
    widths, noise = usable_widths(len(changes)), white_noise(changes) ** 2
    shares = [
        noise
        * np.sum(np.diff(_hann(2 * width - 1), prepend=0, append=0) ** 2)
        / ((smoother(lengths, width) @ changes).var(axis=0) + 1e-300)
        for width in widths
    ]
    return np.array(widths)[np.maximum(shares, NOISE).argmin(axis=0)]


def _hann(length: int) -> Array:
    window = np.hanning(length + 2)[1:-1]
    return window / window.sum()


def low_pass(values: Array, lag: float) -> Array:
    """Filter the rows with one time constant, in steps, from rest at the first."""
    from scipy.signal import lfilter  # takes a second and 25 MB, and many trainings never come here

    kept = np.exp(-1 / lag)
    return lfilter([1 - kept], [1, -kept], values - values[0], axis=0) + values[0]


def second_order(states: Array) -> Array:
    """Return x |x| for each of the first dozen columns, then the product of each pair of them."""
    states = states[:, :12]
    first, second = np.triu_indices(states.shape[1])
    return np.hstack([states * np.abs(states), states[:, first] * states[:, second]])
