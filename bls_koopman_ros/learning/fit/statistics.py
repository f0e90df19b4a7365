"""Measuring a fitted model on its data, for what the controller needs to know."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...koopman.dynamics import Dynamics
from ...koopman.plane import Plane
from ...koopman.statistics import RUN, Statistics, in_motions
from ..data.episodes import Block, Episode, joined, steps, thin
from ..data.windows import block_rows, pairs


def measure(dynamics: Dynamics, blocks: Sequence[Block]) -> Statistics:
    """Measure a fitted model on its data."""
    count, sample = dynamics.memory.states, joined(thin(blocks, 10_000), dynamics.memory.delay)
    episodes = {block.episode for block in blocks}
    low = np.min([np.append(episode.states.min(axis=0), episode.inputs.min(axis=0)) for episode in episodes], axis=0)
    high = np.max([np.append(episode.states.max(axis=0), episode.inputs.max(axis=0)) for episode in episodes], axis=0)
    augmented, inputs, _ = pairs(sample, dynamics.memory)
    signals, few = np.hstack([augmented[:, :count], inputs]), slice(None, None, len(augmented) // 400 + 1)
    motion = (dynamics.step(dynamics.lifting(augmented[few]), inputs[few]) - augmented[few])[:, :count].std(axis=0)
    parts = [dynamics.linearise(part) for part in np.array_split(augmented[few], 10)]
    slopes, rests = (np.concatenate(part) for part in zip(*parts, strict=True))
    slope = slopes.mean(axis=0)
    strays = np.linalg.norm(in_motions((slopes - slope) * dynamics.lifting.augmented_scale, motion), axis=(1, 2))
    intercept = np.mean(rests + ((slopes - slope) @ augmented[few][..., None])[..., 0], axis=0)
    return Statistics(
        low,
        high,
        signals.mean(axis=0),
        *_noises(dynamics, sample),
        motion,
        slope,
        intercept,
        float(np.percentile(strays, 99)),
        _first_memory(dynamics, signals, augmented[:, count:]),
    )


def in_fixed_axes(statistics: Statistics, plane: Plane, episodes: Sequence[Episode]) -> Statistics:
    """Give a plane's x and y their recorded ranges, and each the larger of their noises and motions."""
    changed = {
        name: getattr(statistics, name).copy()
        for name in ("low", "high", "mean", "process_noise", "sensor_noise", "motion")
    }
    places = np.vstack([episode.states[:, plane.axes] for episode in episodes])
    ranges = {"low": places.min(axis=0), "high": places.max(axis=0), "mean": places.mean(axis=0)}
    for name, values in changed.items():
        values[plane.axes] = ranges.get(name, values[plane.axes].max())
    return replace(statistics, **changed)


def _noises(dynamics: Dynamics, blocks: Sequence[Block]) -> tuple[Array, Array, Array]:
    """Split the one-step misses into process noise, sensor noise, and their mean over each run."""
    misses = [
        (augmented[1:] - dynamics.step(dynamics.lifting(augmented[:-1]), inputs))[:, : dynamics.memory.states]
        for augmented, inputs in block_rows(blocks, dynamics.memory)
    ]
    # Sensor noise enters one miss and leaves in the next, so it shows as their negative covariance.
    variance = np.mean(np.vstack(misses) ** 2, axis=0)
    covariance = -sum(np.sum(miss[1:] * miss[:-1], axis=0) for miss in misses) / steps(blocks)
    sensor = np.clip(covariance, 0, 0.48 * variance)
    process = variance - 2 * sensor
    runs = [miss[: len(miss) // RUN * RUN].reshape(-1, RUN, len(variance)).sum(axis=1) for miss in misses]
    sums = np.vstack(runs)
    # A good model misses so little that the split above is mostly its cap. Over n steps, process noise alone builds up.
    if len(sums) > 50:
        process = np.clip((np.mean(sums**2, axis=0) - variance) / (RUN - 1), 0.003 * sensor, process)
    return np.sqrt(process), np.sqrt(sensor), sums / RUN


def _first_memory(dynamics: Dynamics, signals: Array, memories: Array) -> Array:
    count, columns, mean = dynamics.memory.states, dynamics.lifting.columns, signals.mean(axis=0)
    seen = np.append(columns[columns < count], np.arange(count, len(mean)))
    spread = np.maximum(signals.std(axis=0), 1e-9 * np.abs(mean) + 1e-12)[seen]
    weights, usual = np.zeros((dynamics.memory.size, len(mean) + 1)), memories.mean(axis=0)
    if dynamics.memory.size:
        weights[:, seen] = np.linalg.lstsq((signals - mean)[:, seen] / spread, memories - usual, 1e-4)[0].T / spread
        weights[:, -1] = usual - weights[:, :-1] @ mean
    return weights
