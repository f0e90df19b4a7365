"""All that a part of a flight needs of the world: topics, timers and a log. ROS gives them, or else pipes do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from ..messages.topics import DIAGNOSTICS, Level, Message, Status, Topic, Value
from ..vehicle import Signal, Vehicle

Listener = Callable[[str, list[float | None], Message], None]  # (the vehicle file's topic, values, message)


class Log(Protocol):
    def info(self, text: str, /) -> object: ...

    def warning(self, text: str, /) -> object: ...

    def error(self, text: str, /) -> object: ...


class Timer(Protocol):
    def restart(self, period: float) -> None: ...

    def cancel(self) -> None: ...

    def is_due(self) -> bool: ...


class Inlet(Protocol):
    """The topics on which some of a vehicle file's signals come."""

    def name(self, topic: str) -> str:
        """Return the full name of one of the file's topics."""

    def cause(self, topic: str) -> str:
        """Say why it may be silent."""

    def poll(self) -> None:
        """Hand on what has come, from within another callback."""


class Outlet(Protocol):
    """The topics on which a vehicle file's commands go."""

    def publish(self, inputs: Mapping[str, float], stamp_ns: int) -> None: ...

    def configure(self, vehicle: Vehicle) -> None: ...

    def unheard(self) -> list[str]: ...


class Port(ABC):
    """Callbacks run one at a time. With `simulated`, the time is a simulator's."""

    name: str  # with the namespace
    namespace: str
    log: Log
    simulated = False

    @abstractmethod
    def now_ns(self) -> int: ...

    @abstractmethod
    def timer(self, period: float, callback: Callable[[], object], simulated: bool = False) -> Timer:
        """Call back every period of a steady clock, or of the `simulated` one."""

    @abstractmethod
    def publisher(self, topic: Topic[Value]) -> Callable[[Value], None]: ...

    @abstractmethod
    def subscribe(self, topic: Topic[Value], listener: Callable[[Value], None]) -> None: ...

    @abstractmethod
    def publishers(self, topic: str) -> int:
        """Count those who publish a topic, as far as that is known."""

    @abstractmethod
    def inlet(self, signals: Sequence[Signal], listener: Listener, prefix: str = "", lasting: bool = False) -> Inlet:
        """Hear some signals. `lasting` ones may be sent only when they change, so none may be missed."""

    @abstractmethod
    def outlet(self, vehicle: Vehicle, prefix: str = "", shadow: bool = False) -> Outlet: ...

    def reporter(self) -> Callable[[Level, str, Mapping[str, str]], None]:
        """Return the function that publishes this part's diagnostics: their level, message and values."""
        publish = self.publisher(DIAGNOSTICS)
        return lambda *report: publish([Status(self.now_ns(), self.name, self.namespace, *report)])

    def follow_reports(self, listener: Callable[[Status], None]) -> None:
        """Hear the diagnostics of this namespace. The topic is shared with other vehicles."""

        def receive(statuses: list[Status]) -> None:
            for status in statuses:
                if status.namespace == self.namespace:
                    listener(status)

        self.subscribe(DIAGNOSTICS, receive)


def named(signals: Sequence[Signal], topic: str, values: list[float | None]) -> dict[str, float]:
    """Return the values that a listener to some signals was given, by name."""
    pairs = zip((signal for signal in signals if signal.topic == topic), values, strict=True)
    return {signal.name: value for signal, value in pairs if value is not None}
