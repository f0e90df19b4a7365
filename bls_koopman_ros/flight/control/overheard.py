"""The applied commands, which a controller in shadow mode feeds to its observer."""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from statistics import median

from ...messages.topics import Message
from ...vehicle import Input, Vehicle
from ..port import Port, named


class Overheard:
    """A command holds for its `timeout`, or else for three of its intervals, and at least the vehicle's time-out."""

    def __init__(self, port: Port, vehicle: Vehicle, prefix: str, clock: Callable[[], float]) -> None:
        self._vehicle, self._clock = vehicle, clock
        self._values: dict[str, float] = {}
        self._times: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=6))
        self._inlet = port.inlet(vehicle.controlled, self._receive, prefix)

    def applied(self) -> dict[str, float]:
        """Return what is acting, or nothing if any input is not being heard."""
        return self._values if all(map(self._heard, self._vehicle.controlled)) else {}

    def troubles(self) -> list[str]:
        """Name each silent command topic, with the likely cause."""
        topics = dict.fromkeys(str(signal.topic) for signal in self._vehicle.controlled if not self._heard(signal))
        return [f"no commands on {self._inlet.name(topic)}: {self._inlet.cause(topic)}" for topic in topics]

    def _receive(self, topic: str, values: list[float | None], message: Message) -> None:
        for name, value in named(self._vehicle.controlled, topic, values).items():
            if math.isfinite(value):
                self._values[name] = value
                self._times[name].append(self._clock())

    def _heard(self, signal: Input) -> bool:
        times = list(self._times[signal.name])
        intervals = [later - earlier for earlier, later in zip(times, times[1:], strict=False)]
        patience = signal.timeout or max(self._vehicle.timeout, 3 * median(intervals or [0]))
        return bool(times) and self._clock() - times[-1] <= patience
