"""The whole vehicle file, and the checks that span its sections."""

import math
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from ..errors import InputError, suggest
from .keys import key, named, number, read_yaml, scalar, section
from .settings import (
    MAX_DELAY_STEPS,
    MAX_INPUTS,
    MAX_NODES,
    MAX_STATES,
    ControllerSettings,
    ModelSettings,
    PlaneSettings,
    TableSettings,
)
from .signals import Condition, Input, Interlock, Signal, SignalT, State, check_signal, names, place

MAX_CONSTANTS = 256  # on one topic


def _signals(kind: type[SignalT], most: int) -> object:
    read = named(section(kind), most)
    return key(
        lambda value, where: tuple(replace(signal, name=name) for name, signal in read(value, where).items()), ()
    )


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
    plane: PlaneSettings | None = key(section(PlaneSettings))
    keep: tuple[Condition, ...] = _signals(Condition, MAX_STATES)  # type: ignore[assignment]
    engage: tuple[Interlock, ...] = _signals(Interlock, MAX_STATES)  # type: ignore[assignment]

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Vehicle":
        """Read and check a vehicle file."""
        return cls.parse(read_yaml(Path(path), "vehicle file"), str(path))

    @classmethod
    def parse(cls, content: object, source: str = "vehicle file") -> "Vehicle":
        """Check the content of a vehicle file."""
        try:
            vehicle = replace(section(cls)(content, ""), source=source)._with_plane()
            vehicle.check()
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        return vehicle

    @property
    def signals(self) -> tuple[Signal, ...]:
        return (*self.states, *self.inputs)

    @property
    def recorded(self) -> tuple[Signal, ...]:
        """What is read from a recording: the signals, then the conditions that are not on one of them."""
        return (*self.signals, *(entry for entry in self.keep if entry.name not in names(self.signals)))

    @property
    def interlocks(self) -> tuple[Interlock, ...]:
        """The entries of `engage` that are not on a signal, and so have topics of their own."""
        return tuple(entry for entry in self.engage if entry.name not in names(self.signals))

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

    @property
    def patience(self) -> int:
        """The time-out in periods."""
        return math.ceil(self.timeout / self.period - 1e-9)

    @property
    def delay_steps(self) -> int:
        """`controller.delay` in periods."""
        return round(self.controller.delay / self.period)

    @property
    def plane_states(self) -> tuple[int, ...]:
        """The indices of the plane's x, y and heading, or nothing."""
        return tuple(map(names(self.states).index, vars(self.plane).values())) if self.plane else ()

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
        for signal in (*self.signals, *self.keep, *self.engage):
            check_signal(signal)
        for name in set(names(self.engage)) & set(names(self.controlled)):
            raise InputError(f"engage.{name}: a controlled input cannot decide who is in command. Rename it.")
        for kept in (kept for kept in (*self.keep, *self.engage) if kept.name in names(self.signals)):
            if kept != type(kept)(kept.name, min=kept.min, max=kept.max, values=kept.values):
                raise InputError(f"{place(kept)}: a signal has this name. Give only min, max or values, or rename it.")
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
        if self.controller.adapt and self.controller.observer is False:
            raise InputError("controller.adapt: this needs the observer. Remove 'observer: false'.")
        features, enhancements = self.model.feature_nodes, self.model.enhancement_nodes
        if (features or 0) + (enhancements or 0) > MAX_NODES:
            raise InputError(f"model: over {MAX_NODES} nodes in all. Lower feature_nodes or enhancement_nodes.")
        if enhancements and features is not None and features < 2:
            raise InputError("model.enhancement_nodes: these read the feature nodes. Set feature_nodes to 2 or more.")

    def require_topics(self, conditions: bool = False) -> None:
        """Refuse a file that describes only a table, where messages are needed."""
        for signal in self.recorded if conditions else (*self.signals, *self.interlocks):
            if not (signal.topic and signal.field):
                raise InputError(
                    f"{self.source}: {place(signal)} needs a topic and a field for use with messages. "
                    "Add both; 'bls-koopman inspect' lists those of a recording."
                )

    def require_limits(self) -> None:
        """Refuse to command an input whose range is unknown."""
        if not self.controlled:
            raise InputError(f"{self.source}: inputs: none is controlled. Remove 'controlled: false' from one.")
        for signal in self.controlled:
            if not math.isfinite(signal.max - signal.min):
                raise InputError(f"{self.source}: {place(signal)} needs min and max to be commanded. Add both.")

    def require_track(self) -> None:
        """Refuse to fly with nothing to control."""
        if not self.controller.track:
            raise InputError(
                f"{self.source}: controller.track: missing. Name what to control, as in 'track: {{depth: 1}}'."
            )

    def _with_plane(self) -> "Vehicle":
        """Check `plane`, and mark its states as it implies."""
        if self.plane is None:
            return self
        chosen = vars(self.plane)
        for role, name in chosen.items():
            if name not in names(self.states):
                problem = f"'{name}' is not a state" if name else "missing"
                raise InputError(f"plane.{role}: {problem}. {suggest(name, names(self.states))}")
        if len(set(chosen.values())) < 3:
            raise InputError("plane: x, y and heading must be three different states. Rename one.")
        if self.controller.predictor == "lifted" or self.controller.observer is False:
            raise InputError("plane: this needs the relifted predictor and the observer. Remove those two keys.")
        states = tuple(
            replace(state, invariant=True, wraps=state.name == self.plane.heading)
            if state.name in chosen.values()
            else state
            for state in self.states
        )
        return replace(self, states=states)

    def _command_topic(self, name: str) -> str:
        """Return the inputs' spelling of a topic in `constants`."""
        topics = [signal.topic for signal in self.controlled if signal.topic]
        for topic in sorted(topics, key=lambda topic: topic != name):
            if topic.strip("/") == name.strip("/"):
                return topic
        raise InputError(f"constants.{name}: no controlled input has this topic. {suggest(name, topics)}")
