"""From a log's series to episodes on the model's time grid: states are interpolated and commands are held."""

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..learning.data.episodes import Episode, steps
from ..vehicle import Condition, State, Vehicle, names, place
from ..vehicle.autopilots import ARDUSUB, SUBMERGED
from . import outages
from .angles import doubt_radians, refuse_degrees
from .cleaning import clean
from .series import Log, NoData, met, regular, typical_step

MAX_VALUES = 100_000_000  # steps times signals, from one recording
FEWEST = 4  # samples of a state
QUICK = 0.55  # periods between samples, under which they are averaged over each step
AT_DEPTH = Condition("depth", min=SUBMERGED)

Samples = dict[str, tuple[Array, Array]]  # times and values, by signal


def time_zero(log: Log, vehicle: Vehicle) -> float:
    """Return the time of the first sample of any signal, from which the user counts."""
    times = [log.series[name].times for name in names(vehicle.signals or vehicle.keep)]
    return min((float(part.min()) for part in times if len(part)), default=0.0)


def usable_spans(log: Log, vehicle: Vehicle, ranges: Sequence[outages.Span] = ()) -> tuple[Samples, Array]:
    """Return the clean samples, and the spans (k, 2) in which all are known and wanted. Note what was mended."""
    zero, samples, gaps = time_zero(log, vehicle), {}, {}
    unknown = [np.repeat([*log.breaks, *log.restarts], 2).reshape(-1, 2) - zero]
    mends = {signal.name: Counter[str]() for signal in vehicle.signals}
    for signal in vehicle.signals:
        series, counts = log.series[signal.name], mends[signal.name]
        if isinstance(signal, State) and signal.wraps:
            refuse_degrees(log, signal)
            doubt_radians(log, signal, vehicle.states)
        times, values = samples[signal.name] = clean(series, signal, zero, counts)
        if len(times) < (FEWEST if isinstance(signal, State) else 1):
            raise NoData(
                f"{log.name}: {place(signal)}: {series.origin} has only {len(times)} usable samples. "
                "Use another topic or column, or a longer recording."
            )
    # A true reset moves a position too. With no position to show it, every jump counts.
    placed = any(state.invariant for state in vehicle.states)
    kicks = outages.kicks_of(samples[signal.name] for signal in vehicle.inputs if placed)
    for signal in vehicle.signals:
        (times, values), counts = samples[signal.name], mends[signal.name]
        if isinstance(signal, State):
            unknown.append(outages.of_state(times, values, signal, vehicle.period, kicks, counts))
        else:
            unknown.append(outages.of_input(times, values, signal, vehicle, np.array(log.restarts) - zero, counts))
        gaps[signal.name] = unknown[-1]
        counts["gaps"] = max(counts["gaps"] - len(log.restarts), 0)
        if mended := ", ".join(f"{count} {fault}" for fault, count in counts.items() if count):
            log.notes.append(f"{signal.name}: {mended}")
    unwanted = {place(entry): _unmet(log, entry, vehicle, zero) for entry in vehicle.keep}
    unwanted |= {"--time": outages.outside(ranges)} if ranges else {}
    spans = outages.between(np.vstack(unknown))
    log.notes += _losses(samples, gaps, np.array(log.restarts) - zero, vehicle.period)
    for condition, series in log.conditions if len(spans) else ():
        times, values = clean(series, condition, zero, Counter())
        unknown.append(outages.unmet(condition, times, values > 0, vehicle.period))
        before, spans = np.diff(spans).sum(), outages.between(np.vstack(unknown))
        if not len(spans):
            raise NoData(f"{log.name}: the vehicle is always {condition.name}. Use another log.")
        if (lost := before - np.diff(spans).sum()) > 2 * vehicle.period:
            log.notes.append(f"left out: {lost:.0f} s, {condition.name}")
            log.left_out[condition.name] = float(lost)
    for where, dropped in unwanted.items() if len(spans) else ():
        unknown.append(dropped)
        before, spans = np.diff(spans).sum(), outages.between(np.vstack(unknown))
        log.notes.append(f"{where} keeps {np.diff(spans).sum():.0f} of {before:.0f} s")
        surfaced = vehicle.autopilot == ARDUSUB and where == place(AT_DEPTH) and AT_DEPTH in vehicle.keep
        why = f"within {SUBMERGED:g} m of the surface" if surfaced else f"outside {where}"
        log.left_out[why] = float(before - np.diff(spans).sum())
        if surfaced and not len(spans):
            raise NoData(f"{log.name}: the vehicle is always {why}. Use the log of a dive.")
        if not len(spans):
            raise NoData(
                f"{log.name}: {where} leaves nothing of the recording. Loosen it or remove it; "
                "'bls-koopman inspect --report' plots what there is."
            )
    return samples, spans


def _losses(samples: Samples, gaps: dict[str, Array], restarts: Array, period: float) -> list[str]:
    """Count the time for which some signals were recorded and others were not, by the signals that were missing."""
    times = [own for own, _ in samples.values() if len(own)]
    edges = [-np.inf, *np.sort(restarts), np.inf]
    idle = []  # before the first sample, after the last, and across each restart
    for edge in edges:
        before = max((own[own < edge][-1] for own in times if own[0] < edge), default=-np.inf)
        idle.append([before, min((own[own > edge][0] for own in times if own[-1] > edge), default=np.inf)])
    whole, missing = np.diff(outages.between(np.array(idle))).sum(), dict[int, list[str]]()
    for name, spans in gaps.items():
        if (lost := whole - np.diff(outages.between(np.vstack([idle, spans]))).sum()) > max(1, 5 * period):
            missing.setdefault(round(lost), []).append(name)
    return [f"left out: {lost} s, with no {', '.join(signals)}" for lost, signals in missing.items()]


def _unmet(log: Log, condition: Condition, vehicle: Vehicle, zero: float) -> Array:
    times, values = clean(log.series[condition.name], condition, zero, Counter())
    if condition.values and condition.name in names(vehicle.signals):
        values = met(condition, values)
    holds = values > 0 if condition.values else (condition.min <= values) & (values <= condition.max)
    return outages.unmet(condition, times, holds, vehicle.period)


def to_episodes(log: Log, vehicle: Vehicle, ranges: Sequence[outages.Span] = ()) -> list[Episode]:
    """Cut a log into episodes, within `ranges` of time if any are given."""
    period, (samples, spans) = vehicle.period, usable_spans(log, vehicle, ranges)
    if np.sum(np.diff(spans)) / period * len(samples) > MAX_VALUES:
        raise InputError(
            f"{log.name}: {np.sum(np.diff(spans)):.6g} s at a period of {period:g} s is past the limit of "
            f"{MAX_VALUES:,} values. Check the period in {vehicle.source}, and the unit of the times."
        )
    paces = {name: typical_step(times) for name, (times, _) in samples.items()}
    averaged = all(0 < paces[name] <= QUICK * period for name in names(vehicle.inputs))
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
            episodes.append(Episode(np.column_stack(states), np.column_stack(inputs), averaged, log.flown))
    if not episodes:
        extents = "; ".join(f"{name} {times[0]:.6g} to {times[-1]:.6g} s" for name, (times, _) in samples.items())
        raise NoData(
            f"{log.name}: the signals never run together for 3 periods of {period:g} s ({extents}). "
            f"Check the period, and each signal's clock and timeout, in {vehicle.source}."
        )
    log.notes.append(f"{steps(episodes)} steps of {period:g} s in {len(episodes)} episode{'s' * (len(episodes) > 1)}")
    if (quickest := min(paces[state.name] for state in vehicle.states)) > 3 * period:
        log.warnings.append(f"no state comes oftener than every {quickest:.3g} s. Lengthen the period to match.")
    for name in names(vehicle.inputs):
        if paces[name] > 3 * period and regular(*samples[name], period):
            log.warnings.append(
                f"{name} was logged only every {paces[name]:.2g} s. If it changed in between, the model is wrong: "
                "use a quicker topic, or a longer period."
            )
    return episodes


def _near(times: Array, values: Array, start: float, stop: float) -> tuple[Array, Array]:
    """Return the samples of a span, and the one on either side unless a sample lies on the edge."""
    rows = slice(max(np.searchsorted(times, start, "right") - 1, 0), np.searchsorted(times, stop) + 1)
    return times[rows], values[rows]


def _state(times: Array, values: Array, grid: Array, period: float, pace: float) -> Array:
    """Interpolate, or where samples are much closer than the period, average over one period to keep out aliases."""
    if pace > QUICK * period:
        return np.interp(grid, times, values)
    reach = np.clip(np.minimum(grid - times[0], times[-1] - grid), 0, period / 2)
    offsets = np.linspace(-1, 1, 2 * min(int(period / pace) + 1, 200) + 1)[1::2]
    return reduce(add, (np.interp(grid + offset * reach, times, values) for offset in offsets)) / len(offsets)


def _input(times: Array, values: Array, grid: Array, period: float, pace: float) -> Array:
    """Return the command in force at the middle of each step, or where it changes within steps, its mean."""
    if not 0 < pace <= QUICK * period:
        return values[np.maximum(np.searchsorted(times, grid[:-1] + period / 2 + 1e-7) - 1, 0)]
    edges = np.concatenate([[min(times[0], grid[0]) - period], times[1:], [max(times[-1], grid[-1]) + period]])
    area = np.append(0, np.cumsum(np.diff(edges) * (values - values[0])))
    return values[0] + np.diff(np.interp(grid, edges, area)) / period
