"""ROS 1 bags (format 2.0), read front to back, so that one with no index or a cut chunk still gives what is whole."""

import bz2
import io
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import lz4.frame

from .storage import MAX_RECORD, Channel, Contents, Record

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"


def read(path: Path, name: str, contents: Contents) -> Iterator[Record]:
    """Yield the wanted messages, and note any loss under `name`."""
    channels: dict[bytes, Channel] = {}
    count, indexed = 0, False
    with path.open("rb") as stream:
        stream.seek(len(MAGIC))
        try:
            for header, data in _records(stream, path.stat().st_size):
                if header[b"op"] == _CONNECTION:
                    about = {key: value.decode(errors="replace") for key, value in _fields(data).items()}
                    topic = header[b"topic"].decode(errors="replace")
                    channels[header[b"conn"]] = contents.channel(
                        topic, about[b"type"], "ros1msg", about[b"message_definition"]
                    )
                elif header[b"op"] == _MESSAGE:
                    channel, (seconds, rest) = channels[header[b"conn"]], struct.unpack("<II", header[b"time"])
                    channel.count, count = channel.count + 1, count + 1
                    if contents.wanted(channel.topic):
                        yield channel, seconds * 10**9 + rest, data
                indexed |= header[b"op"] == _CHUNK_INFO
        except (struct.error, KeyError, OSError, RuntimeError, ValueError):
            indexed = False
    if not indexed:
        contents.losses.append(f"{name} is cut short: {count} whole messages were read, and any later are lost")


def _fields(data: bytes) -> dict[bytes, bytes]:
    fields, offset = {}, 0
    while offset < len(data):
        (length,) = struct.unpack_from("<I", data, offset)
        key, _, fields[key] = data[offset + 4 : offset + 4 + length].partition(b"=")
        offset += 4 + length
    return fields


def _records(stream: BinaryIO, size: int, outer: bool = True) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    def part() -> tuple[bytes, bool]:
        (length,) = struct.unpack("<I", stream.read(4))
        data = stream.read(min(length, size - stream.tell()))
        return data, len(data) == length

    while stream.tell() < size:
        header, (data, whole) = _fields(part()[0]), part()
        if header[b"op"] == _CHUNK and outer:
            if header[b"compression"] != b"none":
                bzipped = header[b"compression"] == b"bz2"
                decompressor = bz2.BZ2Decompressor() if bzipped else lz4.frame.LZ4FrameDecompressor()
                data = decompressor.decompress(data, MAX_RECORD)
            yield from _records(io.BytesIO(data), len(data), False)
        elif whole:
            yield header, data
