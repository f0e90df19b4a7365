"""MCAP files, read front to back, as specified at mcap.dev.

The libraries need the index or a whole chunk. After a power loss there is neither, and the last chunk may hold
all of a short run.
"""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import lz4.frame

from .storage import MAX_RECORD, Channel, Contents, Record, unzstd, zstd

MAGIC = b"\x89MCAP0\r\n"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END, _FOOTER = 3, 4, 5, 6, 15, 2
_RECORD, _MESSAGE_HEAD = struct.Struct("<BQ"), struct.Struct("<HIQQ")
_WHOLE_HEAD = struct.Struct("<BQHIQQ")


def read(path: Path, name: str, contents: Contents) -> Iterator[Record]:
    """Yield the wanted messages, and note any loss under `name`."""
    reader = _Reader(contents)
    with path.open("rb") as stream:
        stream.seek(len(MAGIC))
        yield from reader.records(stream, path.stat().st_size)
    if reader.damaged:
        contents.losses.append(f"{name}: {reader.damaged} damaged chunks were skipped, and their messages are lost")
    if not reader.ended:
        contents.losses.append(f"{name} is cut short: {reader.count} whole messages were read, and any later are lost")


def _texts(data: bytes, offset: int, count: int) -> list[str]:
    texts = []
    for _ in range(count):
        (length,) = struct.unpack_from("<I", data, offset)
        texts.append(data[offset + 4 : offset + 4 + length].decode(errors="replace"))
        offset += 4 + length
    return texts


class _Reader:
    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._schemas: dict[int, list[str]] = {}
        self._channels: dict[int, tuple[Channel, bool]] = {}
        self.ended, self.count, self.damaged = False, 0, 0

    def records(self, stream: BinaryIO, size: int) -> Iterator[Record]:
        position = stream.tell()
        while position + _RECORD.size <= size:
            kind, length = _RECORD.unpack(stream.read(_RECORD.size))
            position += _RECORD.size + length
            if not kind or (position > size and kind != _CHUNK):  # zeros are what a lost write leaves
                return
            if kind == _MESSAGE and length >= _MESSAGE_HEAD.size:
                number, _, time, _ = _MESSAGE_HEAD.unpack(stream.read(_MESSAGE_HEAD.size))
                channel, wanted = self._channels.get(number, (None, False))
                if channel:
                    channel.count += 1
                    self.count += 1
                    if wanted:
                        yield channel, time, stream.read(length - _MESSAGE_HEAD.size)
                        continue
            elif kind in (_SCHEMA, _CHANNEL, _CHUNK):
                data = stream.read(min(length, size - stream.tell(), MAX_RECORD))
                try:
                    if kind == _CHUNK:
                        yield from self._chunk(data, len(data) == length)
                    else:
                        self._declare(kind, data)
                except (struct.error, zstd.ZstdError, RuntimeError, ValueError):
                    self.damaged += position <= size
            elif kind in (_DATA_END, _FOOTER):
                self.ended = True  # the summary that follows may still declare topics with no messages
            stream.seek(min(position, size))

    def _declare(self, kind: int, data: bytes) -> None:
        number, schema = struct.unpack_from("<HH", data)
        if kind == _SCHEMA:
            self._schemas[number] = _texts(data, 2, 3)
        else:
            channel = self._contents.channel(_texts(data, 4, 1)[0], *self._schemas.get(schema, ["unknown"]))
            self._channels[number] = channel, self._contents.wanted(channel.topic)

    def _chunk(self, data: bytes, whole: bool) -> Iterator[Record]:
        (checksum,), (compression,) = struct.unpack_from("<I", data, 24), _texts(data, 28, 1)
        data = data[40 + len(compression) :]
        if compression == "zstd":
            data = unzstd(data)
        elif compression == "lz4":
            data = lz4.frame.LZ4FrameDecompressor().decompress(data, MAX_RECORD)
        elif compression:
            raise ValueError(compression)
        if whole and checksum and zlib.crc32(data) != checksum:
            raise ValueError(checksum)
        # Nearly every message passes here, so runs of them are sliced straight from the bytes.
        offset, size, channels, unpack = 0, len(data), self._channels, _WHOLE_HEAD.unpack_from
        data += bytes(_WHOLE_HEAD.size)  # a last record may be shorter than a message's head
        while offset < size:
            kind, length, number, _, time, _ = unpack(data, offset)
            start, offset = offset + _RECORD.size, offset + _RECORD.size + length
            if offset > size or not kind:
                return
            if kind == _MESSAGE and number in channels:
                channel, wanted = channels[number]
                channel.count += 1
                self.count += 1
                if wanted:
                    yield channel, time, data[start + _MESSAGE_HEAD.size : offset]
            elif kind in (_SCHEMA, _CHANNEL):
                self._declare(kind, data[start:offset])
