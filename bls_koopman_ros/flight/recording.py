"""What a flight's bag holds, and writing it."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from ..errors import InputError
from ..messages import topics
from ..recordings.writer import BagWriter
from ..vehicle import Vehicle, by_topic

FLUSH = 0.5  # s of a recording that a kill may lose


class Recording:
    """Topics are stored under the vehicle file's names, so that the bag trains with it whatever the remapping was."""

    def __init__(self, path: Path, msg_folders: Sequence[Path] = ()) -> None:
        self._path, self._bag, self._count = path, BagWriter(path, msg_folders), 0
        self.stored: dict[str, str] = {}

    @staticmethod
    def needed(vehicle: Vehicle) -> list[str]:
        """Name the topics that training reads, and those of `engage`."""
        return list(by_topic([*(one for one in vehicle.as_applied.recorded if one.topic), *vehicle.interlocks]))

    @staticmethod
    def topics(vehicle: Vehicle) -> list[str]:
        """Name all that is recorded."""
        goals = [topics.ACTIVE_SETPOINT.name, topics.REFERENCE.name, "goal_pose", "plan", topics.ARRIVED.name]
        goals += [topics.setpoint(name).name for name in topics.settable(vehicle)]
        commands = [
            topics.prefixed(prefix, topic) for prefix in ("", "shadow") for topic in by_topic(vehicle.controlled)
        ]
        return list(dict.fromkeys([*Recording.needed(vehicle), *goals, *commands, topics.DIAGNOSTICS.name]))

    def add(self, topic: str, kind: str) -> None:
        self.stored[topic] = "/" + topic.lstrip("/")
        self._bag.add_topic(self.stored[topic], kind)

    def write(self, topic: str, time_ns: int, data: bytes | memoryview) -> None:
        self._guarded(partial(self._bag.write, self.stored[topic], time_ns, data))
        self._count += 1

    def flush(self) -> None:
        self._guarded(self._bag.flush)

    def close(self) -> str:
        """Return a line for the log."""
        self._guarded(self._bag.close)
        return f"{self._count} messages are in {self._path}"

    def _guarded(self, action: Callable[[], None]) -> None:
        try:
            action()
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot write: {error.strerror}. What was recorded so far still reads."
            ) from None
