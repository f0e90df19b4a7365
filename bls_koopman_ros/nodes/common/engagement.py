"""The topics of `engage`: whether this node is in command."""

import math
from collections.abc import Callable, Mapping

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from ...messages.fields import Mapper
from ...vehicle import Interlock, Vehicle, place
from .topics.graph import Message, likely_cause, resolved, wall_timer
from .topics.links import Links
from .topics.tap import Tap


class Engagement(Links):
    """A condition's last value holds until its `timeout`, since a mode may be published only when it changes."""

    def __init__(self, node: Node, vehicle: Vehicle, clock: Callable[[], float], changed: Callable[[], None]) -> None:
        super().__init__(node, vehicle.interlocks)
        self._entries, self._interlocks, self._clock, self._changed = vehicle.engage, vehicle.interlocks, clock, changed
        self._heard: dict[str, tuple[bool, float]] = {}  # whether each was met, and when
        self._taps: list[Tap] = []
        self._covering = wall_timer(node, 0.2, self._cover) if vehicle.interlocks else None
        self._connect()

    def unmet(self, measured: Mapping[str, float]) -> str:
        """Describe the first condition that is not met, if there is one."""
        for entry in self._entries:
            if entry in self._interlocks:
                met, time = self._heard.get(entry.name, (False, math.nan))
                if not abs(self._clock() - time) <= (entry.timeout or math.inf):
                    return f"{place(entry)} is not known"
            else:
                met = entry.name not in measured or entry.holds(measured[entry.name])
            if not met:
                return entry.unmet
        return ""

    def troubles(self) -> list[str]:
        """Name each topic that has never been heard, with the likely cause."""
        topics = dict.fromkeys(str(entry.topic) for entry in self._interlocks if entry.name not in self._heard)
        return [
            f"nothing heard on {resolved(self._node, topic)}: {likely_cause(self._node, topic, self.kinds.get(topic))}"
            for topic in topics
        ]

    def close(self) -> None:
        super().close()
        if self._covering:
            self._node.destroy_timer(self._covering)
        for tap in self._taps:
            tap.close()

    def _link(self, topic: str, message: type[Message]) -> None:
        entries = [entry for entry in self._interlocks if entry.topic == topic]
        mapper = Mapper(entries, message())

        def receive(data: bytes) -> None:
            for entry, value in zip(entries, mapper.read(deserialize_message(data, message)), strict=True):
                if value is not None:
                    self._heard[entry.name] = _met(entry, value), self._clock()
            self._changed()

        package = message.__module__.partition(".")[0]
        self._taps.append(Tap(self._node, topic, f"{package}/msg/{message.__name__}", receive))

    def _cover(self) -> None:
        for tap in self._taps:
            tap.cover()


def _met(entry: Interlock, value: float) -> bool:
    """A mapper has already compared a field with the entry's `values`."""
    return bool(value) if entry.values else entry.holds(value)
