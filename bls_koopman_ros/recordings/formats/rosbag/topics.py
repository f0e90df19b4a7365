"""A bag's topics to series: decode only what the vehicle file names, and keep only its numbers."""

import math
from array import array
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ....arrays import Array
from ....errors import InputError, suggest
from ....messages.fields import Mapper, numeric_paths, stamp_ns
from ....vehicle import Signal, Vehicle, by_topic, place
from ...clocks import Stamps, Timing, common_clock
from ...series import Log, Series
from .bag import Bag, matches
from .decoding import decoder
from .storage import Channel

_LATEST = 2**62  # ns; a damaged time must still fit the array
ABSENT = math.inf  # marks a message that lacks a signal's entry; a recorded infinity is stored as NaN


class Track:
    """What is kept of one channel's messages."""

    def __init__(self, channel: Channel, signals: Sequence[Signal], folders: Sequence[Path]) -> None:
        self.channel, self.signals = channel, signals
        self.receive, self.header, self.position, self.values = array("q"), array("q"), array("q"), array("d")
        self.example: Any = None
        self.latest: Any = None
        self.payloads: list[bytes] = []
        self.damaged, self.error = 0, ""
        try:
            self._decode = decoder(channel, folders)
        except InputError as error:  # it matters only if this channel turns out to be the one meant
            self.error = str(error)

    def add(self, position: int, time: int, data: bytes, keep: bool = False) -> None:
        """Take one message, and if `keep`, its bytes too."""
        message = None if self.error else self._decode(data)
        if message is None:
            self.damaged += 1
            return
        if self.example is None:
            self.example, self._stamped = message, stamp_ns(message) is not None
            try:
                self._read = Mapper(self.signals, message).read
            except InputError as error:
                self.error = str(error)
                return
        self.latest = message
        self.receive.append(time if time < _LATEST else _LATEST)
        self.position.append(position)
        if keep:
            self.payloads.append(data)
        if self._stamped:
            stamp = getattr(message, "header", message).stamp
            self.header.append(stamp.sec * 1_000_000_000 + stamp.nanosec)
        self.values.extend([ABSENT if value is None else value + value * 0 for value in self._read(message)])

    @property
    def table(self) -> Array:
        """The values (messages, signals)."""
        return np.asarray(self.values).reshape(-1, len(self.signals))

    def stamps(self) -> Stamps:
        choice = next((signal.clock for signal in self.signals if signal.clock != "auto"), "auto")
        header = np.asarray(self.header) if self.header else None
        return Stamps(self.channel.topic, np.asarray(self.receive), header, np.asarray(self.position), choice)


class Listener(Protocol):
    """Something that wants other topics from the same pass over a bag."""

    def wants(self, topic: str) -> bool: ...

    def take(self, channel: Channel, time: int, data: bytes) -> None: ...


def timed_tracks(
    bag: Bag, vehicle: Vehicle, folders: Sequence[Path], replay: bool = False, listener: Listener | None = None
) -> list[tuple[Track, Timing]]:
    """Stream a bag once. Return the vehicle file's topics, states first, with their times on the common clock.

    For `replay`, keep the messages' bytes, and leave out the topics of `keep`.
    """
    vehicle.require_topics(conditions=not replay)
    groups = by_topic(vehicle.as_applied.signals if replay else vehicle.as_applied.recorded)
    tracks: dict[Channel, dict[str, Track]] = {}
    wanted = cache(lambda recorded: [topic for topic in groups if matches(topic, recorded)])
    heard = cache(lambda recorded: bool(listener and listener.wants(recorded)))
    for position, (channel, time, data) in enumerate(bag.messages(lambda one: bool(wanted(one)) or heard(one))):
        if listener and heard(channel.topic):
            listener.take(channel, time, data)
        if channel not in tracks:
            tracks[channel] = {topic: Track(channel, groups[topic], folders) for topic in wanted(channel.topic)}
        for track in tracks[channel].values():
            track.add(position, time, data, replay)
    chosen = []
    for topic in groups:
        channel = bag.find(topic)
        chosen.append(track := tracks[channel][topic])
        if track.error:
            raise InputError(f"{bag.path}: {track.error}")
        if not track.receive:
            raise InputError(
                f"{bag.path}: no message of {channel.topic} fits its type, {channel.type}. "
                "Name the folder of the .msg files that it was recorded with, using --msg-dir."
            )
    return list(zip(chosen, common_clock([track.stamps() for track in chosen], vehicle.period), strict=True))


def read_bag(path: Path, vehicle: Vehicle, folders: Sequence[Path] = ()) -> Log:
    """Return the vehicle file's signals from a bag."""
    bag = Bag(path)
    return as_log(bag, timed_tracks(bag, vehicle, folders))


def as_log(bag: Bag, timed: Sequence[tuple[Track, Timing]]) -> Log:
    path, log = bag.path, Log(str(bag.given))
    log.flown = any(matches("active_setpoint", topic) for topic, _ in bag.contents.channels)
    for track, timing in timed:
        topic, table = track.channel.topic, track.table
        log.notes.append(f"{topic}: {len(table)} messages, by {timing.note}")
        log.breaks += timing.breaks
        log.restarts += timing.restarts
        if track.damaged:
            log.warnings.append(f"{topic}: {track.damaged} damaged messages were skipped")
        for signal, values in zip(track.signals, table.T, strict=True):
            log.note_absent(signal, int(np.sum(values == ABSENT)))
            if (values == ABSENT).all() and not signal.absent:
                raise InputError(
                    f"{path}: {place(signal)}.field: no message of {topic} has '{signal.field}'. "
                    + suggest(signal.field, numeric_paths(track.example))
                )
            kept = (values != ABSENT) & np.isfinite(timing.times)
            rows = slice(None) if kept.all() else kept
            log.series[signal.name] = Series(f"topic {topic}", timing.times[rows], values[rows])
    log.warnings += bag.contents.losses
    return log
