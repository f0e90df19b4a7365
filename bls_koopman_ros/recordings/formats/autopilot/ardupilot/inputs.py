"""The mixer's inputs in ArduPilot's logs: from the thrusters' outputs, else as logged, else from the sticks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .....ardupilot.channels import Channels
from .....ardupilot.firmware import ARMED, FIRMWARES, MOTOR_DETECT, PASS_THE_STICKS, USUAL_YAW_GAIN, Firmware
from .....ardupilot.mixers import mixer_of
from .....arrays import Array
from .....vehicle import Condition
from .....vehicle.autopilots import ARDUSUB
from ....series import Series
from .fields import Known, Messages, rate_of
from .states import is_current
from .targets import modes_of

ARMING, DISARMING = 10, 11  # events
SLOWEST = 4.0  # Hz; outputs that were logged less often miss too much
USUAL_GAIN = 0.5  # JS_GAIN_DEFAULT
SUB = FIRMWARES[ARDUSUB]


def add_inputs(known: Known, messages: Messages) -> None:
    """Add the inputs, and the conditions under which they are what acted."""
    mode = modes_of(messages)
    firmware = FIRMWARES[known.autopilot]
    modes: Sequence[int] = [firmware.manual]
    if found := _from_outputs(known.autopilot, messages):
        known.mixer = mixer_of(known.autopilot, messages.reading.parameters)
        modes = [number for number in SUB.modes if number != MOTOR_DETECT] if known.autopilot == ARDUSUB else ()
    elif known.autopilot != ARDUSUB:  # other modes scale the steering by the speed after it is logged
        found = {"throttle": messages.get("THR.ThrOut", 0.01), "steering": messages.get("STER.SteerOut", 1 / 4500)}
    elif messages.get("CTUN.ThO"):
        found, modes = _as_logged(messages, mode), PASS_THE_STICKS
    else:
        found = _from_sticks(messages, known)
    known.series |= {name: series for name, series in found.items() if series}
    if armed := _armed(messages):
        known.conditions.append((Condition("disarmed", toggles=armed.origin != "HEARTBEAT"), armed))
    if mode and any(found.values()) and len(modes) != 1:
        known.warnings += _feedback(mode, next(filter(None, found.values())).times, firmware)
    if mode and modes and any(found.values()):
        others = ", ".join(firmware.mode_name(int(number)) for number in np.unique(mode.values) if number not in modes)
        cause = Condition(f"in {others or 'an unknown mode'}, where this log does not show what acted")
        known.conditions.append((cause, replace(mode, values=np.isin(mode.values, modes) * 1.0)))


def _feedback(mode: Series, times: Array, firmware: Firmware) -> list[str]:
    """Warn if the autopilot's own loops set most of the inputs."""
    modes = mode.held_at(times)
    modes = modes[np.isfinite(modes)]
    if not len(modes) or (share := np.mean(modes != firmware.manual)) < 0.5:
        return []
    flown = ", ".join(firmware.mode_name(int(number)) for number in np.unique(modes) if number != firmware.manual)
    return [
        f"{share:.0%} of it is in {flown}, where the inputs follow the states by feedback. That hides much of an "
        "input's effect, unless the setpoints moved often; some minutes in MANUAL show more."
    ]


def _from_outputs(autopilot: str, messages: Messages) -> dict[str, Series | None]:
    if not (mixer := mixer_of(autopilot, messages.reading.parameters)):
        return {}
    fields = [messages.get(f"RCOU.C{n}") or messages.get(f"SERVO_OUTPUT_RAW[0].servo{n}_raw") for n in mixer.outputs]
    outputs = [series for series in fields if series]
    if len(outputs) < len(fields) or (rate_of(outputs[0]) < SLOWEST and autopilot == ARDUSUB):
        return {}
    pulses = np.column_stack([series.values for series in outputs])
    inputs = zip(mixer.names, mixer.inputs(pulses).T, strict=True)
    found = {name: replace(outputs[0], values=np.zeros(len(pulses))) for name in FIRMWARES[autopilot].channels}
    return (
        {**found, **{name: replace(outputs[0], values=values) for name, values in inputs}}
        if mixer.explains(pulses)
        else {}
    )


def _as_logged(messages: Messages, mode: Series | None) -> dict[str, Series | None]:
    """The controllers' outputs. Where RATE is stale the mode is MANUAL, and the channels serve."""
    parameters, found = messages.reading.parameters, {"heave": messages.get("CTUN.ThO", 2, -1)}
    channels = Channels(ARDUSUB, parameters)
    for name, field in {
        "yaw": "YOut",
        "roll_command": "ROut",
        "pitch_command": "POut",
        "forward": "",
        "lateral": "",
    }.items():
        output, stick = messages.get(f"RATE.{field}"), messages.get(f"RCIN.C{channels.numbers[name]}")
        if stick and not (field and output and is_current(output)):
            values: Array = channels.stick(name, stick.values)
            values *= parameters.get("ACRO_YAW_P", USUAL_YAW_GAIN) / USUAL_YAW_GAIN if name == "yaw" else 1
            if field and mode:
                logged = output.held_at(stick.times) if output else np.nan
                values = np.where(mode.held_at(stick.times) == SUB.manual, values, logged)
            output = replace(stick, values=values)
        found[name] = output
    return found


def _from_sticks(messages: Messages, known: Known) -> dict[str, Series | None]:
    """The joystick, times the pilot's gain."""
    parameters, get = messages.reading.parameters, messages.get
    sticks = {
        name: get(f"MANUAL_CONTROL.{axis}", 1e-3) for name, axis in (("yaw", "r"), ("forward", "x"), ("lateral", "y"))
    }
    sticks |= {"heave": get("MANUAL_CONTROL.z", 2e-3, -1)}
    sticks |= {
        name: get(f"MANUAL_CONTROL.{axis}", 1e-3) for name, axis in (("pitch_command", "s"), ("roll_command", "t"))
    }
    if not (first := sticks["heave"]):
        return {}
    gain = np.full(len(first.times), parameters.get("JS_GAIN_DEFAULT", USUAL_GAIN))
    if reported := get("NAMED_VALUE_FLOAT[PilotGain].value"):
        gain = np.nan_to_num(reported.held_at(first.times), nan=reported.values[0])
    else:
        known.warnings.append(
            f"the log does not give the pilot's gain, so {gain[0]:.0%} is assumed. The .bin log is exact."
        )
    gains: dict[str, float | Array] = {
        "heave": parameters.get("JS_THR_GAIN", 1),
        "yaw": parameters.get("ACRO_YAW_P", USUAL_YAW_GAIN) / USUAL_YAW_GAIN,
    }
    gains |= dict.fromkeys(("pitch_command", "roll_command"), 2.5 / gain)  # these count microseconds, at any gain
    return {
        name: stick and replace(stick, values=np.clip(stick.values * gain * gains.get(name, 1), -1, 1))
        for name, stick in sticks.items()
    }


def _armed(messages: Messages) -> Series | None:
    """ArduSub 4.0 writes no ARM record, only events."""
    if heartbeat := messages.get("HEARTBEAT.base_mode"):
        return replace(heartbeat, values=(heartbeat.values >= ARMED) * 1.0)
    if (armed := messages.get("ARM.ArmState")) or not (events := messages.get("EV.Id")):
        return armed
    rows = np.isin(events.values, (ARMING, DISARMING))
    return Series("EV", events.times[rows], (events.values[rows] == ARMING) * 1.0)
