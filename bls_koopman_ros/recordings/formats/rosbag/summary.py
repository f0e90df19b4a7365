"""What a bag holds: its topics, with their counts, rates, gaps and clock trouble."""

import math
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ....messages.fields import Mapper, numeric_paths
from ....vehicle import Signal
from ...clocks import Stamps, common_clock
from ...series import pace
from .bag import Bag
from .storage import Channel
from .topics import Track


class _Fields:
    """A topic's numeric fields, and which of them were seen to change."""

    def __init__(self, example: Any) -> None:
        self.paths = [path for path in islice(numeric_paths(example), 100) if path.count("]") <= 1 and "[]" not in path]
        self._read = Mapper([Signal(field=path) for path in self.paths], example).read
        self._first, self.changing = self._read(example), set[str]()

    def compare(self, message: Any) -> None:
        for path, first, value in zip(self.paths, self._first, self._read(message), strict=True):
            if value is not None and value != first and math.isfinite(value):
                self.changing.add(path)


def describe_bag(path: Path, folders: Sequence[Path]) -> dict[str, Any]:
    """Describe a bag."""
    bag = Bag(path)
    tracks: dict[Channel, Track] = {}
    receives: dict[Channel, list[int]] = {}
    fields: dict[Channel, _Fields] = {}
    for position, (channel, time, data) in enumerate(bag.messages(lambda topic: True)):
        if channel not in tracks:
            tracks[channel], receives[channel] = Track(channel, (), folders), []
        tracks[channel].add(position, time, data)
        if not tracks[channel].receive:  # its type is unknown, but its rate can still be told
            receives[channel].append(min(time, 2**62))
        elif channel not in fields:
            fields[channel] = _Fields(tracks[channel].example)
        elif channel.count < 100 or channel.count % 7 == 0:
            fields[channel].compare(tracks[channel].latest)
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
                about.update(
                    fields=found.paths, changing_fields=[path for path in found.paths if path in found.changing]
                )
            if track.damaged:
                about["problem"] = track.error.partition("): ")[2] or f"{track.damaged} messages do not fit the type"
    return {"path": str(bag.path), "topics": topics, "warnings": bag.contents.losses}
