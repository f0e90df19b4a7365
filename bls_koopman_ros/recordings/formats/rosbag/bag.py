"""A bag's data files and their messages. metadata.yaml is never trusted: it is often stale or missing."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from ....errors import InputError, suggest
from ....progress import bar
from . import mcap_file, ros1_file, sqlite_file
from .storage import ZSTD_MAGIC, Channel, Contents, Record, unzstd_stream, zstd

_FORMATS = {module.MAGIC: module.read for module in (mcap_file, sqlite_file, ros1_file)}
_DATA_FILE = r"\.(mcap|db3|bag)(\.zstd?|\.active)?$"


def is_bag(path: Path) -> bool:
    """Tell a bag from a table. Refuse a path that is neither there nor readable."""
    if path.is_dir() or path.name == "metadata.yaml":
        return True
    return _head(path).startswith((*_FORMATS, ZSTD_MAGIC)) or bool(re.search(_DATA_FILE, path.name, re.I))


class Bag:
    """A rosbag2 folder, one of its data files, a flight's folder, or a ROS 1 bag. Reading never writes to it."""

    def __init__(self, path: Path) -> None:
        self.given, self.path = path, path.parent if path.name == "metadata.yaml" else path
        if (path / "bag").is_dir() and not (path / "metadata.yaml").exists():
            self.path = path / "bag"
        self.files = _data_files(self.path) if self.path.is_dir() else [path]
        self.contents = Contents(lambda topic: False)

    @property
    def channels(self) -> list[Channel]:
        """The topics, with their counts, once `messages` has run to its end."""
        return list(self.contents.channels.values())

    def messages(self, wanted: Callable[[str], bool]) -> Iterator[Record]:
        """Stream the wanted topics in the order in which they were written."""
        self.contents = contents = Contents(wanted)
        try:
            with bar(f"reading {self.path.name}", None, " messages") as progress:
                for path in self.files:
                    for count, record in enumerate(_read(path, path.name, contents)):
                        if not count % 1000:
                            progress.update(1000)
                        yield record
            metadata = self.path / "metadata.yaml"
            listed = (
                re.findall(r"[^\s/\\'\"]+\.(?:mcap|db3)", metadata.read_text("latin-1")) if metadata.is_file() else []
            )
        except OSError as error:
            raise InputError(f"{error.filename or self.path}: cannot read the bag: {error.strerror}.") from None
        if len(set(listed)) > len(self.files):
            contents.losses.append(
                f"metadata.yaml lists {len(set(listed))} data files, and {len(self.files)} are there"
            )
        if contents.losses and not contents.channels:
            raise InputError(f"{self.path}: nothing in it can be read: {contents.losses[0]}. Copy the bag again.")

    def find(self, topic: str) -> Channel:
        """Return the one channel, with messages, that a vehicle file's topic means."""
        found = [channel for channel in self.channels if matches(topic, channel.topic)]
        found = [channel for channel in found if channel.count] or found
        found = [channel for channel in found if channel.topic.endswith("/" + topic.strip("/"))] or found
        found = [channel for channel in found if channel.topic == topic] or found
        if not found:
            raise InputError(
                f"{self.path}: there is no topic '{topic}'. {suggest('/' + topic.lstrip('/'), _topics(self.channels))}"
            )
        if not found[0].count:
            raise InputError(
                f"{self.path}: topic {found[0].topic} is empty: it has no messages. Use another topic or recording."
            )
        if len(found) > 1:
            both = " and ".join(f"{channel.topic} ({channel.type})" for channel in found)
            raise InputError(
                f"{self.path}: topic '{topic}' matches {both}. "
                "Write the one that you mean in full, with its leading slash."
            )
        return found[0]


def matches(topic: str, recorded: str) -> bool:
    """Return whether two topics are the same, but for a leading slash or a namespace on either. A shadow's is not."""
    topic = "/" + topic.strip("/")
    return (recorded.endswith(topic) or topic.endswith(recorded)) and not recorded.endswith("/shadow" + topic)


def _topics(channels: Iterable[Channel]) -> list[str]:
    return sorted({channel.topic for channel in channels})


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(16)
    except OSError as error:
        raise InputError(f"{path}: cannot read the recording: {error.strerror}. Check the path.") from None


def _data_files(folder: Path) -> list[Path]:
    try:
        files = [path for path in folder.iterdir() if re.search(_DATA_FILE, path.name, re.I) and path.name[0] != "."]
    except OSError as error:
        raise InputError(f"{folder}: cannot read the recording: {error.strerror}. Check its permissions.") from None
    # A recorder killed while compressing leaves both forms, and only the plain one is whole.
    files = [path for path in files if path.is_file() and path.with_suffix("") not in files]
    if not files:
        raise InputError(f"{folder}: no .mcap, .db3 or .bag file is in this folder. Name each bag or table itself.")
    return sorted(files, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name))


def _read(path: Path, name: str, contents: Contents, packed: bool = False) -> Iterator[Record]:
    head = _head(path)
    if head.startswith(ZSTD_MAGIC) and not packed:
        with TemporaryDirectory() as folder, path.open("rb") as source:
            with Path(folder, "data").open("wb") as plain:
                try:
                    plain.writelines(unzstd_stream(source.read))
                except (EOFError, zstd.ZstdError):
                    contents.losses.append(f"{name} is cut short inside its compression")
            yield from _read(Path(folder, "data"), name, contents, True)
    elif reader := next((read for magic, read in _FORMATS.items() if head.startswith(magic)), None):
        yield from reader(path, name, contents)
    else:
        contents.losses.append(f"{name} is {'not an MCAP, sqlite3 or ROS 1 bag file' if head else 'empty'}")
