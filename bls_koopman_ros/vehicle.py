"""The vehicle file, read and checked once, as typed values. docs/vehicle-file.md describes each key."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TypeVar

from .errors import InputError, suggest
from .keys import choice, flag, key, named, number, read_yaml, scalar, section, series, text

MAX_STATES = 64
MAX_INPUTS = 32
MAX_CONSTANTS = 256  # on one topic
MAX_NODES = 4000
MAX_LAGS = 8
MAX_DELAY_STEPS = 100
PREDICTORS = ("relifted", "lifted")
ACTIVATIONS = ("thin_plate", "tanh")
ALARMS = ("outside_data", "model_mismatch", "sensor_fault")

_positive = number(1e-12)
_weight = number(0)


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
    timeout: float | None = key(_positive)

    @property
    def limited(self) -> bool:
        return math.isfinite(self.min) or math.isfinite(self.max)


@dataclass(frozen=True)
class State(Signal):
    """A measured signal that the model predicts."""

    invariant: bool = key(flag, False)
    wraps: bool = key(flag, False)
    noise: float | None = key(_weight)
    optional: bool = key(flag, False)


@dataclass(frozen=True)
class Input(Signal):
    """A signal that drives the vehicle."""

    controlled: bool = key(flag, True)
    max_rate: float = key(_positive, math.inf)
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


@dataclass(frozen=True)
class ModelSettings:
    """The `model:` section. None means: choose on held-out data."""

    feature_nodes: int | None = key(number(0, MAX_NODES, whole=True))
    enhancement_nodes: int | None = key(number(0, MAX_NODES, whole=True))
    activation: str | None = key(choice(*ACTIVATIONS))
    input_lags: tuple[float, ...] | None = key(series(_positive, MAX_LAGS))
    state_lags: tuple[float, ...] | None = key(series(_positive, MAX_LAGS))
    input_delay: float | None = key(_weight)
    ridge: float | None = key(number(1e-12, 1e6))
    horizon: int | None = key(number(1, 2000, whole=True))
    max_nodes: int = key(number(0, MAX_NODES, whole=True), 400)
    threshold: float = key(number(0, 1), 0.002)


@dataclass(frozen=True)
class ControllerSettings:
    """The `controller:` section. What is left out comes from the model and the limits."""

    track: dict[str, float] = key(named(_weight, MAX_STATES), {})
    horizon: int | None = key(number(1, 5000, whole=True))
    effort: dict[str, float] = key(named(_weight, MAX_INPUTS), {})
    smoothing: dict[str, float] = key(named(_weight, MAX_INPUTS), {})
    predictor: str = key(choice(*PREDICTORS), "relifted")
    observer: bool | None = key(flag)
    delay: float = key(_weight, 0.0)
    dither: float = key(number(0, 0.5), 0.0)
    stop_on: tuple[str, ...] = key(series(choice(*ALARMS), len(ALARMS)), ())


@dataclass(frozen=True)
class TableSettings:
    """The `table:` section: what a CSV file cannot say for itself."""

    time_column: str | None = key(text)
    time_unit: str | None = key(choice("s", "ms", "us", "ns", "rows"))
    decimal: str | None = key(choice("point", "comma"))


SignalT = TypeVar("SignalT", bound=Signal)


def _signals(kind: type[SignalT], most: int) -> object:
    read = named(section(kind), most)
    return key(lambda value, where: tuple(replace(one, name=name) for name, one in read(value, where).items()), ())


@dataclass(frozen=True)
class Vehicle:
    """One vehicle, as the trainer, the controller and replay see it."""

    period: float = key(number(1e-4, 1e5), 0.0)
    states: tuple[State, ...] = _signals(State, MAX_STATES)  # type: ignore[assignment]
    inputs: tuple[Input, ...] = _signals(Input, MAX_INPUTS)  # type: ignore[assignment]
    model: ModelSettings = key(section(ModelSettings), ModelSettings())
    controller: ControllerSettings = key(section(ControllerSettings), ControllerSettings())
    table: TableSettings = key(section(TableSettings), TableSettings())
    source: str = "vehicle file"
    constants: dict[str, dict[str, str]] = key(named(named(scalar, MAX_CONSTANTS), MAX_INPUTS), {})

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Vehicle":
        """Read and check a vehicle file."""
        return cls.parse(read_yaml(Path(path), "vehicle file"), str(path))

    @classmethod
    def parse(cls, content: object, source: str = "vehicle file") -> "Vehicle":
        """Check the content of a vehicle file."""
        try:
            vehicle = replace(section(cls)(content, ""), source=source)
            vehicle.check()
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        return vehicle

    @property
    def signals(self) -> tuple[Signal, ...]:
        return (*self.states, *self.inputs)

    @property
    def controlled(self) -> tuple[Input, ...]:
        return tuple(signal for signal in self.inputs if signal.controlled)

    @property
    def measured(self) -> tuple[Signal, ...]:
        """The states, then the inputs that are commanded elsewhere."""
        return (*self.states, *(signal for signal in self.inputs if not signal.controlled))

    @property
    def timeout(self) -> float:
        """Seconds without a good state after which the inputs go to neutral."""
        return max(0.5, 3 * self.period)

    def constants_on(self, topic: str) -> dict[str, str]:
        """Return the constants of a command topic, as text by field."""
        return next((fields for name, fields in self.constants.items() if self._command_topic(name) == topic), {})

    def check(self) -> None:
        """Refuse keys that are missing or contradict each other."""
        for name in ("period", "states", "inputs"):
            if not getattr(self, name):
                raise InputError(f"{name}: missing. Every vehicle file needs period, states and inputs.")
        for name in set(names(self.states)) & set(names(self.inputs)):
            raise InputError(f"inputs.{name}: a state has this name too. Rename one.")
        for signal in self.signals:
            _check_signal(signal)
        if all(state.optional for state in self.states):
            raise InputError("states: every one is optional, so none would time the steps. Remove 'optional' from one.")
        commanded = [self._command_topic(name) for name in self.constants]
        for name in (name for name in self.constants if commanded.count(self._command_topic(name)) > 1):
            raise InputError(f"constants.{name}: this topic is given twice. Put its constants together.")
        for entry, allowed, kind in (
            ("track", self.states, "a state"),
            ("effort", self.controlled, "a controlled input"),
            ("smoothing", self.controlled, "a controlled input"),
        ):
            for name in getattr(self.controller, entry).keys() - set(names(allowed)):
                raise InputError(f"controller.{entry}.{name}: not {kind}. {suggest(name, names(allowed))}")
        if self.controller.track and not any(self.controller.track.values()):
            raise InputError("controller.track: every weight is 0. Make at least one positive.")
        for where, delay in (
            ("model.input_delay", self.model.input_delay),
            ("controller.delay", self.controller.delay),
        ):
            if (delay or 0) > MAX_DELAY_STEPS * self.period:
                raise InputError(f"{where}: over {MAX_DELAY_STEPS} periods. Give seconds, or lengthen the period.")
        features, enhancements = self.model.feature_nodes, self.model.enhancement_nodes
        if (features or 0) + (enhancements or 0) > MAX_NODES:
            raise InputError(f"model: over {MAX_NODES} nodes in all. Lower feature_nodes or enhancement_nodes.")
        if enhancements and features is not None and features < 2:
            raise InputError("model.enhancement_nodes: these read the feature nodes. Set feature_nodes to 2 or more.")

    def require_topics(self) -> None:
        """Refuse a file that describes only a table, where messages are needed."""
        for signal in self.signals:
            if not (signal.topic and signal.field):
                raise InputError(
                    f"{self.source}: {place(signal)} needs a topic and a field for use with messages. "
                    "Add both; 'bls-koopman inspect' lists those of a bag."
                )

    def require_limits(self) -> None:
        """Refuse to command an input whose range is unknown."""
        if not self.controlled:
            raise InputError(f"{self.source}: inputs: none is controlled. Remove 'controlled: false' from one.")
        for signal in self.controlled:
            if not math.isfinite(signal.max - signal.min):
                raise InputError(f"{self.source}: {place(signal)} needs min and max to be commanded. Add both.")

    def _command_topic(self, name: str) -> str:
        """Return the inputs' spelling of a topic in `constants`."""
        topics = [signal.topic for signal in self.controlled if signal.topic]
        for topic in sorted(topics, key=lambda topic: topic != name):
            if topic.strip("/") == name.strip("/"):
                return topic
        raise InputError(f"constants.{name}: no controlled input has this topic. {suggest(name, topics)}")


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


def _check_signal(signal: Signal) -> None:
    where = place(signal)
    if signal.scale == 0:
        raise InputError(f"{where}.scale: 0 would erase the signal. Give another scale.")
    if signal.min >= signal.max:
        raise InputError(f"{where}: min {signal.min:g} is not below max {signal.max:g}. Swap or widen them.")
    if isinstance(signal, Input) and not signal.min <= signal.rest <= signal.max:
        raise InputError(f"{where}.neutral: {signal.rest:g} is outside min and max. Move it inside.")
