"""PX4's ULog, through pyulog."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ....messages.fields import EULER, euler
from ....progress import bar
from .messages import Batch, LogKind, Reading, Source, nanoseconds, not_stray


class _Counted(io.FileIO):
    def __init__(self, path: Path, advance: Callable[[int], object]) -> None:
        super().__init__(path)
        self._advance = advance

    def readinto(self, buffer: Any) -> int:
        self._advance(count := super().readinto(buffer))
        return count


def _read(path: Path, reading: Reading) -> Iterator[Batch]:
    from pyulog import ULog

    with bar(f"reading {path.name}", path.stat().st_size, "B") as progress, redirect_stdout(io.StringIO()):
        try:
            with path.open("rb") as stream:
                names = set(ULog(stream, parse_header_only=True).message_formats)
            with io.BufferedReader(_Counted(path, progress.update), 1 << 16) as stream:
                log = ULog(stream, list(filter(reading.wanted, names)))
        except MemoryError:
            raise
        except Exception as error:  # it has no one type for a damaged file
            raise InputError(f"{path}: this is not a readable ULog ({error}). Download it again.") from None
    reading.names |= names
    if log.file_corruption:
        reading.losses.append("stretches of bad data were passed over")
    if log.dropouts:
        reading.losses.append(f"the logger dropped {sum(lost.duration for lost in log.dropouts) / 1e3:g} s of data")
    for topic in log.data_list:
        fields = {name: values for name, values in topic.data.items() if "_padding" not in name}
        times = nanoseconds(fields["timestamp"], 1000)
        # pyulog does not say where in the file a message was: after all before a restart, and then by its time.
        sound = not_stray(times)
        restarts = np.zeros(len(times), int)
        restarts[sound] = np.diff(times[sound], prepend=0) < -2e9
        positions = np.cumsum(restarts) * 10**13 + times // 1000
        yield Batch(Source(topic.name, str(topic.multi_id)), times, None, positions, fields | _angles(fields), {})


def _angles(fields: dict[str, Array]) -> dict[str, Array]:
    """Return q.roll, q.pitch and q.yaw for a quaternion q[0] to q[3]."""
    angles = {}
    for name in [name[:-3] for name in fields if re.fullmatch(r"q(_d)?\[3\]", name)]:
        w, x, y, z = (fields[f"{name}[{index}]"] for index in range(4))
        for angle in EULER:
            parts = (map(float, part) for part in (x, y, z, w))
            angles[f"{name}.{angle}"] = np.fromiter(map(partial(euler, angle), *parts), float)
    return angles


KIND = LogKind("ULog", ".ulg", b"ULog\x01\x12\x35", True, _read)
