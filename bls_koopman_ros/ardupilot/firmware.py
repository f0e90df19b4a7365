"""The modes and channels of each firmware. Source: ArduPilot's ArduSub/ and Rover/ folders."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..vehicle.autopilots import ARDUROVER, ARDUSUB

Parameters = Mapping[str, float]
NEUTRAL, IGNORED = 1500, 65535  # in a channel: the middle, in microseconds; leave it alone
USUAL_YAW_GAIN = 3.375  # ACRO_YAW_P, by which ArduSub's MANUAL scales the yaw stick
ARMED = 128  # the bit of a heartbeat's base_mode


@dataclass(frozen=True)
class Firmware:
    """`channels` has each input's channel, counted from 1, and the parameter that may move it.

    `loiter` is a better hold than `hold`, where there is a position fix.
    """

    title: str
    types: tuple[int, ...]  # MAV_TYPE
    modes: dict[int, str]
    manual: int
    hold: int
    channels: dict[str, tuple[int, str]]
    loiter: int | None = None
    hold_obeys_sticks: bool = True
    station_actions_from: int = 2  # the least FS_GCS_ENABLE that does more than warn

    def mode_name(self, mode: int) -> str:
        return self.modes.get(mode, f"mode {mode}")


MOTOR_DETECT = 20
PASS_THE_STICKS = (0, 1, 2, 9, 19, 21)  # ArduSub's modes in which the forward and lateral sticks reach the mixer
FIRMWARES = {
    ARDUSUB: Firmware(
        "ArduSub",
        (12,),
        {0: "STABILIZE", 1: "ACRO", 2: "ALT_HOLD", 3: "AUTO", 4: "GUIDED", 7: "CIRCLE", 9: "SURFACE", 16: "POSHOLD"}
        | {19: "MANUAL", MOTOR_DETECT: "MOTOR_DETECT", 21: "SURFTRAK"},
        19,
        2,
        {
            "pitch_command": (1, "RCMAP_PITCH"),
            "roll_command": (2, "RCMAP_ROLL"),
            "heave": (3, "RCMAP_THROTTLE"),
            "yaw": (4, "RCMAP_YAW"),
            "forward": (5, "RCMAP_FORWARD"),
            "lateral": (6, "RCMAP_LATERAL"),
        },
    ),
    ARDUROVER: Firmware(
        "ArduRover",
        (10, 11),
        {0: "MANUAL", 1: "ACRO", 3: "STEERING", 4: "HOLD", 5: "LOITER", 10: "AUTO", 11: "RTL", 12: "SMART_RTL"}
        | {15: "GUIDED"},
        0,
        4,
        {"steering": (1, "RCMAP_ROLL"), "throttle": (3, "RCMAP_THROTTLE")},
        loiter=5,  # HOLD stops the motors, and by default suppresses the failsafes of the radio and the station
        hold_obeys_sticks=False,
        station_actions_from=1,
    ),
}


def autopilot_of(vehicle_type: float) -> str | None:
    """Return the vehicle file's name for the firmware of a MAV_TYPE."""
    return next((name for name, firmware in FIRMWARES.items() if vehicle_type in firmware.types), None)
