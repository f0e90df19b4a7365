"""Lines from the standard input, without waiting for them."""

import codecs
import os
import re
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from threading import Thread

from ...terminal import take_over

if sys.platform == "win32":
    import msvcrt
else:
    import termios
    import tty

LONGEST = 200  # characters that are kept of a line
_ARROW_KEYS = re.compile(r"\x1b[\[O][0-9;]*[A-Za-z~]")


class Keyboard:
    """With `echo`, a terminal's keys are taken one by one and shown by it, so that the status cannot spoil them.

    The end of the input is not the end of the flight.
    """

    def __init__(self, echo: Callable[[str], None] | None) -> None:
        self._echo, self._typed, self._chunks, self._undo = echo, "", SimpleQueue[str](), ExitStack()
        self._windows_console = sys.platform == "win32" and os.isatty(0)
        if self._windows_console or not sys.__stdin__:
            return
        descriptor = take_over(0)
        self._undo.callback(os.dup2, os.dup(descriptor), 0)  # Windows locks a descriptor while it is being read
        if echo and os.isatty(descriptor):
            self._take_keys(descriptor)
        Thread(target=self._read, args=[descriptor], daemon=True).start()

    def lines(self) -> list[str]:
        """Return those that have been ended since the last call."""
        text, lines, before = self._console_keys(), [], self._typed
        for _ in range(min(self._chunks.qsize(), 10)):
            text += self._chunks.get()
        for key in _ARROW_KEYS.sub("", text):
            if key in "\r\n":
                lines.append(self._typed)
            if key in "\r\n\x15\x1b":  # Ctrl-U and Escape drop the line
                self._typed = ""
            elif key in "\b\x7f":
                self._typed = self._typed[:-1]
            elif key != "\0":  # as between the letters of UTF-16
                self._typed = (self._typed + key)[:LONGEST]
        if self._echo and self._typed != before:
            self._echo(self._typed)
        return [line.strip() for line in lines if line.strip()]

    def close(self) -> None:
        self._undo.close()

    def _take_keys(self, descriptor: int) -> None:
        """A job in the background leaves the terminal as the shell has set it. Ctrl-C stays a signal."""
        if sys.platform != "win32":
            with suppress(OSError, termios.error):
                if os.tcgetpgrp(descriptor) == os.getpgrp():
                    self._undo.enter_context(suppress(termios.error))  # the terminal may have gone by then
                    self._undo.callback(termios.tcsetattr, descriptor, termios.TCSANOW, termios.tcgetattr(descriptor))
                    tty.setcbreak(descriptor, termios.TCSANOW)

    def _console_keys(self) -> str:
        keys = ""
        if sys.platform == "win32":
            while self._windows_console and msvcrt.kbhit():
                if (key := msvcrt.getch()) not in b"\0\xe0":
                    keys += key.decode("oem", "replace")
                elif msvcrt.kbhit():  # an arrow or a function key, whose code follows
                    msvcrt.getch()
        return keys

    def _read(self, descriptor: int) -> None:
        decoder = codecs.getincrementaldecoder("utf-8-sig")("replace")
        while True:
            try:
                if not (data := os.read(descriptor, 4096)):
                    break
            except OSError:  # a job in the background may not read, until it is brought forward
                time.sleep(0.5)
                continue
            self._chunks.put(decoder.decode(data))
            while self._chunks.qsize() > 10:  # a flood waits in its pipe
                time.sleep(0.05)
        self._chunks.put("\n")
