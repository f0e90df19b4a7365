"""What the readers of bag files share."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MAX_RECORD = 1 << 30  # bytes in one message or chunk


@dataclass(eq=False)
class Channel:
    """One topic of one type. `encoding` is that of the definition: ros2msg, ros2idl or ros1msg."""

    topic: str
    type: str
    encoding: str = ""
    definition: str = ""
    count: int = 0


Record = tuple[Channel, int, bytes]  # with the receive time in ns


@dataclass
class Contents:
    """What the files of one bag have shown so far. `wanted` picks the topics whose messages are yielded."""

    wanted: Callable[[str], bool]
    channels: dict[tuple[str, str], Channel] = field(default_factory=dict)
    losses: list[str] = field(default_factory=list)

    def channel(self, topic: str, kind: str, encoding: str = "", definition: str = "") -> Channel:
        """Return the one channel of this topic and type, with both names in ROS 2's spelling."""
        topic, kind = "/" + topic.lstrip("/"), kind.replace("/", "/msg/") if kind.count("/") == 1 else kind
        return self.channels.setdefault((topic, kind), Channel(topic, kind, encoding, definition))


def unzstd(data: bytes) -> bytes:
    """Decompress as much of one zstd frame as is there."""
    return zstd.ZstdDecompressor().decompress(data, MAX_RECORD)


def unzstd_stream(read: Callable[[int], bytes]) -> Iterator[bytes]:
    """Decompress zstd frames piece by piece. A stream that ends early raises EOFError after all that is whole."""
    decompressor, data = zstd.ZstdDecompressor(), b""
    while True:
        if decompressor.eof:
            data = decompressor.unused_data or read(1 << 16)
            if not data:
                return
            decompressor = zstd.ZstdDecompressor()
        elif decompressor.needs_input and not (data := read(1 << 16)):
            raise EOFError
        yield decompressor.decompress(data, 1 << 22)
        data = b""
