"""Faults in one signal's samples: NaN, disorder, duplicates, spikes, and jumps that mean a reset."""

from collections import Counter

import numpy as np
from scipy.ndimage import median_filter

from ..arrays import Array, wrap
from ..vehicle import Input, Signal, State
from . import quantiles
from .series import Series

LARGEST = 1e12  # drivers mark a missing value with 1e38 and the like
SPIKE = 8  # usual steps from the median of its neighbours
WILD = 1000  # times the range of most of a command: beyond this, it is damage
JUMP = 25  # usual steps between one sample and the next


def clean(series: Series, signal: Signal, zero: float, counts: Counter[str]) -> tuple[Array, Array]:
    """Return rising times from `zero` and sound values, with angles unwrapped. Add what was mended to `counts`."""
    good = np.abs(series.values) < LARGEST
    times, values = np.round(series.times[good] - zero, 6), series.values[good]
    counts["NaN or empty"] += len(good) - len(times)
    if not (times[1:] > times[:-1]).all():
        if disordered := int(np.sum(np.diff(times) < 0)):
            counts["out of order"] += disordered
            order = np.argsort(times, kind="stable")
            times, values = times[order], values[order]
        last = np.append(np.diff(times) > 0, True)
        counts["duplicates"] += int(np.sum(~last))
        times, values = times[last], values[last]
    if isinstance(signal, State):
        spikes = _spikes(np.sin(values)) | _spikes(np.cos(values)) if signal.wraps else _spikes(values)
        counts["spikes"] += int(spikes.sum())
        times, values = times[~spikes], np.unwrap(values[~spikes]) if signal.wraps else values[~spikes]
    elif isinstance(signal, Input) and len(values) > 100:
        low, high = quantiles.percentile(values, 1), quantiles.percentile(values, 99)
        sound = (np.abs(values - (low + high) / 2) <= WILD * (high - low)) | (high == low)
        counts["wild values"] += int(np.sum(~sound))
        times, values = times[sound], values[sound]
    return times, values


def jumps(times: Array, values: Array, wraps: bool, gap: float) -> Array:
    """Return the indices of the samples that begin anew, far from the one before, with no gap to explain it."""
    steps = np.abs(wrap(np.diff(values)) if wraps else np.diff(values)) * (np.diff(times) <= gap)
    if len(steps) < 20 or steps.max() <= JUMP * (overall := _overall_step(steps)):
        return np.zeros(0, int)
    found = np.flatnonzero(steps > JUMP * _usual_step(steps, overall))
    around = np.maximum(steps[np.maximum(found - 1, 0)], steps[np.minimum(found + 1, len(steps) - 1)])
    found = found[
        (steps[found] > 5 * around) & (steps[found] > 0.05 * np.minimum(np.std(values), 1e3 * np.mean(steps)))
    ]
    return found + 1 if len(found) <= 1 + len(steps) / 150 else found[:0]  # more, and jumping is its nature


def _overall_step(steps: Array) -> float:
    """Return the size of step to expect anywhere: in general, or by the sensor's resolution."""
    moving = steps[steps > 0]
    return max(quantiles.percentile(steps, 80), moving.min() if len(moving) else np.inf)


def _usual_step(steps: Array, overall: float) -> Array:
    """Return the size of step to expect at each sample."""
    return np.maximum(median_filter(steps, 11, mode="mirror"), overall)


def _spikes(values: Array) -> Array:
    steps = np.abs(np.diff(values))
    # The median of five is within two steps of the middle one.
    if len(values) < 20 or 2 * steps.max() < SPIKE * (overall := _overall_step(steps)):
        return np.zeros(len(values), bool)
    usual = _usual_step(steps, overall)
    spikes = np.abs(values - median_filter(values, 5, mode="mirror")) > SPIKE * np.append(usual, usual[-1])
    return spikes & (spikes.mean() < 0.05)
