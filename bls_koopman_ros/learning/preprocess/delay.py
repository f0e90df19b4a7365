"""Estimates of the commands' delay, from sliding the inputs along the states until they explain each step best."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...koopman.lifting import standardise
from ...koopman.memory import Memory
from ...vehicle import MAX_DELAY_STEPS, Vehicle
from ..data.episodes import Block, joined, steps, thin
from ..data.smoothing import clear_widths, smoother
from ..data.windows import pairs

ROWS = 6000
LAGS = (1.0, 6.0)  # periods: enough for an actuator, and too few to mimic an autopilot
TIE = 0.1  # delays whose summed logarithms of squared error differ by less fit alike, and the shortest is taken
STEPS_EACH = 10  # of the recording, for each entry of a delay line


def longest_delay(blocks: Sequence[Block]) -> int:
    """Return the longest delay that the data can bear, in periods."""
    inputs, longest = blocks[0].episode.inputs.shape[1], max(len(block.episode) for block in blocks)
    return min(MAX_DELAY_STEPS, longest // 3, steps(blocks) * 3 // (2 * STEPS_EACH * inputs))


def delay_estimates(vehicle: Vehicle, blocks: Sequence[Block]) -> list[int]:
    """Return delays in periods: none, the best before an actuator's lags, and the best with no lags.

    A delay that the `model:` section states is the only one.
    """
    settings, longest = vehicle.model, longest_delay(blocks)
    if settings.input_delay is not None or settings.input_lags is not None:
        return [round((settings.input_delay or 0) / vehicle.period)]
    runs, count = joined(thin(blocks, ROWS), longest), len(vehicle.states)
    data, lengths = pairs(runs, Memory(count, len(vehicle.inputs))), list(map(len, runs))
    filters = Memory(count, len(vehicle.inputs), LAGS)
    taps = {
        episode: np.hstack([episode.inputs, filters.augment(episode.states, episode.inputs)[:-1, count:]])
        for episode in {run.episode for run in runs}
    }
    windows = smoother(lengths, int(np.median(clear_widths(data.changes, lengths))))
    rates = windows @ data.augmented[:, [not state.invariant for state in vehicle.states]]
    changes, errors = windows @ data.changes, []
    for delay in range(longest + 1):
        sent = windows @ np.vstack(
            [taps[run.episode][np.arange(run.start, run.stop).clip(delay) - delay] for run in runs]
        )
        errors.append([_error(np.hstack([rates, part]), changes) for part in (sent, sent[:, : len(vehicle.inputs)])])
    return [0, *(int(np.argmax(column < column.min() + TIE)) for column in np.transpose(errors))]


def _error(causes: Array, effects: Array) -> float:
    return float(np.log(np.mean(unexplained(causes, effects) ** 2, axis=0) + 1e-6).sum())


def unexplained(causes: Array, effects: Array) -> Array:
    """Return what a linear fit leaves of the standardised effects."""
    causes, effects = ((part - centre) / spread for part in (causes, effects) for centre, spread in [standardise(part)])
    gram = causes.T @ causes + 1e-11 * len(causes) * np.eye(causes.shape[1])
    return effects - causes @ np.linalg.solve(gram, causes.T @ effects)
