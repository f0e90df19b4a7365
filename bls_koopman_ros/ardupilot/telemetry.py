"""From the autopilot's streams to one state a period."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from ..arrays import to_body_axes
from ..vehicle import Vehicle
from .depth import depth_of
from .link import AUTOPILOT, Message

ATTITUDE, LOCAL, GLOBAL = "ATTITUDE", "LOCAL_POSITION_NED", "GLOBAL_POSITION_INT"
PING = 0.5  # s
FIX = 3.2  # periods without a local position, after which the fix is lost


@dataclass(frozen=True)
class State:
    """`motion` has the twelve states of a rigid body, north-east-down, with NaN for those that need a missing fix."""

    time: float  # s since the autopilot started
    motion: list[float]


class Telemetry:
    """Pairs each attitude with the position of the same moment."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._period, self._uses_a_fix = vehicle.period, vehicle.uses_a_fix
        self._attitudes = deque([0.0, vehicle.period], maxlen=4)  # their times
        self._waiting: dict[bool, Message] = {}  # the unpaired attitude, and position
        self._fixed = self._last = -math.inf
        self._home: float | None = None
        self.origin: Message | None = None
        self.awaits_origin = False  # it has had one, which may have changed
        self.time = 0.0  # the autopilot's latest

    @property
    def has_fix(self) -> bool:
        """Whether a local position is coming. It may be from dead reckoning."""
        return abs(self.time - self._fixed) < FIX * self._period

    def doubt_origin(self) -> None:
        self.origin, self.awaits_origin = None, self.awaits_origin or bool(self.origin)

    def take(self, message: Message) -> State | None:
        """Take a message of the vehicle's, and return the state that it completes."""
        name = message.get_type()
        if name == "GPS_GLOBAL_ORIGIN":
            self.origin, self.awaits_origin = message, False
        if name not in (ATTITUDE, LOCAL, GLOBAL):
            return None
        self.time = message.time_boot_ms / 1e3
        if name == LOCAL:
            self._fixed = self.time
        elif name == GLOBAL and message.alt and self._home is None:
            self._home = (message.alt - message.relative_alt) / 1e3
        if name == GLOBAL and self.has_fix:
            return None
        self._waiting[name == ATTITUDE] = message
        self._attitudes.extend([self.time] * (name == ATTITUDE))
        interval = min(
            self._period, *(abs(later - earlier) or math.inf for earlier, later in pairwise(self._attitudes))
        )
        if (
            len(self._waiting) < 2
            or abs(self._waiting[True].time_boot_ms - self._waiting[False].time_boot_ms) > 550 * interval
        ):
            return None
        attitude, position = self._waiting.pop(True), self._waiting.pop(False)
        if abs(attitude.time_boot_ms / 1e3 - self._last) < 0.7 * self._period:
            return None
        self._last = attitude.time_boot_ms / 1e3
        return State(self._last, self._motion(attitude, position))

    def _motion(self, attitude: Message, position: Message) -> list[float]:
        angles = attitude.roll, attitude.pitch, attitude.yaw
        if position.get_type() == LOCAL:
            place = position.x, position.y, position.z
            surge, sway, heave = map(float, to_body_axes((position.vx, position.vy, position.vz), *angles))
            velocity = surge, sway, heave if self._uses_a_fix else position.vz
        else:
            surface = self.origin.altitude / 1e3 if self.origin else self._home or 0.0
            place = math.nan, math.nan, depth_of(position.alt / 1e3, position.relative_alt / 1e3, surface)
            velocity = math.nan, math.nan, position.vz / 100
        return [*place, *angles, *velocity, attitude.rollspeed, attitude.pitchspeed, attitude.yawspeed]


class RoundTrip:
    """The link's delay there and back, by TIMESYNC."""

    def __init__(self) -> None:
        self._sent, self._trips = deque[int](maxlen=9), deque[float](maxlen=9)

    @property
    def seconds(self) -> float:
        return median(self._trips or [0.0])

    def requests(self, now: float) -> Iterator[Message]:
        if not self._sent or now >= self._sent[-1] / 1e9 + PING:
            self._sent.append(round(now * 1e9))
            yield mavlink.MAVLink_timesync_message(0, self._sent[-1])

    def take(self, message: Message, now: float) -> None:
        if message.tc1 and message.ts1 in self._sent:
            self._trips.append(now - message.ts1 / 1e9)


def command(system: int, number: int, *values: float) -> Message:
    """Return a COMMAND_LONG for a vehicle's autopilot."""
    return mavlink.MAVLink_command_long_message(system, AUTOPILOT, number, 0, *values, *[0] * (7 - len(values)))
