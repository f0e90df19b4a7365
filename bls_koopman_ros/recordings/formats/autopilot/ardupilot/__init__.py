"""Where ArduPilot's logs keep each signal of a vehicle file that says `autopilot`, and which stretches count."""

from collections.abc import Sequence

from .....ardupilot import mixers
from .....ardupilot.firmware import FIRMWARES
from .....errors import InputError
from .....vehicle import Input, Signal, Vehicle, place
from .....vehicle.autopilots import NEEDS_A_FIX
from ....series import Log, NoData
from .fields import FIELDS, Known, Messages
from .inputs import add_inputs
from .states import states_of

__all__ = ["FIELDS", "Known", "Messages", "known_signals", "supply"]


def known_signals(messages: Messages, autopilot: str, fix: bool) -> Known:
    """Return the signals that the log has. With `fix`, the velocities are in the body's axes."""
    known = Known(autopilot, {})
    known.series = states_of(messages, fix, known.reversed)
    add_inputs(known, messages)
    return known


def supply(log: Log, messages: Messages, signals: Sequence[Signal], vehicle: Vehicle) -> None:
    """Add some of the autopilot's signals to a log, with the conditions under which they hold."""
    autopilot = str(vehicle.autopilot)
    title, written_by = FIRMWARES[autopilot].title, messages.firmware
    if written_by not in ("", title):
        raise InputError(f"{log.name}: {written_by} wrote this, but {vehicle.source} says {autopilot}. Correct that.")
    known = known_signals(messages, autopilot, vehicle.uses_a_fix)
    for signal in signals:
        if signal.name not in known.series:
            raise NoData(f"{log.name}: {place(signal)}: this log does not have it. {_mend(signal, known)}")
        log.series[signal.name] = known.series[signal.name]
    for topic in dict.fromkeys(known.series[signal.name].origin for signal in signals):
        note, breaks = messages.timings[topic]
        log.notes.append(
            f"{note}, for " + ", ".join(one.name for one in signals if known.series[one.name].origin == topic)
        )
        log.breaks += breaks
    log.conditions += known.conditions
    log.warnings += known.reversed
    if any(isinstance(signal, Input) for signal in signals):
        log.warnings += known.warnings
        for name in sorted(messages.reading.changed & set(mixers.PARAMETERS)):
            log.warnings.append(
                f"{name} changed within the log, and its last value is used. Keep the rest with --time."
            )


def _mend(signal: Signal, known: Known) -> str:
    if signal.name in NEEDS_A_FIX:
        return "It needs a position fix: remove " + ", ".join(NEEDS_A_FIX) + ", or use another log."
    if known.series.keys() - {signal.name}:
        return f"Remove it, or use the DataFlash log (.bin). This has {', '.join(known.series)}."
    return "Check that it is a log of ArduPilot."
