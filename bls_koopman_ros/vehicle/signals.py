"""States and inputs: where each is found, and its limits."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from struct import pack, unpack
from typing import TypeVar

from ..errors import InputError
from .keys import choice, column_name, flag, key, not_negative, number, positive, scalar, series, text

FLOAT32 = 3.4028234663852886e38  # the largest


@dataclass(frozen=True)
class Signal:
    """A state or input: where it is found, and its limits. value = field * scale + offset."""

    name: str = ""
    topic: str | None = key(text)
    field: str | None = key(text)
    type: str | None = key(text)
    column: str | None = key(column_name)
    clock: str = key(choice("auto", "header", "receive"), "auto")
    scale: float = key(number(), 1.0)
    offset: float = key(number(), 0.0)
    unit: str = key(text, "")
    min: float = key(number(), -math.inf)
    max: float = key(number(), math.inf)
    timeout: float | None = key(positive)
    absent: tuple[float, ...] = key(series(number(-3.41e38, 3.41e38), 16), ())  # raw values that mean no sample

    @cached_property
    def absent_values(self) -> frozenset[float]:
        """`absent`, and the same as a float32 field holds them."""
        narrow = (math.copysign(min(abs(value), FLOAT32), value) for value in self.absent)
        return frozenset([*self.absent, *(unpack("f", pack("f", value))[0] for value in narrow)])

    @property
    def limited(self) -> bool:
        return math.isfinite(self.min) or math.isfinite(self.max)


@dataclass(frozen=True)
class State(Signal):
    """A measured signal that the model predicts."""

    invariant: bool = key(flag, False)
    wraps: bool = key(flag, False)
    noise: float | None = key(not_negative)
    tolerance: float | None = key(positive)  # within which it has arrived
    optional: bool = key(flag, False)


@dataclass(frozen=True)
class Input(Signal):
    """A signal that drives the vehicle."""

    controlled: bool = key(flag, True)
    max_rate: float = key(positive, math.inf)
    neutral: float | None = key(number())
    joint: str | None = key(text)
    dead_band: float | None = key(positive)  # either side of neutral, as its maker states it
    lag: float | None = key(not_negative)  # s by which it may answer later in flight than it did in the recording
    unstated: tuple[float, float] = (math.inf, -math.inf)  # the min and the max, where `autopilot` filled them in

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


@dataclass(frozen=True)
class Condition(Signal):
    """An entry of `keep`: a recording counts while this has one of some `values`, or lies from `min` to `max`."""

    values: tuple[str, ...] = key(series(scalar, 64), ())  # raw numbers, true or false, or text
    toggles: bool = key(flag, False)  # it is logged only when it switches, so before that it was the other way

    def matches(self, raw: object) -> bool:
        return _token(raw) in self._tokens

    @cached_property
    def _tokens(self) -> frozenset[float | str]:
        return frozenset(map(_token, self.values))


@dataclass(frozen=True)
class Interlock(Condition):
    """An entry of `engage`: the controller is in command only while this is met."""

    def holds(self, value: object) -> bool:
        """Return whether a value meets this: a raw one if there are `values`, and else a scaled one."""
        return self.matches(value) if self.values else isinstance(value, Real) and self.min <= float(value) <= self.max

    @property
    def unmet(self) -> str:
        """The reason for standing by, while this is not met."""
        ends = [f"at {word} {end:g}" for word, end in (("least", self.min), ("most", self.max)) if math.isfinite(end)]
        return f"{place(self)} is not " + (" or ".join(self.values) or " and ".join(ends))


def _token(raw: object) -> float | str:
    """Give one form to 1, 1.0 and true, and to text in any letter case."""
    word = str(raw[0] if isinstance(raw, bytes) else raw).strip().casefold()
    try:
        return float({"true": 1, "false": 0}.get(word, word))  # type: ignore[arg-type]
    except ValueError:
        return word


SignalT = TypeVar("SignalT", bound=Signal)


def names(signals: Iterable[Signal]) -> tuple[str, ...]:
    """Return the signals' names."""
    return tuple(signal.name for signal in signals)


def place(signal: Signal) -> str:
    """Return a signal's key in the vehicle file."""
    sections = {State: "states", Condition: "keep", Interlock: "engage"}
    return f"{sections.get(type(signal), 'inputs')}.{signal.name}"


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
    if isinstance(signal, Condition) and bool(signal.values) == signal.limited:
        raise InputError(f"{where}: give either 'values', or 'min' or 'max', as in 'values: [19]' or 'min: 0.3'.")
