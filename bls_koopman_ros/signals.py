"""The signals that would end a process on the spot, so that it can end in good order instead."""

import signal
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

# Not SIGSEGV and the other faults: after one of those, no code of the process can be trusted to run.
_ENDING = (
    *("SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGVTALRM", "SIGPROF", "SIGXCPU"),
    *("SIGPOLL", "SIGPWR", "SIGSTKFLT", "SIGABRT", "SIGSYS", "SIGTRAP"),
)


def ending_signals() -> set[int]:
    """Return SIGINT, SIGTERM, and each other signal that would end this process now.

    One that is ignored stays so: SIGHUP under nohup, and SIGPIPE and SIGXFSZ, which Python turns into failed writes.
    """
    numbers = {getattr(signal, name) for name in _ENDING if hasattr(signal, name)}
    if hasattr(signal, "SIGRTMIN"):
        numbers.update(range(signal.SIGRTMIN, signal.SIGRTMAX + 1))
    fatal = {number for number in numbers if signal.getsignal(number) == signal.SIG_DFL}
    return {signal.SIGINT, signal.SIGTERM, *fatal}


def suspending_as_interrupt() -> AbstractContextManager[None]:
    """Let Ctrl-Z end a flight as Ctrl-C does. The vehicle would not be suspended with the program."""
    return as_interrupts({signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU})


@contextmanager
def as_interrupts(numbers: set[int] | None = None) -> Iterator[None]:
    """Let some signals, by default the ending ones, raise KeyboardInterrupt as Ctrl-C does."""
    raised = False

    def interrupt(*_: object) -> None:
        nonlocal raised
        if not raised:  # a hang-up comes from the shell and again from the kernel, in the middle of the clearing up
            raised = True
            raise KeyboardInterrupt

    before = {number: signal.signal(number, interrupt) for number in numbers or ending_signals() - {signal.SIGINT}}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
