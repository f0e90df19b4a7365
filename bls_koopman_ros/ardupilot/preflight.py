"""The autopilot's releases and parameters that would drop or distort the commands, or leave the last one running."""

from collections.abc import Iterator

from ..vehicle.autopilots import ARDUSUB
from . import mixers
from .firmware import FIRMWARES, NEUTRAL, USUAL_YAW_GAIN, Parameters

STATION_IDS = ("SYSID_MYGCS", "MAV_GCS_SYSID")  # before 4.7, and since
SHORTEST, LONGEST = 0.5, 5.0  # s, of a time-out on commands
IGNORE_OVERRIDES = 2  # a bit of RC_OPTIONS
CENTRED_THROTTLE = (4, 7)  # the ArduSub release from which the throttle's trim is its middle
DOWNWARD_VELOCITY = (3, 6)  # older ArduSub releases report their vertical velocity upward
CONTINUE_MISSION = 2  # of a boat's FS_THR_ENABLE. With 1, a mission is aborted as soon as the joystick stops
_TIMEOUTS = ("RC_OVERRIDE_TIME", "FS_PILOT_TIMEOUT")
_SUB = ("FS_PILOT_INPUT", "FS_PILOT_TIMEOUT", "ACRO_YAW_P")
_BOAT = ("FS_THR_ENABLE", "PILOT_STEER_TYPE", "MANUAL_OPTIONS", "MANUAL_STR_EXPO")


def required(autopilot: str) -> list[str]:
    """Name the parameters that every release has, and without which nothing is flown."""
    numbers = [number for number, _ in FIRMWARES[autopilot].channels.values()]
    failsafe = _SUB[:2] if autopilot == ARDUSUB else _BOAT[:1]
    return [*failsafe, *(f"RC{number}_{key}" for number in numbers for key in ("MIN", "MAX", "TRIM"))]


def checked(autopilot: str) -> list[str]:
    """Name the parameters that are read again before each engagement."""
    names = [*STATION_IDS, "RC_OPTIONS", "RC_OVERRIDE_TIME", "FS_GCS_ENABLE"]
    names += _SUB if autopilot == ARDUSUB else _BOAT
    for number, mapping in FIRMWARES[autopilot].channels.values():
        names += [mapping, f"RC{number}_REVERSED", f"RC{number}_DZ"]
    return list(dict.fromkeys([*required(autopilot), *names]))


def wanted(autopilot: str) -> list[str]:
    """Name the parameters that the driver reads."""
    unused = ("_MIN", "_MAX", "_TRIM", "_REVERSED") if autopilot == ARDUSUB else ()
    return checked(autopilot) + [name for name in mixers.PARAMETERS if not (name[0] == "S" and name.endswith(unused))]


def command_life(parameters: Parameters) -> float:
    """Return the seconds after the last command in which neither a radio nor a failsafe can have the vehicle."""
    return min((parameters[name] for name in _TIMEOUTS if parameters.get(name, 0) > 0), default=3.0)


def faults(autopilot: str, parameters: Parameters, system: int, version: tuple[int, int] | None) -> list[str]:
    """Return a sentence, with the mend, for each fault. `system` is the id that the commands are sent under."""
    if autopilot == ARDUSUB and version and version < DOWNWARD_VELOCITY:
        return [f"ArduSub {version[0]}.{version[1]} gives its vertical velocity the wrong sign. Update the firmware."]
    station = next((name for name in STATION_IDS if name in parameters), STATION_IDS[0])
    if missing := [name for name in (station, *required(autopilot)) if name not in parameters]:
        return [f"the autopilot does not give {', '.join(missing[:3])}. Check that the link carries both ways."]
    found = []
    if parameters[station] != system:
        found.append(
            f"{station} is {parameters[station]:g}, so commands from system {system} would be dropped. "
            f"Set it to {system}, or fly with --system-id {parameters[station]:g}."
        )
    if int(parameters.get("RC_OPTIONS", 0)) & IGNORE_OVERRIDES:
        found.append(f"RC_OPTIONS ignores overrides. Set it to {int(parameters['RC_OPTIONS']) - IGNORE_OVERRIDES}.")
    for name, mend, effect in _wrong(autopilot, parameters, version):
        found.append(f"{name} is {parameters[name]:g}, {effect}. Set it to {mend:g}.")
    return found


def _wrong(autopilot: str, values: Parameters, version: tuple[int, int] | None) -> Iterator[tuple[str, float, str]]:
    """Yield each wrong parameter, a right value, and what the wrong one does."""
    sub, running = autopilot == ARDUSUB, "so the last command would run on if this program were killed"
    if sub and not values["FS_PILOT_INPUT"]:
        yield "FS_PILOT_INPUT", 2, running
    if not sub and not values["FS_THR_ENABLE"]:
        yield "FS_THR_ENABLE", CONTINUE_MISSION, f"{running}. At {CONTINUE_MISSION}, missions go on with no joystick"
    for name in _TIMEOUTS:
        lasting = name == ("FS_PILOT_TIMEOUT" if sub else "RC_OVERRIDE_TIME")
        if 0 <= values.get(name, 3) < SHORTEST:
            yield name, 3, "so commands would lapse between one and the next"
        elif lasting and not 0 <= values.get(name, 3) <= LONGEST:
            yield name, 3, running
    usual = {"ACRO_YAW_P": USUAL_YAW_GAIN} if sub else {"MANUAL_STR_EXPO": 0, "MANUAL_OPTIONS": 0}
    usual |= {"PILOT_STEER_TYPE": 0} if values.get("PILOT_STEER_TYPE") == 1 else {}
    for name, (number, mapping) in FIRMWARES[autopilot].channels.items():
        usual |= {mapping: number, f"RC{number}_REVERSED": 0}
        low, trim, high = (values[f"RC{number}_{key}"] for key in ("MIN", "TRIM", "MAX"))
        if not low + 100 <= NEUTRAL <= high - 100:
            usual |= {f"RC{number}_MIN": 1100, f"RC{number}_MAX": 1900}
        elif not sub:
            usual |= {} if low + 100 <= trim <= high - 100 else {f"RC{number}_TRIM": NEUTRAL}
        elif name == "heave" and (version < CENTRED_THROTTLE if version else trim <= low):
            usual |= {f"RC{number}_TRIM": low, f"RC{number}_MAX": 2 * NEUTRAL - low}
        else:
            usual[f"RC{number}_TRIM"] = NEUTRAL  # which is what ArduSub's failsafe sends
    for name, value in usual.items():
        if abs(values.get(name, value) - value) > 1e-3:
            yield name, value, "which would distort the commands"
