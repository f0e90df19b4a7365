"""What `autopilot:` stands for: the signals that ArduPilot has, on the topics of mavlink_driver_node."""

import math
from dataclasses import replace
from typing import Any

from ..errors import InputError, suggest
from .signals import Input, Signal, SignalT, place

ARDUSUB, ARDUROVER = AUTOPILOTS = "ardusub", "ardurover"
ODOMETRY, COMMAND, APPLIED, ENGAGED = "odom", "thruster_command", "applied_command", "engaged"
ROUND_TRIP = "round_trip"
SUBMERGED = 0.3  # m; nearer the surface the thrusters draw air
DEAD_BAND = 25 / 400  # of Blue Robotics' speed controllers: 1475 to 1525 microseconds
THROTTLE_LAG = 0.12  # s, with a stall: ArduSub's 2 Hz filter stays on in MANUAL after a mode that holds depth
THRUSTER_LAG = 0.16  # s to spin up from a stall. A log of steady sticks says little of it, and a fit may leave it out
LAGS = {"heave": THROTTLE_LAG, "forward": THRUSTER_LAG, "lateral": THRUSTER_LAG}
NEEDS_A_FIX = ("north", "east", "speed", "sway_rate")


def _state(field: str, unit: str, **keys: Any) -> dict[str, Any]:
    return {"topic": ODOMETRY, "type": "nav_msgs/msg/Odometry", "field": field, "unit": unit, **keys}


def _input(name: str, **keys: Any) -> dict[str, Any]:
    where = {"topic": COMMAND, "type": "sensor_msgs/msg/JointState", "field": f"effort[{name}]"}
    return {**where, "min": -1.0, "max": 1.0, "neutral": 0.0, **keys}


# In the order of a rigid body's motion. The topic is east-north-up, and the signals are north-east-down.
STATES = {
    "north": _state("pose.pose.position.y", "m", invariant=True),
    "east": _state("pose.pose.position.x", "m", invariant=True),
    "depth": _state("pose.pose.position.z", "m", scale=-1.0, invariant=True),
    "roll": _state("pose.pose.orientation.roll", "rad"),
    "pitch": _state("pose.pose.orientation.pitch", "rad", scale=-1.0),
    "heading": _state("pose.pose.orientation.yaw", "rad", scale=-1.0, offset=math.pi / 2, invariant=True, wraps=True),
    "speed": _state("twist.twist.linear.x", "m/s"),
    "sway_rate": _state("twist.twist.linear.y", "m/s", scale=-1.0),
    "heave_rate": _state("twist.twist.linear.z", "m/s", scale=-1.0),
    "roll_rate": _state("twist.twist.angular.x", "rad/s"),
    "pitch_rate": _state("twist.twist.angular.y", "rad/s", scale=-1.0),
    "yaw_rate": _state("twist.twist.angular.z", "rad/s", scale=-1.0),
}
INPUTS = {
    ARDUSUB: {
        name: _input(name, dead_band=DEAD_BAND, lag=LAGS.get(name))
        for name in ("heave", "yaw", "roll_command", "pitch_command", "forward", "lateral")
    },
    ARDUROVER: {name: _input(name) for name in ("throttle", "steering")},
}
USUAL_STATES = {
    ARDUSUB: ("depth", "heading", "roll", "pitch", "heave_rate", "roll_rate", "pitch_rate", "yaw_rate"),
    ARDUROVER: ("heading", "speed", "sway_rate", "yaw_rate"),
}
SHARING = {ARDUSUB: ("yaw", "forward", "lateral"), ARDUROVER: ("throttle", "steering")}  # vectored; skid-steered
UPRIGHT = ("heave", "roll_command", "pitch_command")  # these share an ROV's other thrusters
TILTS = ("roll", "pitch")
USUAL_TRACK = {ARDUSUB: {"depth": 1.0, "heading": 1.0}, ARDUROVER: {"heading": 1.0, "speed": 1.0}}


def completed(signal: SignalT, autopilot: str) -> SignalT:
    """Return a signal with the autopilot's keys for those that it leaves out, unless it says where it is found."""
    if signal.topic or signal.field or signal.column:
        return signal
    known, blank = INPUTS[autopilot] if isinstance(signal, Input) else STATES, type(signal)()
    if signal.name not in known:
        raise InputError(
            f"{place(signal)}: {autopilot} has no such signal, so it needs a topic and a field. "
            + suggest(signal.name, known)
        )
    if (signal.scale, signal.offset) != (1, 0):
        raise InputError(f"{place(signal)}: the autopilot's signals are in SI units. Remove 'scale' and 'offset'.")
    keys = known[signal.name].items()
    filled = {key: value for key, value in keys if getattr(signal, key) == getattr(blank, key)}
    if isinstance(signal, Input):
        filled["unstated"] = filled.get("min", math.inf), filled.get("max", -math.inf)
    return replace(signal, **filled)


def is_supplied(signal: Signal, autopilot: str | None) -> bool:
    """Return whether a signal is one of the autopilot's own."""
    known = INPUTS.get(str(autopilot), {}) if isinstance(signal, Input) else STATES
    ours = signal.topic in (ODOMETRY, COMMAND, APPLIED) and signal.field == known.get(signal.name, {}).get("field")
    return bool(autopilot and ours)
