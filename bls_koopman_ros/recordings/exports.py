"""Tables that export topics: files with a part of the signals each, and times that are only the recorder's."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..vehicle import Signal, Vehicle
from .clocks import Stamps, common_clock
from .series import Log, Series


def runs(pieces: Sequence[Log], vehicle: Vehicle) -> tuple[list[Log], list[Log]]:
    """Join each file of the first state with those of the other signals that overlap it. Return the rest too."""
    holders = [_holders(pieces, signal) for signal in vehicle.recorded]
    joined, used = [], set()
    for lead in holders[0]:
        partners = [[lead] if lead in logs else _partners(lead, logs) for logs in holders]
        if all(partners):
            joined.append(_joined(partners, vehicle))
            used |= {log.name for logs in partners for log in logs}
    return joined, [log for log in pieces if log.name not in used]


def on_one_clock(log: Log, vehicle: Vehicle) -> Log:
    """Time each exported signal as its topic would be in a bag."""
    if all(series.stamps is None for series in log.series.values()):
        return log
    topics, rows = {}, {}
    for signal in vehicle.recorded:
        series = log.series[signal.name]
        header = series.stamps if series.stamps is not None and np.nan_to_num(series.stamps).any() else None
        rows[signal.name] = kept = np.flatnonzero(np.isfinite(series.values + (0 if header is None else header)))
        if len(kept):
            times = _nanoseconds(series.times[kept])
            topics[signal.name] = Stamps(
                series.origin, times, None if header is None else _nanoseconds(header[kept]), kept, signal.clock
            )
    if not topics:
        return log
    zero, told = next(iter(topics.values())).receive[0] / 1e9, set()
    for name, timing in zip(topics, common_clock(list(topics.values()), vehicle.period), strict=True):
        series, known = log.series[name], np.isfinite(timing.times)
        log.series[name] = Series(series.origin, timing.times[known] + zero, series.values[rows[name]][known])
        log.breaks += [time + zero for time in timing.breaks]
        if (key := (id(series.times), timing.note)) not in told:
            told.add(key)
            log.notes.append(f"{series.origin}: by {timing.note}")
    return log


def _nanoseconds(seconds: Array) -> Array:
    return np.round(np.clip(seconds, -4e9, 4e9) * 1e9).astype(np.int64)


def _holders(pieces: Sequence[Log], signal: Signal) -> list[Log]:
    logs = [log for log in pieces if signal.name in log.series]
    if not logs:
        raise InputError(next(log.lacking[signal.name] for log in pieces))
    # Every Float64 export has the same column, so the file's name must tell.
    return [log for log in logs if str(signal.topic).split("/")[-1] in Path(log.name).stem] or logs


def _extent(log: Log) -> tuple[float, float]:
    times = next(iter(log.series.values())).times
    return (times.min(), times.max()) if len(times) else (np.inf, -np.inf)


def _overlap(one: Log, other: Log) -> bool:
    (start, stop), (begin, end) = _extent(one), _extent(other)
    return start < end and begin < stop


def _partners(lead: Log, logs: list[Log]) -> list[Log]:
    """Return the files that overlap one. Where each run's clock starts afresh, all do, and the folder must tell."""
    found = [log for log in logs if _overlap(lead, log)]
    if not found and len(logs) == 1:  # a command that was sent once, before the run
        found = [
            log
            for log in logs
            if _extent(log)[1] <= _extent(lead)[0] and len(next(iter(log.series.values())).times) == 1
        ]
    found = [log for log in found if Path(log.name).parent == Path(lead.name).parent] or found
    for one, other in (
        (one, other) for index, one in enumerate(found) for other in found[:index] if _overlap(one, other)
    ):
        raise InputError(
            f"{lead.name}: both {other.name} and {one.name} cover its times with the same column. Put each run's files "
            "in a folder of its own, or put the last part of each signal's topic in its file's name."
        )
    return found


def _joined(partners: list[list[Log]], vehicle: Vehicle) -> Log:
    logs = list({log.name: log for group in partners for log in group}.values())
    joined = Log(
        " + ".join(log.name for log in logs), notes=list(dict.fromkeys(note for log in logs for note in log.notes))
    )
    joined.notes.append(f"{len(logs)} files are joined by their times")
    joined.restarts = logs[0].restarts
    for signal, group in zip(vehicle.recorded, partners, strict=True):
        first, *more = parts = [log.series[signal.name] for log in sorted(group, key=_extent)]
        if more:
            times, values = (np.concatenate([getattr(part, name) for part in parts]) for name in ("times", "values"))
            stamps = [part.stamps for part in parts if part.stamps is not None]
            first = replace(
                first, times=times, values=values, stamps=np.concatenate(stamps) if len(stamps) == len(parts) else None
            )
        joined.series[signal.name] = first
    for log in (log for log in logs if log.restarts and len(logs) > 1):
        raise InputError(
            f"{log.name}: its time starts again, so other files cannot be matched to it. Export each run by itself."
        )
    return joined
