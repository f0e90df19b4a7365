"""Finding a command's delay, by sliding the inputs along the states until they predict best."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ...koopman.memory import Memory
from ...vehicle import MAX_DELAY_STEPS, Vehicle
from ..data.episodes import Block, Episode, steps, thin
from ..data.windows import Windows
from ..fit.instruments import LAGS, SHARES, Instrumented
from ..trials import Trials
from .feedback import unexplained

GRID = (0, 1, 2, 3, 5, 8, 12, 17, 23, 30, 38, 47, 57, 67, 78, 89, MAX_DELAY_STEPS)
ROWS = 5000
SPAN = 12  # periods of a delay that lags can hide
PLAINLY = 1.0  # what a delay may add to the errors of single steps
CLEARLY = 0.93  # a delay must cut the error to this share


def longest_delay(episodes: Sequence[Episode]) -> int:
    """Return the longest delay that is searched, in periods."""
    return min(MAX_DELAY_STEPS, max(map(len, episodes)) // 3)


def find_delay(trials: Trials, blocks: Sequence[Block]) -> int:
    """Return the delay in periods. Each trial has as many weights as the others, so none wins by its size."""
    vehicle, blocks = trials.vehicle, thin(blocks, ROWS)
    if vehicle.model.input_delay is not None or vehicle.model.input_lags is not None:
        return round((vehicle.model.input_delay or 0) / vehicle.period)
    memory = Memory(len(vehicle.states), len(vehicle.inputs), LAGS)
    longest = longest_delay([block.episode for block in blocks])
    late = [replace(block, start=max(block.start, longest)) for block in blocks if block.stop > longest]
    blocks = late if 2 * steps(late) > steps(blocks) else blocks  # what acts before then may not be in the recording

    @cache
    def error(delay: int) -> float:
        episodes = {episode: _delayed(episode, delay) for episode in {block.episode for block in blocks}}
        moved = [replace(block, episode=episodes[block.episode]) for block in blocks]
        fits = Instrumented(moved, memory, trials.invariant, trials.wraps)
        windows = Windows.cut(moved, memory, min(trials.horizon, max(map(len, moved))), 100)
        # An instrumented fit of a poor log can run away, and any delay would then seem to beat it.
        rolls = (fits.fit(moved, share).roll(windows.augmented, windows.inputs) for share in (SHARES[0], 1.0))
        return min(map(windows.score, rolls))

    grid = [delay for delay in GRID if delay <= longest]
    place = int(np.argmin([error(delay) for delay in grid]))
    if error(grid[place]) > CLEARLY * error(0):
        return 0
    near = range(grid[max(place - 1, 0)], min(GRID[min(place + 1, len(GRID) - 1)], longest) + 1)
    best = min(map(error, near))
    found = next(delay for delay in near if CLEARLY * error(delay) <= best)  # the lags take up what is left
    # Where the fits run away at every short delay, a long one wins by making them ignore the inputs.
    singly = _step_errors(vehicle, list(dict.fromkeys(block.episode for block in blocks)), min(found + SPAN, longest))
    plausible = [delay for delay, single in enumerate(singly) if single < min(singly) + PLAINLY]
    return found if plausible[-1] >= found else max(plausible[0] - 1, 0)


def pure_delay(vehicle: Vehicle, episodes: Sequence[Episode], found: int) -> int:
    """Return the delay near `found` at which the inputs best explain one step with no lags, which hide some of it."""
    last = min(found + SPAN, longest_delay(episodes))
    if vehicle.model.input_delay is not None or vehicle.model.input_lags is not None or last <= found:
        return found
    errors = _step_errors(vehicle, episodes, last)
    best = min(range(found, last + 1), key=errors.__getitem__)
    return best if errors[best] < errors[found] - 0.2 else found


def _step_errors(vehicle: Vehicle, episodes: Sequence[Episode], last: int) -> list[float]:
    """Return, for each delay up to `last`, the summed logarithms of what a fit of one step leaves of each state."""
    runs = [episode for episode in episodes if len(episode) > last][:100]
    rates = [not state.invariant for state in vehicle.states]
    states = np.vstack([run.states[last:-1][:ROWS, rates] for run in runs])
    changes = np.vstack([np.diff(run.states[last:], axis=0)[:ROWS] for run in runs])

    def error(delay: int) -> float:
        causes = np.hstack([states, np.vstack([run.inputs[last - delay : len(run) - delay][:ROWS] for run in runs])])
        return float(np.log(np.mean(unexplained(causes, changes) ** 2, axis=0) + 1e-6).sum())

    return [error(delay) for delay in range(last + 1)]


def _delayed(episode: Episode, delay: int) -> Episode:
    return replace(episode, inputs=episode.inputs[np.maximum(np.arange(len(episode)) - delay, 0)])
