"""Letters between two processes of one flight. A process that has stopped reading holds up nobody."""

import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from queue import SimpleQueue
from threading import Thread
from typing import IO, Any

from ...messages.topics import Topic

BACKLOG = 10_000  # letters, or minutes of a flight. Later ones are dropped


@dataclass(frozen=True)
class Letter:
    """A value on a topic. It was `sent` on the steady clock, which the processes share."""

    topic: Topic[Any]
    value: Any
    sent: float = field(default_factory=time.monotonic)
    time_ns: int = field(default_factory=time.time_ns)


class Pipe:
    """`receive` is called in another thread, and with None once the far end has closed or died."""

    def __init__(self, inward: IO[bytes], outward: IO[bytes], receive: Callable[[Letter | None], None]) -> None:
        self._outbox = SimpleQueue[Letter | None]()
        self.reader = Thread(target=self._read, args=[inward, receive], daemon=True)
        self.writer = Thread(target=self._write, args=[outward], daemon=True)
        self.reader.start()
        self.writer.start()

    def send(self, letter: Letter) -> None:
        if self._outbox.qsize() < BACKLOG:
            self._outbox.put(letter)

    def close(self) -> None:
        """Close this end, after all that has been sent."""
        self._outbox.put(None)

    def _read(self, stream: IO[bytes], receive: Callable[[Letter | None], None]) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError), stream:
            while True:
                receive(pickle.load(stream))
        receive(None)

    def _write(self, stream: IO[bytes]) -> None:
        with suppress(OSError), stream:
            while letter := self._outbox.get():
                stream.write(pickle.dumps(letter))
                stream.flush()
