"""The ground station and its joystick, as the autopilot forwards them, and what the station is told."""

import math
import textwrap
from collections.abc import Collection

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from .firmware import IGNORED
from .link import COMPANION, Link, Message

JOYSTICK = 0.5  # s of silence, after which a joystick counts as gone
LATE, GONE = 1.5, 3.5  # s of silence: one of a station's heartbeats is missing; three are
TEXT = 50  # characters in a STATUSTEXT


class Station:
    """The autopilot takes each override under the station's `system` id for the station's heartbeat.

    So it cannot see a station die while this driver writes. The driver must see that, and fall silent too.
    """

    def __init__(self, link: Link, system: int, channels: Collection[int]) -> None:
        self._link, self._system, self._channels = link, system, channels
        self.heard = self.joystick = -math.inf

    def take(self, message: Message, now: float) -> bool:
        """Take a message that is not the vehicle's, and say whether it is a joystick's."""
        if message.get_srcSystem() != self._system or message.get_srcComponent() == COMPANION:
            return False
        moves = self._moves_sticks(message)
        if moves or message.get_type() == "HEARTBEAT":
            self.heard = now
        if moves:
            self.joystick = now
        return moves

    def allow_for(self, gap: float) -> None:
        """While the link was down, the station could not be heard."""
        if math.isfinite(self.heard):
            self.heard += gap

    def is_silent(self, now: float, seconds: float) -> bool:
        """Where no station has ever been heard, this driver is the station."""
        return -math.inf < self.heard < now - seconds

    def tell(self, text: str, warns: bool) -> None:
        """Cockpit shows only the autopilot's own texts. But a router would cut off whoever spoke in its name."""
        severity = mavlink.MAV_SEVERITY_WARNING if warns else mavlink.MAV_SEVERITY_NOTICE
        for line in textwrap.wrap(f"BE-MPC: {text}", TEXT)[:4]:
            self._link.send(mavlink.MAVLink_statustext_message(severity, line.encode("ascii", "replace")))

    def show(self, engaged: bool, autopilot_time: float) -> None:
        """Send a value that Cockpit can put on its screen."""
        stamp = round(1e3 * autopilot_time) % 2**32
        self._link.send(mavlink.MAVLink_named_value_float_message(stamp, b"BEMPC", float(engaged)))

    def _moves_sticks(self, message: Message) -> bool:
        """The autopilot forwards the sticks, since this driver's heartbeat is that of a part of the vehicle."""
        if message.get_type() == "MANUAL_CONTROL":
            return message.target == self._link.system
        if message.get_type() != "RC_CHANNELS_OVERRIDE":
            return False
        written = any(getattr(message, f"chan{number}_raw") not in (0, IGNORED) for number in self._channels)
        return written and message.target_system in (0, self._link.system)
