"""MAVLink telemetry: each record is the ground station's time, in 8 bytes, and one frame."""

import re
from collections import defaultdict
from collections.abc import Generator, Iterator
from functools import cache
from typing import Any

import numpy as np

from .framing import Scanner, by_instance, gathered, numeric_fields
from .messages import AUTOPILOT, Batch, LogKind, Reading, Source, nanoseconds

ONE, TWO = 0xFE, 0xFD  # the first byte of a frame, in each version
_MARKER = re.compile(b"[\xfd\xfe]")
_STAMPS = {"time_boot_ms": 10**6, "time_usec": 10**3}


class _Frames(Scanner):
    def __init__(self, reading: Reading) -> None:
        from pymavlink.dialects.v20 import ardupilotmega  # a fifth of a second

        super().__init__(reading)
        self._kinds, self._checksum = ardupilotmega.mavlink_map, ardupilotmega.x25crc
        self._wanted = {number for number, kind in self._kinds.items() if reading.wanted(kind.msgname)}
        self._era = b""  # the first three bytes of the last time, which last for 12 days

    def scan(self, data: bytes, stop: int, offset: int) -> Generator[Batch, None, int]:
        starts, met, at, wanted = defaultdict(list), set(), 0, self._wanted
        while at < stop and at + 16 <= len(data):
            marker = data[at + 8]
            if marker == TWO:
                end, number = at + 20 + data[at + 9], int.from_bytes(data[at + 15 : at + 18], "little")
                after = end + 13 * (data[at + 10] & 1)  # a signature
            elif marker == ONE:
                after = end = at + 16 + data[at + 9]
                number = data[at + 13]
            else:
                found = _MARKER.search(data, at + 9, stop + 8)
                at += self.skip((found.start() - 8 if found else stop) - at)
                continue
            # Where the next record is just where this one says, one that is not wanted needs no checksum.
            in_step = not self.lost and data[at : at + 3] == data[after : after + 3]
            if in_step and number not in wanted:
                met.add(number)
            elif end <= len(data) and self._sound(data, at, end, number):
                era = data[at : at + 3]  # the checksum does not cover the time
                if era in (self._era, data[after : after + 3]):
                    self._era = era
                    met.add(number)
                    starts[number].append(at)
                self.lost = False
            elif end > len(data) and not self.lost:
                self.cut, after = True, len(data)
            elif in_step:
                self.skip(after - at)
                self.lost = False
            else:
                after = at + self.skip(1)
            at = after
        self.reading.names.update(self._kinds[number].msgname for number in met & self._kinds.keys())
        for number in starts.keys() & wanted:
            yield from _batches(self._kinds[number], data, np.array(starts[number]), offset, self.reading)
        return at

    def _sound(self, data: bytes, at: int, end: int, number: int) -> bool:
        kind = self._kinds.get(number)
        sent = int.from_bytes(data[end - 2 : end], "little")
        return bool(kind) and self._checksum(data[at + 9 : end - 2] + bytes([kind.crc_extra])).crc == sent


@cache
def _layout(kind: Any) -> np.dtype:
    codes = re.findall(r"(\d*)(\w)", kind.unpacker.format)
    types = [
        f"S{count or 1}" if code in "sc" else (f"<{code}", int(count)) if count else f"<{code}" for count, code in codes
    ]
    return np.dtype(list(zip(kind.ordered_fieldnames, types, strict=True)))


def _batches(kind: Any, data: bytes, starts: np.ndarray, offset: int, reading: Reading) -> Iterator[Batch]:
    heads, layout = gathered(data, starts, 16), _layout(kind)
    newer = heads[:, 8] == TWO
    payloads = gathered(data, starts + np.where(newer, 18, 14), layout.itemsize)
    payloads[np.arange(layout.itemsize) >= heads[:, [9]]] = 0  # a frame leaves out its trailing zeros
    senders = np.where(newer[:, None], heads[:, 13:15], heads[:, 11:13]) @ np.array([256, 1])
    times = nanoseconds(heads[:, :8].copy().view(">u8")[:, 0], 1000)
    instance = kind.instance_field or ("port" if kind.msgname.endswith("_RAW") and "port" in kind.fieldnames else None)
    for sender in np.unique(senders).tolist():
        rows = senders == sender
        records = payloads[rows].view(layout)[:, 0]
        stamps = next(
            (nanoseconds(records[name], unit) for name, unit in _STAMPS.items() if name in kind.fieldnames), None
        )
        if kind.msgname == "PARAM_VALUE" and sender % 256 == AUTOPILOT:
            for name, value in zip(records["param_id"].tolist(), records["param_value"].tolist(), strict=True):
                reading.note_parameter(name.split(b"\0")[0].decode("latin-1"), value)
        source = Source(kind.msgname, "", divmod(sender, 256))
        batch = Batch(
            source, times[rows], stamps, starts[rows] + offset, numeric_fields(records), kind.fieldunits_by_name
        )
        yield from by_instance(batch, records[instance] if instance else None)


KIND = LogKind(
    "MAVLink telemetry log",
    ".tlog",
    b"\0[\0-\x08]......[\xfd\xfe]",
    False,
    lambda path, reading: _Frames(reading).read(path),
)
