"""Writing to a terminal that may have gone, or stopped reading, as that of a dropped ssh session has."""

import os
import re
import stat
import sys
from contextlib import suppress
from io import TextIOWrapper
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
    if sys.platform != "linux":
        return
    with suppress(OSError):
        if os.isatty(descriptor) or stat.S_ISFIFO(os.fstat(descriptor).st_mode):
            # Opened anew, because the flag on the inherited file would apply to the shell as well.
            _reopen(descriptor, f"/proc/self/fd/{descriptor}", os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)


def take_over(descriptor: int) -> int:
    """Return a copy of a standard stream's descriptor, and leave the null device in its place.

    Nothing else can then read it or print to it. On Windows a library that loads would else wait for a thread's read.
    """
    copy = os.dup(descriptor)
    _reopen(descriptor, os.devnull, os.O_RDWR)
    return copy


def escape_what_cannot_be_printed() -> None:
    """A console or a pipe that is not UTF-8 lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _reopen(descriptor: int, path: str, flags: int) -> None:
    opened = os.open(path, flags)
    os.dup2(opened, descriptor)
    os.close(opened)
