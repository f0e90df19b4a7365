"""The whole vehicle file, and the checks that span its sections."""

import math
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import InputError, suggest
from . import autopilots
from .keys import choice, key, named, number, read_yaml, scalar, section, series, text
from .settings import (
    MAX_DELAY_STEPS,
    MAX_INPUTS,
    MAX_NODES,
    MAX_STATES,
    ControllerSettings,
    ModelSettings,
    PlaneSettings,
    TableSettings,
    WorldVelocitySettings,
)
from .signals import Condition, Input, Interlock, Signal, SignalT, State, check_signal, names, place

MAX_CONSTANTS = 256  # on one topic


def _signals(kind: type[SignalT], most: int) -> object:
    """Declare a section of signals by name. A list of names stands for signals with no keys."""

    def read(value: object, where: str) -> tuple[SignalT, ...]:
        if isinstance(value, list) and all(isinstance(name, str) for name in value):
            value = dict.fromkeys(value)
        return tuple(replace(signal, name=name) for name, signal in named(section(kind), most)(value, where).items())

    return key(read, ())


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
    autopilot: str | None = key(choice(*autopilots.AUTOPILOTS))
    world_velocity: WorldVelocitySettings | None = key(section(WorldVelocitySettings))
    questions: tuple[str, ...] = key(series(text, MAX_STATES), ())  # of a draft, which the trainer waits for

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Vehicle":
        """Read and check a vehicle file."""
        return cls.parse(read_yaml(Path(path), "vehicle file"), str(path))

    @classmethod
    def parse(cls, content: object, source: str = "vehicle file") -> "Vehicle":
        """Check the content of a vehicle file."""
        try:
            vehicle = replace(section(cls)(content, ""), source=source)._with_autopilot()._with_plane()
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
    def own_commands(self) -> dict[str, str]:
        """The input that is a state's own, by the state's name: `roll_command` is that of `roll`."""
        inputs = names(self.inputs)
        return {name: command for name in names(self.states) if (command := f"{name}_command") in inputs}

    @property
    def as_applied(self) -> "Vehicle":
        """This vehicle with its inputs on the topic that reports what acted, where the driver has such a topic."""
        inputs = [replace(one, topic=autopilots.APPLIED) if self.supplies(one) else one for one in self.inputs]
        return replace(self, inputs=tuple(inputs)) if self.autopilot else self

    @property
    def tracks_position(self) -> bool:
        """Whether both of the plane's positions are tracked."""
        return bool(self.plane and self.controller.track.keys() >= {self.plane.x, self.plane.y})

    @property
    def tracks_x_or_y(self) -> bool:
        """Whether at least one of the plane's positions has a weight."""
        return bool(self.plane and any(map(self.controller.track.get, (self.plane.x, self.plane.y))))

    @property
    def uses_a_fix(self) -> bool:
        """Whether it reads a signal that the autopilot has only with a position fix."""
        return any(self.supplies(state) and state.name in autopilots.NEEDS_A_FIX for state in self.states)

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

    def with_settings(self, **changes: Any) -> "Vehicle":
        """Return this vehicle with some keys of its `controller:` section changed."""
        return replace(self, controller=replace(self.controller, **changes))

    def supplies(self, signal: Signal) -> bool:
        """Return whether `autopilot` says where a signal is found."""
        return autopilots.is_supplied(signal, self.autopilot)

    def constants_on(self, topic: str) -> dict[str, str]:
        """Return the constants of a command topic, as text by field."""
        return next((fields for name, fields in self.constants.items() if self._command_topic(name) == topic), {})

    def check(self) -> None:
        """Refuse keys that are missing or contradict each other."""
        for name in ("period", "states", "inputs"):
            if not getattr(self, name):
                self._refuse_questions()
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
            ("level", self.states, "a state"),
            ("effort", self.controlled, "a controlled input"),
            ("smoothing", self.controlled, "a controlled input"),
        ):
            for name in set(getattr(self.controller, entry) or ()) - set(names(allowed)):
                raise InputError(f"controller.{entry}.{name}: not {kind}. {suggest(name, names(allowed))}")
        for name in set(self.model.mixer or ()) - set(names(self.inputs)):
            raise InputError(f"model.mixer: '{name}' is not an input. {suggest(name, names(self.inputs))}")
        if len(set(self.model.mixer or ())) == 1 or len(set(self.model.mixer or ())) < len(self.model.mixer or ()):
            raise InputError("model.mixer: name two or three different inputs, or none.")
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
        self._check_world_velocity()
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

    def require_answers(self) -> None:
        """Refuse to learn from a draft that still has its questions."""
        try:
            self._refuse_questions()
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None

    def _refuse_questions(self) -> None:
        if self.questions:
            asked = "".join(f"\n  - {question}" for question in self.questions)
            raise InputError(f"questions: answer these by editing the file, and then delete them from it:{asked}")

    def _check_world_velocity(self) -> None:
        chosen = vars(self.world_velocity) if self.world_velocity else {}
        chosen = {role: name for role, name in chosen.items() if name is not None}
        self._require_states("world_velocity", chosen)
        for state in (state for state in self.states if self.supplies(state) and state.name == chosen.get("x")):
            raise InputError(f"world_velocity: {state.name} is in the body's axes already. Remove this section.")

    def _require_states(self, where: str, chosen: dict[str, str]) -> None:
        """Refuse a section unless each of its keys names a different state."""
        for role, name in chosen.items():
            if name not in names(self.states):
                problem = f"'{name}' is not a state" if name else "missing"
                raise InputError(f"{where}.{role}: {problem}. {suggest(name, names(self.states))}")
        if len(set(chosen.values())) < len(chosen):
            raise InputError(f"{where}: {', '.join(chosen)} must be different states. Rename one.")

    def _with_autopilot(self) -> "Vehicle":
        """Fill in what `autopilot` implies."""
        if not (autopilot := self.autopilot):
            return self
        track, keep, engage = self.controller.track, self.keep, self.engage
        usual = [*autopilots.USUAL_STATES[autopilot], *(autopilots.NEEDS_A_FIX if "north" in track else ())]
        states = self.states or tuple(map(State, dict.fromkeys(usual)))
        states = tuple(autopilots.completed(state, autopilot) for state in states)
        inputs = self.inputs or tuple(map(Input, autopilots.INPUTS[autopilot]))
        own = {state.name for state in states if self.supplies(state)}
        track = track or {name: weight for name, weight in autopilots.USUAL_TRACK[autopilot].items() if name in own}
        plane = PlaneSettings("north", "east", "heading")
        if autopilot == autopilots.ARDUSUB and "depth" in own - set(names(keep)):
            keep += (Condition("depth", min=autopilots.SUBMERGED),)
        if "engaged" not in names(engage):
            engage += (Interlock("engaged", autopilots.ENGAGED, "data", "std_msgs/msg/Bool", values=("true",)),)
        vectored = autopilot == autopilots.ARDUSUB and set(names(inputs)) >= set(autopilots.SHARING[autopilot])
        return replace(
            self,
            model=replace(self.model, mixer=autopilots.SHARING[autopilot])
            if vectored and self.model.mixer is None
            else self.model,
            period=self.period or 0.1,
            states=states,
            inputs=tuple(autopilots.completed(signal, autopilot) for signal in inputs),
            controller=replace(self.controller, track=track),
            plane=self.plane or (plane if own >= set(vars(plane).values()) else None),
            keep=keep,
            engage=engage,
        )

    def _with_plane(self) -> "Vehicle":
        """Check `plane`, and mark its states as it implies."""
        if self.plane is None:
            return self
        chosen = vars(self.plane)
        self._require_states("plane", chosen)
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
