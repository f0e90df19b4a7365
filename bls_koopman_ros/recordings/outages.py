"""The spans of time, as rows of (start, stop), in which a signal is unknown or the user does not want it."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Array
from ..vehicle import Condition, Signal, State, Vehicle
from . import quantiles
from .cleaning import jumps
from .series import regular, typical_step

Span = tuple[float, float]
KICK, ANSWER = 0.1, 3  # of an input's range; periods within which a velocity answers it


def kicks_of(inputs: Iterable[tuple[Array, Array]]) -> Array:
    """Return the times of some inputs' large steps, in order."""
    found = [times[1:][np.abs(np.diff(values)) > KICK * np.ptp(values)] for times, values in inputs]
    return np.sort(np.concatenate([[], *found]))


def longest_wait(times: Array, period: float) -> float:
    """Return the longest wait between samples that is not a gap. A burst of samples counts as one."""
    waits = np.diff(times)
    between = waits > period / 4
    bursts = waits[~between].sum() < between.sum() * period / 2
    return max(2.5 * period, 3.5 * (quantiles.median(waits[between]) if bursts else typical_step(times)))


def of_state(times: Array, values: Array, state: State, period: float, kicks: Array, counts: Counter[str]) -> Array:
    """A velocity that jumps just after one of the `kicks`, the times of the inputs' large steps, is only quick."""
    gap = state.timeout or longest_wait(times, period)
    before, leaps = np.flatnonzero(np.diff(times) > gap), jumps(times, values, state.wraps, gap) - 1
    if not state.invariant:
        since, until = np.searchsorted(kicks, [times[leaps] - ANSWER * period, times[leaps + 1]])
        leaps = leaps[since == until]
    counts.update(gaps=len(before), resets=len(leaps))
    before = np.append(before, leaps)
    return np.vstack([[-np.inf, times[0]], np.column_stack([times[before], times[before + 1]]), [times[-1], np.inf]])


def of_input(
    times: Array, values: Array, signal: Signal, vehicle: Vehicle, restarts: Array, counts: Counter[str]
) -> Array:
    """A command that is sent only when it changes holds until a restart. A regular one holds for its interval."""
    period, gap = vehicle.period, signal.timeout or np.inf
    linger = gap
    if not signal.timeout and regular(times, values, period):
        gap, linger = longest_wait(times, period), max(typical_step(times), period)
        gap = max(3 * gap, 2 * vehicle.timeout) if signal.absent else gap  # such a mark may mean "as before"
    before = np.flatnonzero(np.diff(times) > gap)
    counts.update(gaps=len(before))
    starts = np.concatenate([[-np.inf], times[before] + linger, [times[-1] + linger], restarts])
    following = np.append(times, np.inf)[
        np.concatenate([[0], before + 1, [len(times)], np.searchsorted(times, restarts)])
    ]
    # A command that follows its state within half a period still counts for that step.
    return np.column_stack([starts, np.maximum(following - period / 2, starts)])


def unmet(condition: Condition, times: Array, holds: Array, period: float) -> Array:
    """A field that is sampled regularly may have changed at any time since its last sample."""
    if not len(times):
        return np.zeros((0, 2)) if condition.toggles else np.array([[-np.inf, np.inf]])
    first = condition.toggles and not holds[0]
    states, edges = np.append(first, holds), np.concatenate([[-np.inf], times, [np.inf]])
    falls = np.flatnonzero(~states & np.append(True, states[:-1]))
    rises = np.flatnonzero(~states & np.append(states[1:], True)) + 1
    early = regular(times, holds.astype(float), period)
    return np.column_stack([edges[np.maximum(falls - early, 0)], edges[rises]])


def between(outages: Array) -> Array:
    """Return the spans that no outage touches. The outages must reach to infinity both ways."""
    outages = outages[np.argsort(outages[:, 0])]
    spans = np.column_stack([np.maximum.accumulate(outages[:-1, 1]), outages[1:, 0]])
    return spans[spans[:, 1] > spans[:, 0]]


def outside(spans: Sequence[Span]) -> Array:
    """Return what some spans leave out, or nothing if there are none."""
    return between(np.array([(-np.inf, -np.inf), *spans, (np.inf, np.inf)])) if spans else np.zeros((0, 2))
