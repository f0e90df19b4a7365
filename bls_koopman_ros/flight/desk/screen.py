"""The terminal during a flight: lines of news, and under them one line with what is being typed and the status."""

import shutil
import sys
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from threading import Thread

from ...terminal import printable, tell

BACKLOG = 1000  # writes that may wait for a terminal that has stopped reading. Later ones are dropped


class Screen:
    """A thread does the writing, since Ctrl-S, or text that is selected in a Windows console, holds up the writer.

    It uses no escape codes, which an old Windows console would print.
    """

    def __init__(self) -> None:
        self.is_terminal = bool(sys.stdout and sys.stdout.isatty())
        self._status = self._typed = ""
        self._drawn = 0  # columns
        self._jobs = SimpleQueue[Callable[[], None] | None]()
        self._writer = Thread(target=self._work, daemon=True)
        self._writer.start()

    def tell(self, text: str) -> None:
        """Add a line of news, from any thread."""
        self._later(partial(self._tell, printable(text)))

    def show(self, status: str) -> None:
        """Replace the status on a terminal, and else add it as a line."""
        self._status = printable(status)
        self._later(self._draw if self.is_terminal else partial(tell, self._status, sys.stdout))

    def echo(self, typed: str) -> None:
        self._typed = printable(typed)
        self._later(self._draw)

    def close(self) -> None:
        self._status = self._typed = ""
        self._jobs.put(self._draw)
        self._jobs.put(None)
        self._writer.join()

    def _later(self, job: Callable[[], None]) -> None:
        if self._jobs.qsize() < BACKLOG:
            self._jobs.put(job)

    def _work(self) -> None:
        while job := self._jobs.get():
            job()

    def _tell(self, text: str) -> None:
        self._write("", "")
        tell(text, sys.stderr)
        self._draw()

    def _draw(self) -> None:
        """What is typed comes first, so that it stays put as the status changes."""
        room = shutil.get_terminal_size().columns - 1
        typed = f"> {self._typed[-(room - 2) :]}" if self._typed else ""
        self._write((f"{typed}   {self._status}" if typed else self._status)[:room], typed)

    def _write(self, line: str, before_cursor: str) -> None:
        if self.is_terminal:
            tell(f"\r{line:{self._drawn or 1}}\r{before_cursor}", sys.stdout, "")
            self._drawn = len(line)
