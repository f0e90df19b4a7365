"""The usual messages of ArduPilot and PX4, and the signals in them."""

from collections.abc import Sequence
from typing import Any

from ..angles import DEGREE
from ..survey import Survey
from .guesses import Guess, as_pulses

_PLACE, _HEADING, _DEG = {"invariant": True}, {"invariant": True, "wraps": True}, {"scale": DEGREE}
_DOWN = {"scale": -1, **_PLACE}
# Each state's fields, the best first: MAVLink's, DataFlash's, then PX4's.
STATES: dict[str, dict[str, dict[str, Any]]] = {
    "depth": {
        "VFR_HUD/alt": _DOWN,
        "GLOBAL_POSITION_INT/relative_alt": {"scale": -0.001, **_PLACE},
        "CTUN/Alt": _DOWN,
        "vehicle_local_position/z": _PLACE,
    },
    "heading": {"ATTITUDE/yaw": _HEADING, "ATT/Yaw": _DEG | _HEADING, "vehicle_attitude/q.yaw": _HEADING},
    "roll": {"ATTITUDE/roll": {}, "ATT/Roll": _DEG, "vehicle_attitude/q.roll": {}},
    "pitch": {"ATTITUDE/pitch": {}, "ATT/Pitch": _DEG, "vehicle_attitude/q.pitch": {}},
    "heave_rate": {"VFR_HUD/climb": {"scale": -1}, "CTUN/CRt": {"scale": -0.01}, "vehicle_local_position/vz": {}},
    "roll_rate": {"ATTITUDE/rollspeed": {}, "RATE/R": _DEG, "IMU/GyrX": {}, "vehicle_angular_velocity/xyz[0]": {}},
    "pitch_rate": {"ATTITUDE/pitchspeed": {}, "RATE/P": _DEG, "IMU/GyrY": {}, "vehicle_angular_velocity/xyz[1]": {}},
    "yaw_rate": {"ATTITUDE/yawspeed": {}, "RATE/Y": _DEG, "IMU/GyrZ": {}, "vehicle_angular_velocity/xyz[2]": {}},
    "speed": {"VFR_HUD/groundspeed": {}, "THR/Speed": {}},
    "north": {"LOCAL_POSITION_NED/x": _PLACE, "XKF1/PN": _PLACE, "vehicle_local_position/x": _PLACE},
    "east": {"LOCAL_POSITION_NED/y": _PLACE, "XKF1/PE": _PLACE, "vehicle_local_position/y": _PLACE},
}
_UNIT = {"min": -1, "max": 1, "neutral": 0}
_STICK = {"scale": 0.001, **_UNIT}
_PULSE = {"scale": 0.0025, "offset": -3.75, **_UNIT}
MIXER = {
    "forward": ("RCIN/C5", _PULSE),
    "lateral": ("RCIN/C6", _PULSE),
    "heave": ("CTUN/ThO", {"scale": 2, "offset": -1, **_UNIT}),
    "yaw": ("RATE/YOut", _UNIT),
    "roll_command": ("RATE/ROut", _UNIT),
    "pitch_command": ("RATE/POut", _UNIT),
}
STICKS = {
    "forward": ("MANUAL_CONTROL/x", _STICK),
    "lateral": ("MANUAL_CONTROL/y", _STICK),
    "heave": ("MANUAL_CONTROL/z", {"scale": 0.002, "offset": -1, **_UNIT}),
    "yaw": ("MANUAL_CONTROL/r", _STICK),
}
OUTPUTS = ("SERVO_OUTPUT_RAW/servo{}_raw", "RCOU/C{}")
ARMED: dict[str, dict[str, Any]] = {
    "HEARTBEAT/base_mode": {"min": 128},
    "ARM/ArmState": {"values": [1], "toggles": True},
    "vehicle_status/arming_state": {"values": [2]},
}
SURFACE, MANUAL = (10, 11), 19  # MAV_TYPE of a rover and a boat; ArduSub's mode


def known_signals(surveys: Sequence[Survey]) -> list[Guess]:
    """Return the states, inputs and conditions of an autopilot's log."""
    fields: dict[str, Survey] = {}
    for survey in surveys:  # of several sensors, the first
        fields.setdefault(survey.label.replace("[0]/", "/"), survey)
    moving = {label: survey for label, survey in fields.items() if survey.changing}
    kind = fields.get("HEARTBEAT/type")
    afloat = kind.low in SURFACE if kind else "THR/Speed" in fields
    guesses = []
    for name, options in STATES.items():
        wanted = name in ("heading", "yaw_rate", "north", "east") or (name == "speed") == afloat
        for label in [label for label in options if label in moving and wanted][:1]:
            if name not in ("north", "east") or moving[label].high - moving[label].low > 1:  # else there was no fix
                guesses.append(_guess("states", name, moving[label], options[label], "the autopilot's usual message"))
    guesses += _inputs(fields, moving, afloat)
    for label in [label for label in ARMED if label in fields]:
        keys = ARMED[label]
        if "toggles" in keys or fields[label].high >= (keys.get("min") or keys["values"][0]):  # else it never was
            guesses.append(_guess("keep", "armed", fields[label], ARMED[label], "only while armed"))
    return guesses


def _inputs(fields: dict[str, Survey], moving: dict[str, Survey], afloat: bool) -> list[Guess]:
    def table(entries: dict[str, tuple[str, Any]], reason: str) -> list[Guess]:
        return [
            _guess("inputs", name, moving[label], keys, reason)
            for name, (label, keys) in entries.items()
            if label in moving
        ]

    if "CTUN/ThO" in moving and "RATE/YOut" in fields:
        return table(MIXER, "an input of ArduSub's mixer")
    outputs = [
        Guess("inputs", f"output_{number}", dict(moving[label].keys), moving[label])
        for number in range(1, 9)
        for label in (*(pattern.format(number) for pattern in OUTPUTS), f"actuator_outputs/output[{number - 1}]")
        if label in moving
    ]
    outputs = [found for found in outputs if as_pulses(found)]
    motors = {f"motor_{index + 1}": (f"actuator_motors/control[{index}]", _UNIT) for index in range(12)}
    mode = fields.get("HEARTBEAT/custom_mode")
    quick = outputs and outputs[0].survey.rate > 4
    if (
        not (quick or afloat)
        and (mode is None or MANUAL in mode.values)
        and (sticks := table(STICKS, "a stick, before the pilot's gain"))
    ):
        return sticks + (
            [_guess("keep", "manual", mode, {"values": [MANUAL]}, "in other modes a stick is a demand")] if mode else []
        )
    return table(motors, "a motor") or outputs


def _guess(section: str, name: str, survey: Survey, keys: Any, reason: str) -> Guess:
    return Guess(section, name, {**survey.keys, **keys}, survey, [reason])
