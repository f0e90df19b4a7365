"""An autopilot's log to series: decode only the messages that the vehicle file names, and keep only its fields."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....arrays import Array
from ....errors import InputError, suggest
from ....vehicle import Condition, Signal, Vehicle, by_topic, place
from ...series import Log, NoData, Series
from .messages import Batch, Clocked, LogKind, Reading, Source


def read_log(kind: LogKind, path: Path, vehicle: Vehicle, folders: Sequence[Path] = ()) -> Log:
    """Return the vehicle file's signals."""
    vehicle.require_topics(conditions=True)
    groups, log = by_topic(vehicle.recorded), Log(str(path))
    asked = {topic: Source.parse(topic) for topic in groups}
    reading = Reading(lambda name: any(name.lower() == source.name.lower() for source in asked.values()))
    clocks, values = defaultdict[Source, Clocked](Clocked), defaultdict[tuple[Source, str], list[Array]](list)
    for batch in kind.batches(path, reading):
        clocks[batch.source].add(batch)
        for topic in (topic for topic, source in asked.items() if source.among([batch.source])):
            for signal in groups[topic]:
                values[batch.source, signal.name].append(_field(batch, signal, path).copy())
    chosen = {topic: _choose(path, groups[topic], list(clocks), reading) for topic in groups}
    found = {topic: source for topic, source in chosen.items() if source}
    stamps = [
        clocks[source].stamps(topic, next((one.clock for one in groups[topic] if one.clock != "auto"), "auto"))
        for topic, source in found.items()
    ]
    log.series = {signal.name: Series(f"topic {signal.topic}", np.zeros(0), np.zeros(0)) for signal in vehicle.recorded}
    for (topic, source), timing in zip(found.items(), kind.timings(stamps, vehicle.period), strict=True):
        log.notes.append(f"{source}: {len(timing.times)} messages, by {timing.note}")
        log.breaks += timing.breaks
        log.restarts = log.restarts or timing.restarts
        known = np.isfinite(timing.times)
        times = timing.times[known]
        for signal in groups[topic]:
            raw = np.concatenate(values.pop((source, signal.name)))[known]
            log.series[signal.name] = Series(f"topic {topic}", times, log.converted(signal, raw))
    log.warnings += reading.losses
    return log


def _field(batch: Batch, signal: Signal, path: Path) -> Array:
    wanted = str(signal.field)
    for name in sorted(batch.fields, key=lambda name: name != wanted):
        if name.lower() == wanted.lower():
            return batch.fields[name]
    raise InputError(
        f"{path}: {place(signal)}.field: {batch.source.name} has no number '{wanted}'. {suggest(wanted, batch.fields)}"
    )


def _choose(path: Path, signals: Sequence[Signal], sources: list[Source], reading: Reading) -> Source | None:
    topic = str(signals[0].topic)
    found, where = Source.parse(topic).among(sources), f"{path}: {place(signals[0])}.topic"
    if len(found) > 1:
        raise InputError(
            f"{where}: '{topic}' comes from {len(found)} sensors or senders: {', '.join(map(str, sorted(found)))}. "
            f'Write the one that you mean, in quotes, as in topic: "{max(found)}".'
        )
    if found or all(isinstance(signal, Condition) and signal.toggles for signal in signals):
        return found[0] if found else None
    others = [str(source) for source in Source(Source.parse(topic).name).among(sources)]
    # A log that ended within moments of its start has not yet had every message.
    raise (NoData if path.stat().st_size < 200_000 else InputError)(
        f"{where}: there is no message '{topic}'. {suggest(topic, others or sorted(reading.names - {topic}))}"
    )
