"""The formats of recordings, behind one interface."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ...vehicle import Vehicle
from ..series import Log
from ..survey import Summary
from .autopilot import alog, dataflash, tlog, ulog
from .autopilot.messages import LogKind
from .autopilot.signals import read_log
from .autopilot.summary import describe_log
from .rosbag.bag import is_bag
from .rosbag.summary import describe_bag
from .rosbag.topics import read_bag
from .tables.columns import read_table
from .tables.summary import describe_table


@dataclass(frozen=True)
class Format:
    """`read` and `describe` also take the folders of .msg files. None of the three writes to a recording."""

    recognises: Callable[[Path], bool]
    read: Callable[[Path, Vehicle, Sequence[Path]], Log]  # the vehicle file's signals
    describe: Callable[[Path, Sequence[Path]], Summary]


def _autopilot(kind: LogKind) -> Format:
    return Format(kind.recognises, partial(read_log, kind), partial(describe_log, kind))


FORMATS = (
    Format(is_bag, read_bag, describe_bag),
    *map(_autopilot, (dataflash.KIND, ulog.KIND, tlog.KIND, alog.KIND)),
    Format(lambda path: True, read_table, describe_table),
)


def format_of(path: Path) -> Format:
    """Return the first format that recognises a path. Refuse one that is not there or not readable."""
    return next(candidate for candidate in FORMATS if candidate.recognises(path))
