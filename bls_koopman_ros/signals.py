"""The signals that would end a process on the spot, so that it can end in good order instead."""

import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

# Not SIGSEGV and the other faults: after one of those, no code of the process can be trusted to run.
_ENDING = (
    *("SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGVTALRM", "SIGPROF", "SIGXCPU"),
    *("SIGPOLL", "SIGPWR", "SIGSTKFLT", "SIGABRT", "SIGSYS", "SIGTRAP", "SIGBREAK"),
)


def ending_signals() -> set[int]:
    """Return SIGINT, SIGTERM, and each other signal that would end this process now.

    One that is ignored stays so: SIGHUP under nohup, and SIGPIPE and SIGXFSZ, which Python turns into failed writes.
    """
    numbers = named_signals(*_ENDING)
    if sys.platform == "linux":
        numbers.update(range(signal.SIGRTMIN, signal.SIGRTMAX + 1))
    fatal = {number for number in numbers if signal.getsignal(number) not in (signal.SIG_IGN, None)}
    return {signal.SIGINT, signal.SIGTERM, *fatal}


def named_signals(*names: str) -> set[int]:
    """Return those that this system has."""
    return {getattr(signal, name) for name in names if hasattr(signal, name)}


@contextmanager
def noting_endings() -> Iterator[Callable[[], bool]]:
    """Yield a function that says whether an ending signal has come. Nothing is interrupted.

    Ctrl-Z counts, since the vehicle would not be suspended with the program. Nor may the terminal suspend it.
    """
    noted: list[int] = []
    with (
        _handling(ending_signals() | named_signals("SIGTSTP"), lambda number, frame: noted.append(number)),
        _handling(named_signals("SIGTTIN", "SIGTTOU"), signal.SIG_IGN),
    ):
        yield lambda: bool(noted)


@contextmanager
def as_interrupts() -> Iterator[None]:
    """Let the ending signals raise KeyboardInterrupt as Ctrl-C does."""
    raised = False

    def interrupt(*_: object) -> None:
        nonlocal raised
        if not raised:  # a hang-up comes from the shell and again from the kernel, in the middle of the clearing up
            raised = True
            raise KeyboardInterrupt

    with _handling(ending_signals() - {signal.SIGINT}, interrupt):
        yield


@contextmanager
def _handling(numbers: Iterable[int], handler: Any) -> Iterator[None]:
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)
