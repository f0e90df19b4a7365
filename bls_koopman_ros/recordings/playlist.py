"""A bag's states, commands and setpoints, in the order in which a controller should hear them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..messages.topics import settable
from ..vehicle import Signal, Vehicle
from .formats.rosbag.bag import Bag, matches
from .formats.rosbag.decoding import cdr_converter
from .formats.rosbag.topics import ABSENT, Track, timed_tracks


@dataclass(frozen=True)
class Playlist:
    """`order` lists (time in ns, track, message) by time. Times are those of the first state topic's clock."""

    tracks: list[Track]
    order: list[tuple[int, int, int]]
    payloads: list[list[bytes]]
    setpoints: list[tuple[int, str, float]]
    commands: dict[str, tuple[Array, Array]]  # times in ns, and values
    warnings: list[str]


def playlist(path: Path, vehicle: Vehicle, folders: Sequence[Path] = ()) -> Playlist:
    """Read a bag for replay."""
    bag = Bag(path)
    timed = timed_tracks(bag, vehicle, folders, replay=True)
    warnings, (lead, timing) = bag.contents.losses, timed[0]
    first = int(np.flatnonzero(np.isfinite(timing.times))[0])
    own = lead.header if lead.header and timing.note.startswith("header") else lead.receive
    origin = own[first] - round(timing.times[first] * 1e9)
    order, commands = [], {}
    for number, (track, timing) in enumerate(timed):
        kept = np.flatnonzero(np.isfinite(timing.times))
        times = np.maximum(origin + np.round(timing.times[kept] * 1e9).astype(np.int64), 1)
        order += [(time, number, index) for time, index in zip(times.tolist(), kept.tolist(), strict=True)]
        for signal, values in zip(track.signals, track.table[kept].T, strict=True):
            rows = np.flatnonzero(values != ABSENT)[np.argsort(times[values != ABSENT], kind="stable")]
            commands[signal.name] = times[rows], values[rows]
    payloads = [list(map(cdr_converter(track.channel, folders), track.payloads)) for track, _ in timed]
    clock = np.asarray(lead.receive), origin + np.nan_to_num(timed[0][1].times) * 1e9
    setpoints = _setpoints(Bag(path), vehicle, *clock)
    return Playlist([track for track, _ in timed], sorted(order), payloads, setpoints, commands, warnings)


def _setpoints(bag: Bag, vehicle: Vehicle, receives: Array, times: Array) -> list[tuple[int, str, float]]:
    """Return what the controller said that it flew to, or failing that, the setpoints that it was sent."""
    tracked = settable(vehicle)
    sources = {"active_setpoint": [Signal(name, "active_setpoint", f"position[{name}]") for name in tracked]}
    sources |= {f"setpoint/{name}": [Signal(name, f"setpoint/{name}", "data")] for name in tracked}
    tracks: dict[str, Track] = {}
    for channel, time, data in bag.messages(lambda recorded: any(matches(topic, recorded) for topic in sources)):
        topic = next(topic for topic in sources if matches(topic, channel.topic))
        if topic not in tracks:
            tracks[topic] = Track(channel, sources[topic], ())
        tracks[topic].add(0, time, data)
    found = []
    for topic in ["active_setpoint"] if "active_setpoint" in tracks else tracks:
        track = tracks[topic]
        when = track.header or np.interp(track.receive, np.maximum.accumulate(receives), times)
        for moment, row in zip(when, track.table.tolist(), strict=True):
            found += [
                (int(moment), signal.name, value)
                for signal, value in zip(track.signals, row, strict=True)
                if value != ABSENT
            ]
    return sorted(found)
