"""A flight's `Port` over pipes. It has the MAVLink driver's topics and the controller's, and no others."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from ...messages import topics
from ...messages.definitions import blank_message
from ...messages.fields import Mapper
from ...messages.topics import Delivery, Stamped, Topic, Value
from ...vehicle import Signal, Vehicle, by_topic
from ..port import Listener, Port
from .pipe import Letter

SOURCES: dict[str, Topic[Any]] = {topic.name: topic for topic in (topics.ODOMETRY, topics.APPLIED, topics.ENGAGED)}
STALE = 1.0  # s. What has waited longer, for a part that was starting or stalled, is passed over


class PipeTimer:
    def __init__(self, period: float, callback: Callable[[], object]) -> None:
        self._callback = callback
        self.restart(period)

    def restart(self, period: float) -> None:
        self._period, self.due = period, time.monotonic() + period

    def cancel(self) -> None:
        self.due = math.inf

    def is_due(self) -> bool:
        return time.monotonic() >= self.due

    def run(self) -> None:
        self.due = max(self.due + self._period, time.monotonic())
        self._callback()


class PlainLog:
    def __init__(self, tell: Callable[[str], None]) -> None:
        self.info = self.warning = self.error = tell


class PipePort(Port):
    """Letters go out through `send`, and come in through `deliver`, from any thread. None ends the flight."""

    def __init__(self, name: str, namespace: str, send: Callable[[Letter], None], tell: Callable[[str], None]) -> None:
        self.name, self.namespace, self.log = f"{namespace.rstrip('/')}/{name}", namespace, PlainLog(tell)
        self._send, self._inbox, self._timers = send, SimpleQueue[Letter | None](), list[PipeTimer]()
        self._listeners: dict[str, list[Callable[[Any], None]]] = defaultdict(list)
        self.deliver, self.ended = self._inbox.put, False
        self.on_letter: Callable[[Letter], None] = self._hand_on

    def serve(self, seconds: float) -> None:
        """Wait at most so long for a letter or a timer. Letters go first, so that a stall is not taken for silence."""
        wait = min([seconds, *(timer.due - time.monotonic() for timer in self._timers)])
        with suppress(Empty):
            while letter := self._inbox.get(timeout=max(wait, 0)):
                self.on_letter(letter)
                wait = 0
            self.ended = True
        for timer in self._timers:
            if timer.is_due():
                timer.run()

    def now_ns(self) -> int:
        return time.time_ns()

    def timer(self, period: float, callback: Callable[[], object], simulated: bool = False) -> PipeTimer:
        self._timers.append(timer := PipeTimer(period, callback))
        return timer

    def publisher(self, topic: Topic[Value]) -> Callable[[Value], None]:
        return lambda value: self._send(Letter(topic, value))

    def subscribe(self, topic: Topic[Value], listener: Callable[[Value], None]) -> None:
        self._listeners[topic.name].append(listener)

    def publishers(self, topic: str) -> int:
        return 0

    def inlet(
        self, signals: Sequence[Signal], listener: Listener, prefix: str = "", lasting: bool = False
    ) -> "PipeInlet":
        """The values pass through their message, so that the vehicle file's fields mean what they do in a bag."""

        def receive(name: str, topic: Topic[Any], mapper: Mapper, value: Any) -> None:
            message = topic.write(value, blank_message)
            listener(name, mapper.read(message), message)

        for name, group in by_topic(signals).items():
            topic = topics.COMMAND.under(prefix) if name == topics.COMMAND.name else SOURCES[name]
            self.subscribe(topic, partial(receive, name, topic, Mapper(group, blank_message(topic.kind))))
        return PipeInlet()

    def outlet(self, vehicle: Vehicle, prefix: str = "", shadow: bool = False) -> "PipeOutlet":
        return PipeOutlet(vehicle, self.publisher(topics.COMMAND.under("shadow" if shadow else prefix)))

    def _hand_on(self, letter: Letter) -> None:
        lasts = letter.topic.delivery in (Delivery.QUEUED, Delivery.LATCHED)
        if lasts or time.monotonic() < letter.sent + STALE:
            for listener in self._listeners[letter.topic.name]:
                listener(letter.value)


class PipeInlet:
    def name(self, topic: str) -> str:
        return topic

    def cause(self, topic: str) -> str:
        return "the driver has nothing from the autopilot"

    def poll(self) -> None:
        """Nothing holds up a callback here, since no setting changes in flight."""


class PipeOutlet:
    def __init__(self, vehicle: Vehicle, publish: Callable[[Stamped], None]) -> None:
        self._vehicle, self._publish = vehicle, publish

    def publish(self, inputs: Mapping[str, float], stamp_ns: int) -> None:
        self._publish(Stamped(stamp_ns, {one.name: one.raw(inputs[one.name]) for one in self._vehicle.controlled}))

    def configure(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle

    def unheard(self) -> list[str]:
        return []
