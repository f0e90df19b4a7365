"""What a recording holds: topics or columns, counts, rates, gaps and clock trouble."""

import math
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..messages.fields import Mapper, numeric_paths
from ..vehicle import Signal
from .clocks import Stamps, common_clock
from .formats.bag import Bag, is_bag
from .formats.columns import UNITS, time_column, time_unit
from .formats.storage import Channel
from .formats.table import Table
from .formats.topics import Track
from .series import typical_step


def inspect(path: Path, msg_folders: Sequence[Path] = ()) -> dict[str, Any]:
    """Describe a recording, as `bls-koopman inspect --json` prints it."""
    return _bag(Bag(path), msg_folders) if is_bag(path) else _table(Table(path))


def _pace(times: Array) -> dict[str, Any]:
    times = times[np.isfinite(times)]
    steps, step = np.diff(np.sort(times)), typical_step(np.sort(times))
    if not step:
        return {}
    return {
        "rate": float(f"{1 / step:.4g}"),
        "duration": round(float(steps.sum()), 6),
        "gaps": int(np.count_nonzero(steps > 3.5 * step)),
        "longest_gap": round(float(steps.max()), 6),
        "duplicates": int(np.count_nonzero(steps == 0)),
        "out_of_order": int(np.count_nonzero(np.diff(times) < 0)),
    }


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


def _bag(bag: Bag, folders: Sequence[Path]) -> dict[str, Any]:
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
            about.update(_pace(timing.times), clock=timing.note)
            if found := fields.get(channel):
                about.update(
                    fields=found.paths, changing_fields=[path for path in found.paths if path in found.changing]
                )
            if track.damaged:
                about["problem"] = track.error.partition("): ")[2] or f"{track.damaged} messages do not fit the type"
    return {"path": str(bag.path), "topics": topics, "warnings": bag.contents.losses}


def _table(table: Table) -> dict[str, Any]:
    time, columns, warnings = time_column(table.names, None), {}, []
    indices = [index for index, name in enumerate(table.names) if name and index != time]
    values, dated = table.read(indices if time is None else [time, *indices], time, None, lenient=True)
    about: dict[str, Any] = {}
    if time is None:
        warnings.append("no time column was recognised; see the vehicle file's 'table' section")
    else:
        unit = "s" if dated else time_unit(values[time], table.names[time], None, table.path)
        about = {"time_column": table.names[time], **_pace(values[time] * UNITS[unit])}
    for index in indices:
        good = values[index][np.isfinite(values[index])]
        limits = {"min": float(good.min()), "max": float(good.max())} if len(good) else {}
        columns[table.names[index]] = {"count": len(good), "empty": len(values[index]) - len(good), **limits}
    if not any(column["count"] for column in columns.values()):
        raise InputError(f"{table.path}: no column holds numbers. Check that this is a table of a recording.")
    return {"path": str(table.path), "topics": {}, "columns": columns, **about, "warnings": warnings}
