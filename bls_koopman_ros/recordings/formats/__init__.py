"""The formats of recordings, behind one interface."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...vehicle import Vehicle
from ..series import Log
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
    describe: Callable[[Path, Sequence[Path]], dict[str, Any]]  # as `inspect --json` prints it


FORMATS = (
    Format(is_bag, read_bag, describe_bag),
    Format(lambda path: True, read_table, describe_table),
)


def format_of(path: Path) -> Format:
    """Return the first format that recognises a path. Refuse one that is not there or not readable."""
    return next(candidate for candidate in FORMATS if candidate.recognises(path))
