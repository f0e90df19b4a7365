"""What a bag holds: its topics, with their counts, rates, gaps and clock trouble."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ....messages.fields import Mapper, field_names, numeric_paths
from ....vehicle import Signal
from ...clocks import Stamps, common_clock
from ...series import pace
from ...survey import Summary, Survey
from .bag import Bag
from .storage import Channel
from .topics import Track

_NOT_SIGNALS = r"^/(rosout|clock|tf|tf_static|parameter_events|diagnostics)$|Image$|PointCloud|CameraInfo"
_NOT_SIGNALS += r"|/setpoint/|/shadow/|/arrived$|/active_setpoint$"


class _Fields:
    """Surveys a topic's numeric fields, and those of text that has few values, such as a mode."""

    def __init__(self, topic: str, example: Any) -> None:
        self.paths = [path for path in islice(numeric_paths(example), 100) if path.count("]") <= 1 and "[]" not in path]
        self._read = Mapper([Signal(field=path) for path in self.paths], example).read
        texts = [name for name in field_names(example) if isinstance(getattr(example, name), str)]
        self._surveys = [Survey(f"{topic}/{path}", {"topic": topic, "field": path}) for path in (*self.paths, *texts)]
        self._rows: list[list[float | None]] = []

    def add(self, message: Any) -> None:
        self._rows.append(self._read(message))
        for survey in self._surveys[len(self.paths) :]:
            if (word := getattr(message, survey.keys["field"])) not in survey.words and len(survey.words) < 100:
                survey.words.append(word)
        if len(self._rows) == 1000:
            self.surveys()

    def surveys(self) -> list[Survey]:
        for survey, values in zip(self._surveys, np.array(self._rows, float).T, strict=False):
            survey.add(values)
        self._rows = []
        return self._surveys


def describe_bag(path: Path, folders: Sequence[Path]) -> Summary:
    """Describe a bag."""
    bag, surveys = Bag(path), []
    tracks: dict[Channel, Track] = {}
    receives: dict[Channel, list[int]] = {}
    fields: dict[Channel, _Fields] = {}
    for position, (channel, time, data) in enumerate(bag.messages(lambda topic: True)):
        if channel not in tracks:
            tracks[channel], receives[channel] = Track(channel, (), folders), []
        tracks[channel].add(position, time, data)
        if not tracks[channel].receive:  # its type is unknown, but its rate can still be told
            receives[channel].append(min(time, 2**62))
            continue
        if channel not in fields:
            fields[channel] = _Fields(channel.topic, tracks[channel].example)
        fields[channel].add(tracks[channel].latest)
    topics: dict[str, dict[str, Any]] = {}
    for channel in sorted(bag.channels, key=lambda channel: (channel.topic, -channel.count)):
        if channel.topic in topics:
            topics[channel.topic]["count"] += channel.count
            topics[channel.topic]["problem"] = f"it also carries {channel.type}"
            continue
        about = topics[channel.topic] = {"type": channel.type, "count": channel.count}
        if track := tracks.get(channel):
            times = np.array(receives[channel], np.int64)
            stamps = track.stamps() if track.receive else Stamps(channel.topic, times, None, np.arange(len(times)))
            (timing,) = common_clock([stamps], 1e-3)
            about.update(pace(timing.times), clock=timing.note)
            if found := fields.get(channel):
                changing = [survey.keys["field"] for survey in found.surveys() if survey.changing]
                about.update(fields=found.paths, changing_fields=changing)
                if not re.search(_NOT_SIGNALS, channel.topic) and not re.search(_NOT_SIGNALS, channel.type):
                    kind = channel.type.rpartition("/")[2]
                    surveys += [replace(survey, rate=about.get("rate", 0), kind=kind) for survey in found.surveys()]
            if track.damaged:
                about["problem"] = track.error.partition("): ")[2] or f"{track.damaged} messages do not fit the type"
    return Summary({"path": str(bag.path), "topics": topics, "warnings": bag.contents.losses}, surveys)
