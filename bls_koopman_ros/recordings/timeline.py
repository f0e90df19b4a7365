"""From a log's series to episodes on the model's time grid: states are interpolated and commands are held."""

from collections import Counter
from functools import reduce
from operator import add

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..learning.episodes import Episode, steps
from ..vehicle import Signal, State, Vehicle, place
from .cleaning import clean, jumps
from .series import Log, typical_step

MAX_VALUES = 100_000_000  # steps times signals, from one recording
FEWEST = 10  # samples of a state


def to_episodes(log: Log, vehicle: Vehicle) -> list[Episode]:
    """Cut a log into episodes, and add to its notes what was mended."""
    period, samples, outages = vehicle.period, {}, [np.repeat(log.breaks, 2).reshape(-1, 2)]
    zero = min((series.times.min() for series in log.series.values() if len(series.times)), default=0.0)
    outages[0] = outages[0] - zero
    for signal in vehicle.signals:
        series, counts = log.series[signal.name], Counter[str]()
        times, values = samples[signal.name] = clean(series, signal, zero, counts)
        if len(times) < (FEWEST if isinstance(signal, State) else 1):
            raise InputError(
                f"{log.name}: {place(signal)}: {series.origin} has only {len(times)} usable samples. "
                "Use another topic or column, or a longer recording."
            )
        outages.append(_outages(times, values, signal, series.streamed, vehicle, counts))
        if mended := ", ".join(f"{count} {fault}" for fault, count in counts.items() if count):
            log.notes.append(f"{signal.name}: {mended}")
    spans = _between(np.vstack(outages))
    if np.sum(np.diff(spans)) / period * len(samples) > MAX_VALUES:
        raise InputError(
            f"{log.name}: {np.sum(np.diff(spans)):.6g} s at a period of {period:g} s is past the limit of "
            f"{MAX_VALUES:,} values. Check the period in {vehicle.source}, and the unit of the times."
        )
    paces = {name: typical_step(times) for name, (times, _) in samples.items()}
    # The grid starts on a sample of the first state, so that data already on a grid is not blurred.
    anchors, episodes = samples[vehicle.states[0].name][0], []
    for start, stop in spans:
        first = anchors[min(np.searchsorted(anchors, start - 1e-6), len(anchors) - 1)]
        first = first if start - 1e-6 <= first <= start + period else start
        grid = first + period * np.arange(int((stop - first) / period + 1e-3) + 1)
        if len(grid) > 2:
            states = [
                _state(*_near(*samples[state.name], start, stop), grid, period, paces[state.name])
                for state in vehicle.states
            ]
            inputs = [
                _input(*_near(*samples[signal.name], start, stop), grid, period, paces[signal.name])
                for signal in vehicle.inputs
            ]
            episodes.append(Episode(np.column_stack(states), np.column_stack(inputs)))
    if not episodes:
        ranges = "; ".join(f"{name} {times[0]:.6g} to {times[-1]:.6g} s" for name, (times, _) in samples.items())
        raise InputError(
            f"{log.name}: the signals never run together for 3 periods of {period:g} s ({ranges}). "
            f"Check the period, and each signal's clock and timeout, in {vehicle.source}."
        )
    log.notes.append(f"{steps(episodes)} steps of {period:g} s in {len(episodes)} episode{'s' * (len(episodes) > 1)}")
    if (quickest := min(paces[state.name] for state in vehicle.states)) > 3 * period:
        log.warnings.append(f"no state comes oftener than every {quickest:.3g} s. Lengthen the period to match.")
    return episodes


def _outages(
    times: Array, values: Array, signal: Signal, streamed: bool, vehicle: Vehicle, counts: Counter[str]
) -> Array:
    """Return the spans (k, 2) in which a signal is unknown."""
    pace, waits = typical_step(times), np.diff(times)
    if isinstance(signal, State):
        # The upper percentile keeps a sensor that reports in bursts or unevenly in one piece.
        gap = signal.timeout or max(2.5 * vehicle.period, 3.5 * pace, 1.5 * np.percentile(waits, 90))
        before, linger = np.flatnonzero(waits > gap), 0.0
        leaps = jumps(times, values, signal.wraps, gap) - 1
        counts.update(gaps=len(before), resets=len(leaps))
        before = np.append(before, leaps)
    else:
        # A command that is sent only when it changes holds for ever. One that is sent regularly can go missing.
        regular = streamed and len(waits) > 20 and np.percentile(waits, 90) < 2 * pace < 10 * vehicle.period
        linger = signal.timeout or (max(10 * pace, 2 * vehicle.timeout) if regular else np.inf)
        before = np.flatnonzero(waits > linger)
        counts.update(gaps=len(before))
    # A command that follows its state within half a period still counts for that step.
    early = 0.0 if isinstance(signal, State) else vehicle.period / 2
    inner = np.column_stack([times[before] + linger, np.maximum(times[before + 1] - early, times[before] + linger)])
    return np.vstack([[-np.inf, times[0] - early], inner, [times[-1] + linger, np.inf]])


def _between(outages: Array) -> Array:
    """Return the spans (k, 2) that no outage touches."""
    outages = outages[np.argsort(outages[:, 0])]
    spans = np.column_stack([np.maximum.accumulate(outages[:-1, 1]), outages[1:, 0]])
    return spans[spans[:, 1] > spans[:, 0]]


def _near(times: Array, values: Array, start: float, stop: float) -> tuple[Array, Array]:
    """Return the samples of a span, and the one on either side unless a sample lies on the edge."""
    rows = slice(max(np.searchsorted(times, start, "right") - 1, 0), np.searchsorted(times, stop) + 1)
    return times[rows], values[rows]


def _state(times: Array, values: Array, grid: Array, period: float, pace: float) -> Array:
    """Interpolate, or where samples are much closer than the period, average over one period to keep out aliases."""
    if pace > 0.55 * period:
        return np.interp(grid, times, values)
    reach = np.clip(np.minimum(grid - times[0], times[-1] - grid), 0, period / 2)
    offsets = np.linspace(-1, 1, 2 * min(int(period / pace) + 1, 200) + 1)[1::2]
    return reduce(add, (np.interp(grid + offset * reach, times, values) for offset in offsets)) / len(offsets)


def _input(times: Array, values: Array, grid: Array, period: float, pace: float) -> Array:
    """Return the command in force at the middle of each step, or where it changes within steps, its mean."""
    if not 0 < pace <= 0.55 * period:
        return values[np.maximum(np.searchsorted(times, grid[:-1] + period / 2 + 1e-7) - 1, 0)]
    edges = np.concatenate([[min(times[0], grid[0]) - period], times[1:], [max(times[-1], grid[-1]) + period]])
    area = np.append(0, np.cumsum(np.diff(edges) * (values - values[0])))
    return values[0] + np.diff(np.interp(grid, edges, area)) / period
