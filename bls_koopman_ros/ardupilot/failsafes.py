"""Which of the autopilot's failsafes is active. Its heartbeat says that one is, and only its texts say which."""

import math
import re

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from .link import Message
from .sensors import is_unhealthy

PILOT_INPUT, BATTERY, UNNAMED = "the pilot-input failsafe", "the battery failsafe", "a failsafe"
MISSION_END = "the mission's end"  # no failsafe, but it too can change a boat's mode
TOGETHER = 1.0  # s within which a text, a heartbeat's status and a change of mode are one event
_TEXTS = {  # from ArduSub/failsafe.cpp, Rover's failsafe.cpp, ekf_check.cpp and mode_auto.cpp, and AP_BattMonitor
    "the leak failsafe": "Leak Detected",
    "the depth sensor's failsafe": "Depth sensor error",
    "the ground station's failsafe": r"MYGCS.*heartbeat lost|GCS Failsafe$",
    PILOT_INPUT: r"Lost manual control|Radio Failsafe$",
    BATTERY: r"Battery \d+ is (low|critical)",
    "the navigation failsafe": r"EKF (bad|variance|failsafe)$",
    "the crash failsafe": "Crash",
    "the enclosure's failsafe": r"Internal (pressure|temperature) critical",
    "the fence": r"(?i:.*fence.* breach)(?!.*clear)",
    MISSION_END: "Mission Complete",
}


class Failsafes:
    """Keeps the time at which each began."""

    def __init__(self) -> None:
        self._began: dict[str, float] = {}
        self._critical = self._battery_low = False

    def take(self, message: Message, now: float) -> str:
        """Take a message of the vehicle's. Return the name of a failsafe that it is the first to tell of."""
        kind = message.get_type()
        if kind == "HEARTBEAT":
            critical = message.system_status in (mavlink.MAV_STATE_CRITICAL, mavlink.MAV_STATE_EMERGENCY)
            if critical and not self._critical:
                self._began[UNNAMED] = now
            self._critical = critical
            self._began = {
                name: began for name, began in self._began.items() if self._lasts(name) or now < began + TOGETHER
            }
        elif kind == "SYS_STATUS":  # a boat's heartbeat leaves its battery out
            self._battery_low = is_unhealthy(message, mavlink.MAV_SYS_STATUS_SENSOR_BATTERY)
            return self._note(BATTERY, now) if self._battery_low else ""
        elif kind == "STATUSTEXT":
            return next((self._note(name, now) for name, text in _TEXTS.items() if re.match(text, message.text)), "")
        return ""

    def active(self) -> str:
        """Name the latest one that lasts, if any does."""
        return self._latest([name for name in self._began if self._lasts(name)])

    def around(self, moment: float) -> str:
        """Name one that began with a change of mode at this moment, and so may have made it."""
        return self._latest([name for name, began in self._began.items() if abs(began - moment) < TOGETHER])

    def _note(self, name: str, now: float) -> str:
        new = name not in self._began
        self._began.setdefault(name, now)
        return name if new and name != MISSION_END else ""

    def _lasts(self, name: str) -> bool:
        return self._battery_low if name == BATTERY else self._critical and name != MISSION_END

    def _latest(self, names: list[str]) -> str:
        return max(names, key=lambda name: -math.inf if name == UNNAMED else self._began[name], default="")
