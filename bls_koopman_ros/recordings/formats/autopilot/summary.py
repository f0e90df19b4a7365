"""What an autopilot's log holds: its messages, with their counts, rates, senders and sensors."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...series import pace
from ...survey import Summary, Survey
from .messages import Clocked, LogKind, Reading, Source


def describe_log(kind: LogKind, path: Path, folders: Sequence[Path]) -> Summary:
    """Describe a log. A message from several sources has the pace and the fields of the likeliest."""
    reading, clocks = Reading(lambda name: True), defaultdict[Source, Clocked](Clocked)
    surveys = defaultdict[Source, dict[str, Survey]](dict)
    for batch in kind.batches(path, reading):
        clocks[batch.source].add(batch)
        for name, values in batch.fields.items():
            surveys[batch.source].setdefault(name, Survey(name, {"field": name}, batch.units.get(name, ""))).add(values)
    topics: dict[str, dict[str, Any]] = {}
    for name in sorted({source.name for source in clocks}):
        sources = sorted(source for source in clocks if source.name == name)
        likeliest, counts = Source(name).among(sources), {}
        for source in sources:
            topic = name if likeliest == [source] else str(source)
            (timing,) = kind.timings([clocks[source].stamps(topic)], 1e-3)
            counts[str(source)], rhythm = len(timing.times), pace(timing.times)
            for survey in surveys[source].values():
                survey.label, survey.rate = f"{topic}/{survey.label}", rhythm.get("rate", 0)
                survey.keys = {"topic": topic, **survey.keys}
            if source == likeliest[0]:
                changing = [field for field, survey in surveys[source].items() if survey.changing]
                about = {**rhythm, "fields": list(surveys[source]), "changing_fields": changing}
                about |= {"clock": timing.note} if ";" in timing.note or timing.restarts else {}
        topics[name] = {"type": name, "count": sum(counts.values()), **about}
        topics[name] |= {"sources": counts} if len(counts) > 1 else {}
    about = {"path": str(path), "format": kind.title, "topics": topics, "warnings": reading.losses}
    return Summary(about, [survey for source in sorted(surveys) for survey in surveys[source].values()])
