"""Writing a standard rosbag2 in MCAP."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import StoragePlugin, Writer

from ..errors import InputError
from ..messages.definitions import typestore


def check_new(path: Path) -> None:
    """Refuse to write over anything."""
    if path.exists():
        raise InputError(f"{path}: this exists already, and a recording is never overwritten. Choose another name.")


class BagWriter:
    """An open bag. What was written before the last `flush` survives a kill or a power loss."""

    def __init__(self, path: Path, msg_folders: Sequence[Path] = ()) -> None:
        check_new(path)
        self._folders = msg_folders
        self._writer: Any = Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)  # 8 is Jazzy's
        self._connections: dict[str, Any] = {}
        try:
            self._writer.open()
            # `ros2 bag reindex`, which mends the bag of a killed recorder, sees only numbered files.
            storage: Any = self._writer.storage
            storage.bio.close()  # Windows renames no open file
            storage.path = storage.path.rename(path / f"{path.name}_0.mcap")
            storage.bio = storage.path.open("r+b")
            storage.bio.seek(0, os.SEEK_END)
        except OSError as error:
            raise InputError(f"{path}: cannot write: {error.strerror}. Choose another path.") from None

    def add_topic(self, topic: str, kind: str) -> None:
        self._connections[topic] = self._writer.add_connection(topic, kind, typestore=typestore(kind, self._folders))

    def write(self, topic: str, time_ns: int, data: bytes | memoryview) -> None:
        self._writer.write(self._connections[topic], time_ns, data)

    def flush(self) -> None:
        """rosbags holds back a megabyte, minutes of a small vehicle's run, and has no public way to let it go."""
        storage = self._writer.storage
        if storage.chunk.msgs:
            storage.close_chunk()
            storage.bio.flush()
            os.fsync(storage.bio.fileno())

    def close(self) -> None:
        self._writer.close()


@contextmanager
def whole_bag(path: Path) -> Iterator[BagWriter]:
    """Yield a writer whose bag appears at `path` only once it is complete."""
    check_new(path)
    scratch = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        writer = BagWriter(scratch / path.name)
        yield writer
        writer.close()
        (scratch / path.name).rename(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}. Choose another path or free space.") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
