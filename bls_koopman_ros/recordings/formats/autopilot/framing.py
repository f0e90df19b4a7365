"""Streaming a file of binary records.

pymavlink supplies the layouts and the checksum. Its own readers index the whole file first, so that their memory grows
with it, and they stop or print at bad data; so the records are found here.
"""

from collections.abc import Generator, Iterator, Mapping
from pathlib import Path

import numpy as np

from ....arrays import Array
from ....progress import bar
from .messages import Batch, Reading, Source

CHUNK = 2 << 20
LOOKAHEAD = 600  # bytes: a longest record, and the start of the next


class Scanner:
    """Finds records in chunks of a file, and keeps count of what lies between them."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.skipped = self.stretches = 0
        self.lost = self.cut = False  # now in bad data; the last record is not whole

    def read(self, path: Path) -> Iterator[Batch]:
        data, offset = b"", 0
        with path.open("rb") as stream, bar(f"reading {path.name}", path.stat().st_size, "B") as progress:
            while True:
                more = stream.read(CHUNK)
                data += more
                progress.update(len(more))
                used = yield from self.scan(data, len(data) - LOOKAHEAD * bool(more), offset)
                data, offset = data[used:], offset + used
                if not more:
                    break
        if self.stretches:
            self.reading.losses.append(
                f"{self.skipped} bytes of bad data, in {self.stretches} stretches, were passed over"
            )
        if self.cut:
            self.reading.losses.append("its end is cut short; every whole message was read")

    def scan(self, data: bytes, stop: int, offset: int) -> Generator[Batch, None, int]:
        """Yield the wanted records that begin before `stop`, and return where the next begins."""
        raise NotImplementedError

    def skip(self, count: int) -> int:
        self.skipped, self.stretches, self.lost = self.skipped + count, self.stretches + (not self.lost), True
        return count


def gathered(data: bytes, starts: Array, size: int) -> Array:
    """Return `size` bytes from each start, as rows. Past the end of the data, its last byte repeats."""
    return np.take(np.frombuffer(data, np.uint8), starts[:, None] + np.arange(size), mode="clip")


def numeric_fields(records: Array) -> dict[str, Array]:
    """Return the numbers in some records by name, with each entry of a short array by itself."""
    fields = {}
    for name in records.dtype.names or ():
        values = records[name]
        if values.dtype.kind != "S" and values.ndim == 1:
            fields[name] = values
        elif values.dtype.kind != "S" and values.shape[1] <= 32:
            fields |= {f"{name}[{index}]": column for index, column in enumerate(values.T)}
    return fields


def by_instance(batch: Batch, instances: Array | None) -> Iterator[Batch]:
    """Split a batch by the field that tells its sensors apart."""
    if instances is None:
        yield batch
        return
    for instance in np.unique(instances):
        rows = instances == instance
        name = instance.split(b"\0")[0].decode("latin-1") if isinstance(instance, bytes) else str(instance)
        fields: Mapping[str, Array] = {key: values[rows] for key, values in batch.fields.items()}
        stamps = None if batch.stamps is None else batch.stamps[rows]
        source = Source(batch.source.name, name, batch.source.sender)
        yield Batch(source, batch.times[rows], stamps, batch.positions[rows], fields, batch.units)
