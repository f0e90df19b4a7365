"""Keeping the autopilot's streams at their rates. Behind a router these are shared, and ground stations reset them."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import pairwise

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from .link import Message
from .telemetry import ATTITUDE, GLOBAL, LOCAL, command

STATE = (ATTITUDE, GLOBAL, LOCAL)
HEALTH = 0.25  # s between reports of the sensors' health
OVERDUE, JITTER = 2.0, 0.05  # intervals, and s more, after which a stream has stopped: one lost message is no cause
SLOWER = 1.15  # times its interval: more than the autopilot's scheduler rounds it by
FIRST_RETRY, LAST_RETRY = 0.15, 2.0  # s. The wait doubles, since a stream may not exist, or the link may be full
STALLED = 1.5  # s. ArduPilot sends no stream, at any new rate, until the slow one that it was waiting for is due


class Streams:
    """Asks for a stream as soon as it stops or slows."""

    def __init__(self, period: float) -> None:
        # A lost state is made good half a period later. Heartbeats carry the mode. The outputs change just after a
        # state, so they are sampled oftener still.
        self._intervals = dict.fromkeys(STATE, period / 2)
        self._intervals |= {"RC_CHANNELS": period, "HEARTBEAT": 0.1, "SERVO_OUTPUT_RAW": period / 3}
        self._intervals |= dict.fromkeys(("SYS_STATUS", "EKF_STATUS_REPORT", "GPS_RAW_INT"), HEALTH)
        self._stamps = {name: deque[float](maxlen=4) for name in self._intervals}
        self._arrived = dict.fromkeys(self._intervals, -math.inf)
        self._slow: list[str] = []
        self._next, self._retry = -math.inf, FIRST_RETRY
        self._period, self._flowed, self._polled = period, -math.inf, -math.inf

    def take(self, message: Message, now: float) -> None:
        if (name := message.get_type()) in self._intervals:
            self._stamps[name].append(getattr(message, "time_boot_ms", 1e3 * now) / 1e3)
            self._arrived[name] = now

    def requests(self, now: float, system: int) -> Iterator[Message]:
        """Yield the requests that are due."""
        before, self._slow = self._slow, [name for name in self._intervals if self._is_slow(name, now)]
        if set(self._slow) - set(before):
            self._next, self._retry = min(self._next, now), FIRST_RETRY
        if self._slow and now >= self._next:
            self._next, self._retry = now + self._retry, min(2 * self._retry, LAST_RETRY)
            for name in self._slow:
                yield command(system, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, _number(name), 1e6 * self._intervals[name])
        if ATTITUDE not in self._slow:
            self._flowed = now
        elif self._polled + 0.9 * self._period <= now < self._flowed + STALLED:  # so ask for each state singly
            self._polled = now
            yield from (command(system, mavlink.MAV_CMD_REQUEST_MESSAGE, _number(name)) for name in STATE)

    def _is_slow(self, name: str, now: float) -> bool:
        interval = self._intervals[name]
        gaps = [later - earlier for earlier, later in pairwise(self._stamps[name])] or [0.0]
        gap = gaps[-1] if name in self._slow else min(gaps)  # it takes three to show, and one to clear
        return now - self._arrived[name] > OVERDUE * interval + JITTER or gap > SLOWER * interval


def _number(name: str) -> int:
    return getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
