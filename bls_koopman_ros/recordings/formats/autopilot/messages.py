"""What the autopilots' logs share: batches of messages, their sources, and their times."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ....arrays import Array
from ....errors import InputError
from ...clocks import SAME_CLOCK, Stamps, Timing, common_clock, end_to_end
from ...series import APART, NoData, typical_step

AUTOPILOT = 1  # MAVLink's component id
STRAY = 8  # times in a row
OVERFLOW = 2**32 * 1000  # ns
_TOPIC = re.compile(r"/?(\w+)(?:\[(.+)\])?(?:@(\d+)(?:\.(\d+))?)?")


class Source(NamedTuple):
    """A message's name, its sensor instance if it has any, and its sender's system and component if it has one."""

    name: str
    instance: str = ""
    sender: tuple[int, ...] = ()

    @classmethod
    def parse(cls, topic: str) -> "Source":
        """Read a topic such as ATT, BARO[1] or HEARTBEAT@1.1. What it leaves out stays open."""
        found = _TOPIC.fullmatch(topic.replace(" ", ""))
        return cls(found[1], found[2] or "", tuple(map(int, filter(None, found.groups()[2:])))) if found else cls(topic)

    def __str__(self) -> str:
        return (
            self.name
            + f"[{self.instance}]" * bool(self.instance)
            + "@" * bool(self.sender)
            + ".".join(map(str, self.sender))
        )

    def among(self, sources: Sequence["Source"]) -> list["Source"]:
        """Return the sources that this may mean. An autopilot comes before other senders."""
        found = [
            source
            for source in sources
            if source.name.lower() == self.name.lower()
            and self.instance in ("", source.instance or "0")
            and source.sender[: len(self.sender)] == self.sender
        ]
        return [source for source in found if source.sender[1:] == (AUTOPILOT,)] or found


@dataclass(frozen=True)
class Batch:
    """Some messages of one source. Times are in ns: the log's own, and the sender's where there are two."""

    source: Source
    times: Array
    stamps: Array | None
    positions: Array  # in the file
    fields: Mapping[str, Array]
    units: Mapping[str, str]


@dataclass
class Reading:
    """Which messages to decode, and what was met on the way."""

    wanted: Callable[[str], bool]
    names: set[str] = field(default_factory=set)
    losses: list[str] = field(default_factory=list)
    parameters: dict[str, float] = field(default_factory=dict)  # the autopilot's, as last set
    changed: set[str] = field(default_factory=set)  # those that had another value before
    firmware: str = ""  # its name, such as ArduSub, if the log gives it

    def note_parameter(self, name: str, value: float) -> None:
        if self.parameters.get(name, value) != value:
            self.changed.add(name)
        if math.isfinite(value):
            self.parameters[name] = value


@dataclass(frozen=True)
class LogKind:
    """`on_board` says that the autopilot wrote it, so that all times are on its own clock."""

    title: str
    suffix: str
    magic: bytes  # a pattern
    on_board: bool
    read: Callable[[Path, Reading], Iterator[Batch]]

    def recognises(self, path: Path) -> bool:
        with path.open("rb") as stream:
            return bool(re.match(self.magic, stream.read(128), re.S)) or path.suffix.lower() == self.suffix

    def batches(self, path: Path, reading: Reading) -> Iterator[Batch]:
        if not path.stat().st_size:
            raise NoData(f"{path}: this file is empty. Download the log again.")
        yield from self.read(path, reading)
        if not reading.names:
            raise InputError(
                f"{path}: it holds no message of a {self.title}. Check that it is one, or download it again."
            )

    def timings(self, topics: Sequence[Stamps], period: float) -> list[Timing]:
        """Put some topics on one clock. The first leads."""
        if not self.on_board:
            return common_clock(topics, period)
        sound = [not_stray(topic.receive) for topic in topics]
        topics = [
            Stamps(topic.topic, topic.receive[kept], None, topic.position[kept])
            for topic, kept in zip(topics, sound, strict=True)
        ]
        parts, restarts = end_to_end(topics, int(topics[0].receive[0]), max(SAME_CLOCK, 3 * period), APART * period)
        timings = []
        for kept, part in zip(sound, parts, strict=True):
            times = np.full(len(kept), np.nan)
            times[kept] = part
            note = "the autopilot's clock" + f", which starts again {len(restarts)} times" * bool(restarts)
            timings.append(
                Timing(times, [], note + f"; {np.sum(~kept)} stray times dropped" * (not kept.all()), restarts)
            )
        return timings


@dataclass
class Clocked:
    """The times of all the batches of one source."""

    parts: list[tuple[Array, Array | None, Array]] = field(default_factory=list)

    def add(self, batch: Batch) -> None:
        self.parts.append((batch.times, batch.stamps, batch.positions))

    def stamps(self, topic: str, choice: str = "auto") -> Stamps:
        times, stamps, positions = zip(*self.parts, strict=True)
        receive = np.concatenate(times)
        header = None if stamps[0] is None else _unwrapped(np.concatenate(stamps), receive)
        return Stamps(topic, receive, header, np.concatenate(positions), choice)

    def __len__(self) -> int:
        return sum(len(times) for times, _, _ in self.parts)


def prevailing(sources: Sequence[Source], clocks: Mapping[Source, Clocked]) -> list[Source]:
    """Return the sources less the senders that had a tenth as many messages as another, as a passing station has."""
    most = {
        source.instance: max(len(clocks[one]) for one in sources if one.instance == source.instance)
        for source in sources
    }
    return sorted(source for source in sources if 10 * len(clocks[source]) > most[source.instance])


def _unwrapped(stamps: Array, receive: Array) -> Array:
    """Undo the overflow of a 32-bit count of microseconds, which comes every 71.6 minutes."""
    wraps = np.abs(np.diff(stamps) - np.diff(receive) + OVERFLOW) < 2e9
    return stamps + OVERFLOW * np.append(0, np.cumsum(wraps))


def nanoseconds(times: Array, unit: int) -> Array:
    """Convert from a `unit` of so many ns. A damaged time must not overflow."""
    return np.clip(times.astype(np.int64), 0, 2**62 // unit) * unit


def not_stray(times: Array) -> Array:
    """Mark the sound times. A few in a row that the clock then returns from are stray, and no restart."""
    if len(times) < 20:
        return np.ones(len(times), bool)
    limit = max(2e9, 20 * typical_step(times))
    if np.abs(np.diff(times)).max() < limit:
        return np.ones(len(times), bool)
    usual = median_filter(times, 2 * STRAY + 1, mode="mirror")
    # Beside a true restart or a long wait, the median is one of the sample's own side.
    return np.abs(times - usual) < limit + STRAY * typical_step(times)
