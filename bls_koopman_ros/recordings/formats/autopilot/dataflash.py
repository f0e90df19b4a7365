"""ArduPilot's DataFlash: records with no checksum, whose layouts are given by the log's own FMT records."""

import re
import struct
from collections.abc import Generator, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from .framing import Scanner, by_instance, gathered, numeric_fields
from .messages import Batch, LogKind, Reading, Source, nanoseconds

HEAD, FMT = b"\xa3\x95", 0x80
_DESCRIBING = ("FMT", "UNIT", "MULT", "FMTU", "PARM", "MSG")
_TIMES = {"TimeUS": 10**3, "TimeMS": 10**6}


class _Records(Scanner):
    def __init__(self, reading: Reading) -> None:
        from pymavlink import DFReader  # a third of a second

        super().__init__(reading)
        self._library = DFReader
        self._lengths, self._formats = [0] * 256, dict[int, Any]()
        self._starts: dict[int, list[int]] = {}  # of the wanted records in this chunk, by type
        self._describing: set[int] = set()
        self._tables: dict[str, dict[str, Any]] = {"UNIT": {}, "MULT": {}}
        self._define(FMT, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")

    def scan(self, data: bytes, stop: int, offset: int) -> Generator[Batch, None, int]:
        at, lengths, starts, describing, met = 0, self._lengths, self._starts, self._describing, set()
        while at < stop and at + 3 <= len(data):
            kind = data[at + 2]
            end = at + lengths[kind]
            # With no checksum, a record counts only if the next begins where it ends.
            if not (end > at and data.startswith(HEAD, at) and (data.startswith(HEAD, end) or self._last(data, end))):
                if end > len(data) and not self.lost and data.startswith(HEAD, at):
                    self.cut, at = True, len(data)
                else:
                    found = data.find(HEAD, at + 1, stop + 1)
                    at += self.skip((found if found >= 0 else stop) - at)
                continue
            self.lost = False
            met.add(kind)
            if kind in describing:
                if kind == FMT and starts.get(data[at + 3]):  # another boot may give this number another meaning
                    yield from self._batches(data[at + 3], data, offset)
                self._describe(self._formats[kind], data[at + 3 : end])
            if kind in starts:
                starts[kind].append(at)
            at = end
        self.reading.names.update(self._formats[kind].name for kind in met & self._formats.keys())
        for kind in [kind for kind, found in starts.items() if found]:
            yield from self._batches(kind, data, offset)
        return at

    def _last(self, data: bytes, end: int) -> bool:
        """Return whether this is the end of the file, or of what was written to a page of flash."""
        rest = data[end : end + 8]
        return (
            end <= len(data)
            and not self.lost
            and (HEAD.startswith(rest) or (len(data) - end < 528 and not rest.strip(b"\0\xff")))
        )

    def _define(self, kind: int, length: int, name: str, codes: str, columns: str) -> None:
        old, known = self._formats.get(kind), self._library.FORMAT_TO_STRUCT
        if length < 3 or (old and (kind == FMT or (old.name, old.format, old.len) == (name, codes, length))):
            return
        self._lengths[kind] = length
        self._formats.pop(kind, None)
        self._starts.pop(kind, None)
        self._describing.discard(kind)
        if set(codes) <= known.keys() and len(codes) == len(set(columns.split(","))) == columns.count(",") + 1:
            layout = self._library.DFFormat(kind, name, length, codes, columns)
            if struct.calcsize(layout.msg_struct) + 3 == length:
                self._formats[kind] = layout
                self._starts |= {kind: []} if self.reading.wanted(name) else {}
                self._describing |= {kind} if name in _DESCRIBING else set()

    def _describe(self, layout: Any, body: bytes) -> None:
        text = self._library.null_term
        values = [
            text(value) if isinstance(value, bytes) else value for value in struct.unpack(layout.msg_struct, body)
        ]
        with suppress(LookupError, ValueError, TypeError, struct.error):  # a damaged one leaves only units unknown
            if layout.name == "FMT":
                self._define(*values)
            elif layout.name == "PARM":
                self.reading.note_parameter(*(values[layout.columns.index(name)] for name in ("Name", "Value")))
            elif layout.name == "MSG":
                found = re.match(r"(Ardu[A-Z]\w+) V\d", values[-1])
                self.reading.firmware = found[1] if found else self.reading.firmware
            elif layout.name == "FMTU":
                self._formats[values[-3]].set_unit_ids(values[-2], self._tables["UNIT"])
                self._formats[values[-3]].set_mult_ids(values[-1], self._tables["MULT"])
            else:
                self._tables[layout.name][chr(values[-2])] = (
                    float(f"{values[-1]:.7g}") if layout.name == "MULT" else values[-1]
                )

    def _batches(self, kind: int, data: bytes, offset: int) -> Iterator[Batch]:
        layout, starts, self._starts[kind] = self._formats[kind], np.array(self._starts[kind]), []
        codes = [self._library.FORMAT_TO_STRUCT[code][0] for code in layout.format]
        types = [f"S{code[:-1]}" if code.endswith("s") else f"<{code}" for code in codes]
        records = gathered(data, starts + 3, layout.len - 3).view(list(zip(layout.columns, types, strict=True)))[:, 0]
        fields = numeric_fields(records)
        fields |= {
            name: fields[name] * factor for name, factor in zip(layout.columns, layout.msg_mults, strict=True) if factor
        }
        times = next((nanoseconds(fields[name], unit) for name, unit in _TIMES.items() if name in fields), 0 * starts)
        instance = layout.instance_field
        if layout.units is None and layout.format[:2] == "QB" and layout.columns[1] in ("I", "C", "Instance", "Inst"):
            instance = layout.columns[1]  # a log with no FMTU does not mark it
        units = dict(zip(layout.columns, layout.units or (), strict=False))
        batch = Batch(Source(layout.name), times, None, starts + offset, fields, units)
        yield from by_instance(batch, records[instance] if instance else None)


KIND = LogKind("DataFlash log", ".bin", HEAD, True, lambda path, reading: _Records(reading).read(path))
