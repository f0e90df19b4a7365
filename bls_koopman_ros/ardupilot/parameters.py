"""Reading the autopilot's parameters by name, over a link that loses packets. Nothing here sets one."""

import math
from collections.abc import Iterable

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from .link import AUTOPILOT, Link, Message

BURST, PAUSE = 10, 0.05  # requests at a time, and s between: ArduPilot queues only 20
RETRY = 0.25  # s before a name is asked for again
TRIES = 6  # ArduPilot does not answer for a parameter that it lacks


class ParameterReader:
    """`values` also follows each change that the autopilot announces."""

    def __init__(self, link: Link) -> None:
        self._link, self.values = link, dict[str, float]()
        self._asked: dict[str, tuple[int, float]] = {}  # how often, and when last
        self._wanted: set[str] = set()
        self._next = -math.inf

    @property
    def done(self) -> bool:
        return not self._asked

    def ask(self, names: Iterable[str]) -> None:
        self._asked |= dict.fromkeys(names, (0, -math.inf))
        self._wanted |= self._asked.keys()

    def take(self, message: Message) -> None:
        if message.param_id in self._wanted and math.isfinite(message.param_value):
            self.values[message.param_id] = message.param_value
        self._asked.pop(message.param_id, None)

    def tick(self, now: float, system: int) -> None:
        """Send the requests that are due, in the name of `system`."""
        if now < self._next:
            return
        self._next = now + PAUSE
        due = sorted(
            (name for name, (_, last) in self._asked.items() if now >= last + RETRY), key=self._asked.__getitem__
        )
        for name in due[:BURST]:
            tries = self._asked.pop(name)[0]
            if tries < TRIES:
                self._asked[name] = tries + 1, now
                request = mavlink.MAVLink_param_request_read_message(self._link.system, AUTOPILOT, name.encode(), -1)
                self._link.send(request, system)
