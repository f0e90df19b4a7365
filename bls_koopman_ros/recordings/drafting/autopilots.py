"""The usual messages of PX4, MOOS-IvP and other MAVLink autopilots, and the signals in them."""

import re
from collections.abc import Sequence
from typing import Any

from ..angles import DEGREE
from ..survey import Survey
from .guesses import Guess, as_pulses

_PLACE, _HEADING, _DEG = {"invariant": True}, {"invariant": True, "wraps": True}, {"scale": DEGREE}
_LOCAL, _GYRO = "vehicle_local_position/", "vehicle_angular_velocity/xyz"
# Each state's fields, the best first: MAVLink's, DataFlash's, PX4's, then MOOS's.
STATES: dict[str, dict[str, dict[str, Any]]] = {
    "depth": {
        "LOCAL_POSITION_NED/z": _PLACE,
        "GLOBAL_POSITION_INT/relative_alt": {"scale": -0.001, **_PLACE},
        "CTUN/Alt": {"scale": -1, **_PLACE},
        _LOCAL + "z": _PLACE,
        "NAV_DEPTH/value": _PLACE,
    },
    "heading": {
        "ATTITUDE/yaw": _HEADING | {"unit": "rad"},
        "ATT/Yaw": _DEG | _HEADING,
        "vehicle_attitude/q.yaw": _HEADING | {"unit": "rad"},
        "NAV_HEADING/value": _DEG | _HEADING,
    },
    "roll": {"ATTITUDE/roll": {}, "ATT/Roll": _DEG, "vehicle_attitude/q.roll": {}},
    "pitch": {"ATTITUDE/pitch": {}, "ATT/Pitch": _DEG, "vehicle_attitude/q.pitch": {}, "NAV_PITCH/value": {}},
    "heave_rate": {"VFR_HUD/climb": {"scale": -1}, "CTUN/CRt": {"scale": -0.01}, _LOCAL + "vz": {}},
    "roll_rate": {"ATTITUDE/rollspeed": {}, "IMU/GyrX": {}, _GYRO + "[0]": {}},
    "pitch_rate": {"ATTITUDE/pitchspeed": {}, "IMU/GyrY": {}, _GYRO + "[1]": {}},
    "yaw_rate": {"ATTITUDE/yawspeed": {}, "IMU/GyrZ": {}, _GYRO + "[2]": {}},
    "speed": {"VFR_HUD/groundspeed": {}, _LOCAL + "vx": {}, "NAV_SPEED/value": {}},
    "sway_rate": {_LOCAL + "vy": {}},
    "north": {"LOCAL_POSITION_NED/x": _PLACE, "XKF1/PN": _PLACE, _LOCAL + "x": _PLACE, "NAV_Y/value": _PLACE},
    "east": {"LOCAL_POSITION_NED/y": _PLACE, "XKF1/PE": _PLACE, _LOCAL + "y": _PLACE, "NAV_X/value": _PLACE},
}
SUBMERGED = ("depth", "roll", "pitch", "heave_rate", "roll_rate", "pitch_rate")  # left out for a surface craft
_UNIT = {"min": -1, "max": 1, "neutral": 0}
ACTUATORS: dict[str, tuple[str, dict[str, Any]]] = {
    **{f"motor_{index + 1}": (f"actuator_motors/control[{index}]", _UNIT) for index in range(12)},
    **{f"servo_{index + 1}": (f"actuator_servos/control[{index}]", _UNIT) for index in range(8)},
    **{name: (f"DESIRED_{name.upper()}/value", {}) for name in ("rudder", "elevator", "thrust")},
}
TWIN_THRUSTERS = {side: (f"DESIRED_THRUST_{side[0].upper()}/value", dict[str, Any]()) for side in ("left", "right")}
OUTPUTS = ("SERVO_OUTPUT_RAW/servo{}_raw", "RCOU/C{}")
ARMED: dict[str, dict[str, Any]] = {
    "HEARTBEAT/base_mode": {"min": 128},
    "ARM/ArmState": {"values": [1], "toggles": True},
    "vehicle_status/arming_state": {"values": [2]},
    "MOOS_MANUAL_OVERRIDE/value": {"values": [0]},
}
SURFACE = (10, 11)  # MAV_TYPE of a rover and a boat


def known_signals(surveys: Sequence[Survey]) -> list[Guess]:
    """Return the states, inputs and conditions of an autopilot's log."""
    fields = _by_field(surveys)
    moving = {label: survey for label, survey in fields.items() if survey.changing}
    kind = fields.get("HEARTBEAT/type")
    afloat = kind.low in SURFACE if kind else not moving.keys() & STATES["depth"].keys()
    guesses = []
    for name, options in STATES.items():
        for label in [label for label in options if label in moving and not (afloat and name in SUBMERGED)][:1]:
            fixed = name not in ("north", "east") or moving[label].high - moving[label].low > 1
            if fixed and (afloat or label != "VFR_HUD/groundspeed"):
                guesses.append(_guess("states", name, moving[label], options[label], "the autopilot's usual message"))
    guesses += known_inputs(surveys)
    for label in [label for label in ARMED if label in fields]:
        keys, survey = ARMED[label], fields[label]
        ever = survey.high >= keys["min"] if "min" in keys else keys["values"][0] in survey.values
        if ever or "toggles" in keys:
            guesses.append(_guess("keep", "armed", survey, keys, "only while it is in command of its thrusters"))
    return guesses


def known_inputs(surveys: Sequence[Survey]) -> list[Guess]:
    """Return the actuators' commands, or else the outputs' pulses."""
    moving = {label: survey for label, survey in _by_field(surveys).items() if survey.changing}
    for table in (TWIN_THRUSTERS, ACTUATORS):
        if found := [
            _guess("inputs", name, moving[label], keys, "an actuator")
            for name, (label, keys) in table.items()
            if label in moving
        ]:
            return found
    outputs = [
        Guess("inputs", f"output_{number}", dict(moving[label].keys), moving[label])
        for number in range(1, 9)
        for label in (*(pattern.format(number) for pattern in OUTPUTS), f"actuator_outputs/output[{number - 1}]")
        if label in moving
    ]
    return [found for found in outputs if as_pulses(found)]


def world_velocity(states: Sequence[Guess]) -> dict[str, str]:
    """Return the `world_velocity` section, if the velocities are PX4's."""
    named = {found.name: found for found in states}
    if not named.keys() >= {"speed", "sway_rate", "heading"}:
        return {}
    tilt = {"z": "heave_rate", "pitch": "pitch", "roll": "roll"}
    return {"x": "speed", "y": "sway_rate", "heading": "heading"} | (tilt if named.keys() >= set(tilt.values()) else {})


def _by_field(surveys: Sequence[Survey]) -> dict[str, Survey]:
    """Index by message and field. Of several sensors, ports or senders, the first that changes stands for them."""
    fields: dict[str, Survey] = {}
    for survey in sorted(surveys, key=lambda survey: ("@" in survey.label, not survey.changing)):
        fields.setdefault(re.sub(r"(\[\d+\])?(@[\d.]+)?/", "/", survey.label, count=1), survey)
    return fields


def _guess(section: str, name: str, survey: Survey, keys: Any, reason: str) -> Guess:
    return Guess(section, name, {**survey.keys, **keys}, survey, [reason])
