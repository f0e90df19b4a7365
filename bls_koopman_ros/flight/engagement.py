"""The topics of `engage`: whether this part is in command."""

import math
from collections.abc import Callable, Mapping

from ..messages.topics import Message
from ..vehicle import Interlock, Vehicle, place
from .port import Port, named


class Engagement:
    """A condition's last value holds until its `timeout`, since a mode may be published only when it changes."""

    def __init__(self, port: Port, vehicle: Vehicle, clock: Callable[[], float], changed: Callable[[], None]) -> None:
        self._entries, self._interlocks, self._clock, self._changed = vehicle.engage, vehicle.interlocks, clock, changed
        self._heard: dict[str, tuple[bool, float]] = {}  # whether each was met, and when
        self._inlet = port.inlet(vehicle.interlocks, self._receive, lasting=True)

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
        return [f"nothing heard on {self._inlet.name(topic)}: {self._inlet.cause(topic)}" for topic in topics]

    def _receive(self, topic: str, values: list[float | None], message: Message) -> None:
        heard = named(self._interlocks, topic, values)
        for entry in (entry for entry in self._interlocks if entry.name in heard):
            self._heard[entry.name] = _met(entry, heard[entry.name]), self._clock()
        self._changed()


def _met(entry: Interlock, value: float) -> bool:
    """A mapper has already compared a field with the entry's `values`."""
    return bool(value) if entry.values else entry.holds(value)
