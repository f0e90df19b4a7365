"""States and inputs: where each is found, and its limits."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ..errors import InputError
from .keys import choice, flag, key, not_negative, number, positive, text


@dataclass(frozen=True)
class Signal:
    """A state or input: where it is found, and its limits. value = field * scale + offset."""

    name: str = ""
    topic: str | None = key(text)
    field: str | None = key(text)
    type: str | None = key(text)
    column: str | None = key(text)
    clock: str = key(choice("auto", "header", "receive"), "auto")
    scale: float = key(number(), 1.0)
    offset: float = key(number(), 0.0)
    unit: str = key(text, "")
    min: float = key(number(), -math.inf)
    max: float = key(number(), math.inf)
    timeout: float | None = key(positive)

    @property
    def limited(self) -> bool:
        return math.isfinite(self.min) or math.isfinite(self.max)


@dataclass(frozen=True)
class State(Signal):
    """A measured signal that the model predicts."""

    invariant: bool = key(flag, False)
    wraps: bool = key(flag, False)
    noise: float | None = key(not_negative)
    optional: bool = key(flag, False)


@dataclass(frozen=True)
class Input(Signal):
    """A signal that drives the vehicle."""

    controlled: bool = key(flag, True)
    max_rate: float = key(positive, math.inf)
    neutral: float | None = key(number())
    joint: str | None = key(text)

    @property
    def rest(self) -> float:
        """The command when nothing is in control: `neutral`, else zero, else mid-range."""
        if self.neutral is not None:
            return self.neutral
        if self.min <= 0 <= self.max:
            return 0.0
        middle = (self.min + self.max) / 2
        return middle if math.isfinite(middle) else min(self.min, self.max, key=abs)

    @property
    def doubtful_rest(self) -> str | None:
        """A warning, where `rest` is a guess that may well drive the vehicle: half throttle, say, or full dive."""
        if self.neutral is not None or self.min < 0 < self.max:
            return None
        where = "an end of its range" if self.rest in (self.min, self.max) else "mid-range"
        return (
            f"{place(self)} has no 'neutral', so it defaults to {self.rest:g}, which is {where}. "
            "That is sent whenever nothing is in control: set 'neutral' to a value that is safe."
        )

    def raw(self, value: float) -> float:
        """Return what the field holds for a value."""
        return (value - self.offset) / self.scale


SignalT = TypeVar("SignalT", bound=Signal)


def names(signals: Iterable[Signal]) -> tuple[str, ...]:
    """Return the signals' names."""
    return tuple(signal.name for signal in signals)


def place(signal: Signal) -> str:
    """Return a signal's key in the vehicle file."""
    return f"{'states' if isinstance(signal, State) else 'inputs'}.{signal.name}"


def by_topic(signals: Sequence[SignalT]) -> dict[str, list[SignalT]]:
    """Group signals by their topic, in the file's order."""
    groups: dict[str, list[SignalT]] = {}
    for signal in signals:
        groups.setdefault(str(signal.topic), []).append(signal)
    return groups


def check_signal(signal: Signal) -> None:
    """Refuse keys of one signal that contradict each other."""
    where = place(signal)
    if signal.scale == 0:
        raise InputError(f"{where}.scale: 0 would erase the signal. Give another scale.")
    if signal.min >= signal.max:
        raise InputError(f"{where}: min {signal.min:g} is not below max {signal.max:g}. Swap or widen them.")
    if isinstance(signal, Input) and not signal.min <= signal.rest <= signal.max:
        raise InputError(f"{where}.neutral: {signal.rest:g} is outside min and max. Move it inside.")
