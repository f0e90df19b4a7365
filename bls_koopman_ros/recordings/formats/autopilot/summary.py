"""What an autopilot's log holds: its messages, with their counts, rates, senders and sensors."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....ardupilot.firmware import FIRMWARES, autopilot_of
from ....vehicle.autopilots import ARDUROVER, ARDUSUB, NEEDS_A_FIX
from ...series import pace
from ...survey import Summary, Survey
from .messages import Clocked, LogKind, Reading, Source, prevailing
from .signals import read_known

ARDUPILOT = 3  # MAV_AUTOPILOT
THROUGHOUT = 0.9  # the share of a log for which there must be a fix, for position to be drafted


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
        likeliest, counts = prevailing(Source(name).among(sources), clocks), {}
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
    listed = [survey for source in sorted(surveys) for survey in surveys[source].values()]
    if not (autopilot := _autopilot(reading, {survey.label: survey for survey in listed})):
        return Summary(about, listed)
    found = read_known(kind, path, autopilot)
    series, about["warnings"] = found.series, [*reading.losses, *found.reversed]
    times, known = series["heading"].times if "heading" in series else np.zeros(0), {}
    for name, one in series.items():
        if name not in NEEDS_A_FIX or (len(times) and np.isfinite(one.at(times)).mean() > THROUGHOUT):
            known[name] = Survey(name, {}, rate=pace(one.times).get("rate", 0))
            known[name].add(one.values)
    return Summary(about, listed, autopilot, known, found.mixer)


def _autopilot(reading: Reading, fields: dict[str, Survey]) -> str | None:
    """Name the firmware, by the log's own word or else by its messages."""
    if kind := fields.get("HEARTBEAT/type"):
        theirs = fields["HEARTBEAT/autopilot"].high == ARDUPILOT
        return autopilot_of(np.median(kind.values)) if theirs else None
    if reading.firmware:
        return next((name for name, firmware in FIRMWARES.items() if firmware.title == reading.firmware), None)
    return ARDUSUB if fields.keys() >= {"CTUN/ThO", "CTUN/CRt"} else ARDUROVER if "THR/Speed" in fields else None
