"""The fields that are read from ArduPilot's two kinds of log, and what is made of them."""

from dataclasses import dataclass, field, replace

import numpy as np

from .....ardupilot.firmware import FIRMWARES, autopilot_of
from .....ardupilot.mixers import OUTPUTS, Mixer
from .....vehicle import Condition
from ....series import Series, typical_step
from ..messages import Reading

_FILTER = ("VN", "VE", "VD", "PN", "PE", "GX", "GY", "GZ")
# The first that is there sets the clock.
FIELDS = {
    "ATT": ("Roll", "Pitch", "Yaw"),
    "CTUN": ("Alt", "CRt", "ThO"),
    "RATE": ("R", "P", "Y", "ROut", "POut", "YOut"),
    "IMU[0]": ("GyrX", "GyrY", "GyrZ"),
    "XKF1[0]": _FILTER,
    "NKF1[0]": _FILTER,
    "XKF4[0]": ("SS",),
    "NKF4[0]": ("SS",),
    "RCIN": tuple(f"C{number}" for number in range(1, 7)),
    "RCOU": tuple(f"C{number}" for number in range(1, OUTPUTS + 1)),
    "THR": ("ThrOut",),
    "STER": ("SteerOut",),
    "MODE": ("ModeNum",),
    "ARM": ("ArmState",),
    "EV": ("Id",),
    "ATTITUDE": ("roll", "pitch", "yaw", "rollspeed", "pitchspeed", "yawspeed"),
    "LOCAL_POSITION_NED": ("x", "y", "z", "vx", "vy", "vz"),
    "GLOBAL_POSITION_INT": ("lat", "lon", "alt", "relative_alt", "vx", "vy", "vz"),
    "GPS_GLOBAL_ORIGIN": ("altitude",),
    "VFR_HUD": ("alt", "climb", "groundspeed"),
    "SERVO_OUTPUT_RAW[0]": tuple(f"servo{number}_raw" for number in range(1, OUTPUTS + 1)),
    "MANUAL_CONTROL": ("x", "y", "z", "r", "s", "t"),
    "NAMED_VALUE_FLOAT[PilotGain]": ("value",),
    "HEARTBEAT": ("type", "base_mode", "custom_mode"),
    "PARAM_VALUE": (),
}


@dataclass
class Messages:
    """The fields that a log has, by "message.field", and each message's note on its clock, and its breaks."""

    reading: Reading
    series: dict[str, Series] = field(default_factory=dict)
    timings: dict[str, tuple[str, list[float]]] = field(default_factory=dict)

    @property
    def firmware(self) -> str:
        """The name of the firmware that wrote the log, if it says."""
        kind = self.get("HEARTBEAT.type")
        autopilot = kind and autopilot_of(np.median(kind.values))
        return FIRMWARES[autopilot].title if autopilot else self.reading.firmware

    def get(self, name: str, scale: float = 1.0, offset: float = 0.0) -> Series | None:
        """Return a field, scaled, if the log has it."""
        found = self.series.get(name)
        if found is None or not len(found.times):
            return None
        with np.errstate(invalid="ignore"):  # damage can make a signalling NaN
            return replace(found, values=found.values.astype(float) * scale + offset)


@dataclass
class Known:
    """A log's signals by their names in a vehicle file. They count while each of the `conditions` is 1."""

    autopilot: str
    series: dict[str, Series]
    conditions: list[tuple[Condition, Series]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    reversed: list[str] = field(default_factory=list)  # a warning for each rate that was turned round
    mixer: Mixer | None = None  # where the inputs come from the thrusters' outputs


def quickest(*options: Series | None) -> Series | None:
    """Return the first that has about as many samples as any."""
    found = [option for option in options if option]
    return next((one for one in found if len(one.times) > 0.8 * max(len(other.times) for other in found)), None)


def rate_of(series: Series) -> float:
    """Return the usual samples a second."""
    return 1 / (typical_step(series.times) or np.inf)
