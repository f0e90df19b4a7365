"""An autopilot's log to series: decode only the messages that the vehicle file needs, and keep only its fields."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ....arrays import Array
from ....errors import InputError, suggest
from ....vehicle import Condition, Signal, Vehicle, by_topic, place
from ...series import Log, NoData, Series
from . import ardupilot
from .ardupilot import Known, Messages
from .messages import Batch, Clocked, LogKind, Reading, Source, prevailing


def read_log(kind: LogKind, path: Path, vehicle: Vehicle, folders: Sequence[Path] = ()) -> Log:
    """Return the vehicle file's signals."""
    return read_with_messages(kind, path, vehicle, ardupilot.FIELDS)[0]


def read_with_messages(
    kind: LogKind, path: Path, vehicle: Vehicle, fields: Mapping[str, Sequence[str]]
) -> tuple[Log, Messages]:
    """Return ArduPilot's `fields` too."""
    vehicle.require_topics(conditions=True)
    supplied = [signal for signal in vehicle.recorded if vehicle.supplies(signal)]
    stated = [signal for signal in vehicle.recorded if signal not in supplied]
    log, messages = _read(kind, path, stated, fields if supplied else {}, vehicle.period)
    if supplied:
        ardupilot.supply(log, messages, supplied, vehicle)
    return log, messages


def read_known(kind: LogKind, path: Path, autopilot: str) -> Known:
    """Return all that `autopilot` can find in a log."""
    return ardupilot.known_signals(_read(kind, path, [], ardupilot.FIELDS, 0.1)[1], autopilot, True)


def _read(
    kind: LogKind, path: Path, signals: Sequence[Signal], others: Mapping[str, Sequence[str]], period: float
) -> tuple[Log, Messages]:
    """Read some signals, and such fields of `others` as there are, in one pass and onto one clock."""
    groups, log = by_topic(signals), Log(str(path))
    asked = {topic: Source.parse(topic) for topic in (*groups, *others)}
    wanted = {source.name.lower() for source in asked.values()}
    reading = Reading(lambda name: name.lower() in wanted)
    clocks, values = defaultdict[Source, Clocked](Clocked), defaultdict[tuple[Source, object], list[Array]](list)
    for batch in kind.batches(path, reading):
        clocks[batch.source].add(batch)
        for topic in (topic for topic, source in asked.items() if source.among([batch.source])):
            for signal in groups.get(topic, ()):
                values[batch.source, signal].append(_field(batch, signal, path).copy())
            for name in batch.fields.keys() & set(others.get(topic, ())):
                values[batch.source, name].append(batch.fields[name].copy())
    chosen = {topic: _choose(path, groups[topic], clocks, reading) for topic in groups}
    for topic in (topic for topic in others if not chosen.get(topic)):
        chosen[topic] = next(iter(prevailing(asked[topic].among(list(clocks)), clocks)), None)
    found = {topic: source for topic, source in chosen.items() if source}
    stamps = [
        clocks[source].stamps(topic, next((one.clock for one in groups.get(topic, ()) if one.clock != "auto"), "auto"))
        for topic, source in found.items()
    ]
    log.series = {signal.name: Series(f"topic {signal.topic}", np.zeros(0), np.zeros(0)) for signal in signals}
    messages = Messages(reading)
    for (topic, source), timing in zip(found.items(), kind.timings(stamps, period) if stamps else [], strict=True):
        note = f"{source}: {len(timing.times)} messages, by {timing.note}"
        log.restarts = log.restarts or timing.restarts
        known = np.isfinite(timing.times)
        times = timing.times[known]
        if topic in groups:
            log.notes.append(note)
            log.breaks += timing.breaks
        for signal in groups.get(topic, ()):
            raw = np.concatenate(values.pop((source, signal)))[known]
            log.series[signal.name] = Series(f"topic {topic}", times, log.converted(signal, raw))
        messages.timings[topic] = note, timing.breaks
        for name in others.get(topic, ()):
            parts = values.get((source, name), [])
            if sum(map(len, parts)) == len(known):
                messages.series[f"{topic}.{name}"] = Series(topic, times, np.concatenate(parts)[known])
    log.warnings += reading.losses
    return log, messages


def _field(batch: Batch, signal: Signal, path: Path) -> Array:
    wanted = str(signal.field)
    for name in sorted(batch.fields, key=lambda name: name != wanted):
        if name.lower() == wanted.lower():
            return batch.fields[name]
    raise InputError(
        f"{path}: {place(signal)}.field: {batch.source.name} has no number '{wanted}'. {suggest(wanted, batch.fields)}"
    )


def _choose(path: Path, signals: Sequence[Signal], clocks: Mapping[Source, Clocked], reading: Reading) -> Source | None:
    topic, sources = str(signals[0].topic), list(clocks)
    found, where = prevailing(Source.parse(topic).among(sources), clocks), f"{path}: {place(signals[0])}.topic"
    if len(found) > 1:
        raise InputError(
            f"{where}: '{topic}' comes from {len(found)} sensors or senders: {', '.join(map(str, found))}. "
            f'Write the one that you mean, in quotes, as in topic: "{max(found)}".'
        )
    if found or all(isinstance(signal, Condition) and signal.toggles for signal in signals):
        return found[0] if found else None
    others = [str(source) for source in Source(Source.parse(topic).name).among(sources)]
    # A log that ended within moments of its start has not yet had every message.
    raise (NoData if path.stat().st_size < 200_000 else InputError)(
        f"{where}: there is no message '{topic}'. {suggest(topic, others or sorted(reading.names - {topic}))}"
    )
