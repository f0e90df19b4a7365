"""Writing to a terminal that may have gone, or stopped reading, as that of a dropped ssh session has."""

import os
import re
import stat
from contextlib import suppress
from typing import TextIO


def printable(text: str) -> str:
    """Keep a name from a file from moving the terminal's cursor."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def gist(text: str) -> str:
    """Return a warning without its numbers, by which a repeat of it is known."""
    return re.sub(r"[-+.\de]*\d", "", text)


def tell(text: str, stream: TextIO | None, end: str = "\n") -> None:
    """Print a line if anybody is there to read it."""
    if stream is not None:
        try:
            print(text, end=end, file=stream, flush=True)
        except OSError:
            discard(stream)


def discard(stream: TextIO) -> None:
    """Throw away what a broken stream still holds. Python would fail on it again at exit, and change the exit code."""
    _reopen(stream.fileno(), os.devnull, os.O_WRONLY)


def never_wait_for(descriptor: int) -> None:
    """Drop what a terminal or a pipe has no room for, instead of waiting. This works on Linux only."""
    with suppress(OSError):
        if os.isatty(descriptor) or stat.S_ISFIFO(os.fstat(descriptor).st_mode):
            # Opened anew, because the flag on the inherited file would apply to the shell as well.
            _reopen(descriptor, f"/proc/self/fd/{descriptor}", os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)


def _reopen(descriptor: int, path: str, flags: int) -> None:
    opened = os.open(path, flags)
    os.dup2(opened, descriptor)
    os.close(opened)
