"""What one field is, by its name, its unit and its values."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..angles import DEGREE, NAMES, evident_scale, stated_scale
from ..survey import Survey

NO_PULSE = (0, 65535)
ATMOSPHERE, DENSITY, GRAVITY = 101_325.0, 1025.0, 9.80665
PRESSURES = {1.0: "Pa", 1e2: "mbar", 1e3: "kPa", 1e5: "bar"}
_COMMAND = (
    r"cmd|command|thrust|actuator|rudder|elevator|plane|prop|rpm|pwm|servo|throttle|steer|motor|wrench|override|^c_"
    r"|\b(fins?|thr|mot|esc|force|torque|effort|input|stick|tau|delta)\b|\b(ch|chan|channels?|rc|rcin|rcout?) ?\d"
    r"|manual control|^(n|rev|rps)$"
)
_TURNS = r"\b(yaw|heading|hdg|theta|psi|compass|azimuth)\b"
_TILTS = r"\b(roll|pitch|phi)\b"
_RATES = r"rate|speed|\b(vel|velocity|angular|twist|gyro?|dot)\b"
_PLACES = r"\b(position|pose|pos|point|translation) [xyz]$"
_PLACES += r"|\b(depth|north|east|northing|easting|altitude|alt|down)( relative| rel)?$"
_PLACES += r"|^[xyz]( 0| ned| enu| pos)?$|\brel(ative)? alt(itude)?$"
_ACCELERATIONS = r"\b(acc|accel|acceleration|ddot|bias|(surge|sway|heave|rate|[uvwpqr]) ?(dot|1 d))\b"
_COUNTS = r"\b(seq|sequence|count|counter|index|idx|id|tick|ticks|time|timestamp|stamp|nanosec|nsecs?|secs?|unnamed)\b"
_GEOGRAPHIC = r"\b(lat|lon|latitude|longitude|amsl)\b"
_SET_ACTUATOR = r"\b(thrusters?|rudder|elevator|motors?|propeller|fins?)\b.*\b(setpoint|desired)\b"
_INTERNAL = r"\b(gains?|errors?|err|sigma|integral|integrator|k[pid]|[pid] term|variance|std|fom|quality)\b"
_ASIDE = r"\b(home|air ?speed|target|setpoint|desired|des|ref|reference|covariance)\b"
_STATUS = r"\b(mode|armed|status|state|flags?|health)$"
_AXES = {"x": r"\b(x|north|northing)", "y": r"\b(y|east|easting)", "z": r"\b(z|depth|down|alt|altitude)"}
_VELOCITIES = {
    "roll_rate": r"\b((angular( velocity)?|gyro?) x|roll ?(rate|speed)|^p)$",
    "pitch_rate": r"\b((angular( velocity)?|gyro?) y|pitch ?(rate|speed)|^q)$",
    "yaw_rate": r"\b((angular( velocity)?|gyro?) z|(yaw|heading|turn) ?(rate|speed)|^r)$",
    "sway_rate": r"\b((linear|vel|velocity) y|vy|sway( rate| speed| velocity)?|^v)$",
    "heave_rate": r"\b((linear|vel|velocity) z|vz|(heave|depth|climb|vertical)( rate| speed| velocity)|heave|^w)$",
    "speed": r"\b((linear|vel|velocity) x|vx|(ground ?)?speed|sog|surge( rate| velocity)?|^u)$",
}
RATES = {"roll": "roll_rate", "pitch": "pitch_rate", "heading": "yaw_rate", "z": "heave_rate"}
# ROS's standard messages, by their types.
_SENSORS = ("Imu", "Odometry", "FluidPressure")
_NOT_MOTION = {
    "NavSatFix": "a place on the Earth, and not in metres",
    **dict.fromkeys(("Range", "LaserScan"), "a distance to something else, such as the seabed"),
    **dict.fromkeys(
        ("Temperature", "RelativeHumidity", "Illuminance", "BatteryState", "MagneticField", "TimeReference"),
        "no part of the motion, by its type",
    ),
}


@dataclass
class Guess:
    """An entry of the draft, in `section`, with the reason for each key that was not read from the recording."""

    section: str
    name: str
    keys: dict[str, Any]
    survey: Survey
    reasons: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    angle: bool = False
    role: str = ""  # its part in a rigid body's motion: x, y, z, an angle, or one of their velocities
    pressure: bool = False
    left: str = ""  # why it is left out

    def add(self, reason: str, **keys: Any) -> None:
        self.keys |= keys
        self.reasons.append(reason)

    @property
    def position(self) -> bool:
        return bool(self.keys.get("invariant") and not self.keys.get("wraps"))

    @property
    def source(self) -> str:
        """Its topic, or in a table, all but the last word of its name."""
        return str(self.keys.get("topic") or words(self.survey.label).rpartition(" ")[0])


def words(label: str) -> str:
    """Return a name in lower case, with a space between its words and before its digits."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", label)
    return re.sub(r"[\W_]+", " ", spaced).strip().lower()


def is_counter(survey: Survey) -> bool:
    changes = survey.rows[~np.isnan(survey.rows[:, 1]), 1]
    steady = len(changes) > 10 and np.mean(np.isclose(changes, np.median(changes), 1e-6, 0) & (changes > 0)) > 0.9
    rising = len(changes) > 10 and not survey.falls and not (changes % 1).any() and np.mean(changes > 0) > 0.5
    return bool(steady or rising or re.search(_COUNTS, words(survey.label.split("/")[-1])))


def guess(survey: Survey, beside: Collection[str] = ()) -> Guess:
    """Return a field as a state or an input, or as left out.

    `beside` has the words of the other fields. Beside v or r, u is SNAME's surge; beside psi, theta is its pitch.
    """
    said = re.sub(r"( data| value)?( m| deg| degrees| cdeg| rad| us| m s| rad s| deg s)?$", "", words(survey.label))
    short = re.sub(r"/(pose\.pose|twist\.twist)\.|/data$", "/", survey.label)
    found = Guess("states", re.sub(r"\W+", "_", short).strip("_") or "signal", dict(survey.keys), survey)
    if reason := _aside(survey, said, beside):
        found.left = reason
        return found
    said = "pitch" if said == "theta" and {"psi", "phi"} & set(beside) else said
    surge = said == "u" and {"v", "w", "q", "r"} & set(beside)
    last = words(re.split(r"[/]", survey.label)[-1]) if "topic" not in survey.keys else said
    named = re.search(_COMMAND, said) or (re.search(r"^c_|^u($|[^a-z])", survey.label) and not surge)
    if (named or survey.kind == "Joy") and survey.kind not in _SENSORS and not survey.label.startswith("m_"):
        found.section = "inputs"
        found.add("an input, by its name")
    other = re.search("|".join([_TURNS, _TILTS, _RATES, _PLACES, *_VELOCITIES.values()]), said)
    other = other or re.search("press|baro|volt|temp|curr", last)
    whole = (survey.values % 1 == 0).all()
    pulses = "rpm" not in said and ((named and (whole or "prop" not in said)) or (whole and not other))
    if not (pulses and as_pulses(found)) and found.section == "states":
        _as_state(found, said)
    return found


def _aside(survey: Survey, said: str, beside: Collection[str]) -> str:
    """Say why a field is plainly neither the motion nor a command, if it is not."""
    whole, command = (survey.values % 1 == 0).all(), re.search(_COMMAND, said)
    satellite = said in ("alt", "altitude") and {"lat", "latitude"} & set(beside) and np.median(survey.values) > 0
    causes = {
        "a counter or a time": is_counter(survey),
        "a place on the Earth, and not in metres": re.search(_GEOGRAPHIC, said) or satellite,
        "a setpoint, or no part of the motion": re.search(_ASIDE, said) and not re.search(_SET_ACTUATOR, said),
        "a mode or a flag": whole and re.search(_STATUS, said),
        "an acceleration": re.search(_ACCELERATIONS, said) and not command,
        "a controller's own value": re.search(_INTERNAL, said),
    }
    return _NOT_MOTION.get(survey.kind) or next((cause for cause, holds in causes.items() if holds), "")


def as_pulses(found: Guess) -> bool:
    """Make an input from -1 to 1, or from 0 to 1, of values that look like pulse widths."""
    marked = np.isin(found.survey.values, NO_PULSE)
    values = found.survey.values[~marked]
    if marked.mean() > 0.6 or not 800 <= values.min() <= values.max() <= 2200 or np.ptp(values) < 20:
        return False
    kinds, counts = np.unique(values, return_counts=True)
    rests_low = kinds[counts.argmax()] == values.min() == values[0] <= 1120
    centred = 1470 <= kinds[counts.argmax()] <= 1530 and counts.max() > 0.1 * len(values)
    neutral = float(values.min() if rests_low else kinds[counts.argmax()] if centred else 1500)
    span = (400 if values.min() >= 1100 and values.max() <= 1900 else 500) * (1 + int(rests_low))
    found.section, found.reasons = "inputs", []
    limits = {"min": 0 if rests_low else -1, "max": 1, "neutral": 0}
    found.add(f"pulse widths, with neutral at {neutral:g}", scale=1 / span, offset=-neutral / span, **limits)
    if absent := [mark for mark in NO_PULSE if mark in (found.survey.low, found.survey.high)]:
        found.add(f"{' and '.join(map(str, absent))} for no pulse", absent=absent)
    return True


def _as_state(found: Guess, said: str) -> None:
    survey = found.survey
    scale, why = stated_scale(survey.unit) or stated_scale(survey.label), "its unit"
    turns, rate = bool(re.search(_TURNS, said)), bool(re.search(_RATES, said))
    if not (scale or rate) and (turns or re.search(_TILTS, said)):
        scale, why = evident_scale(survey.values, survey.rows[:, 1], 1 / (survey.rate or 10)), "its values"
        if not scale and not turns and np.abs(survey.values).max() > 3.2:
            scale = DEGREE / (100 if np.abs(survey.values).max() > 360 else 1)
    found.angle = not rate and bool(turns or re.search(_TILTS, said))
    if scale in NAMES:
        found.add(f"{NAMES[scale]}, by {why}", scale=scale)
    elif scale and found.angle:
        found.keys["unit"] = "rad"
    if turns and not rate:
        found.add("a heading", invariant=True, wraps=True)
        found.role = "heading"
    elif found.angle:
        found.role = "pitch" if "pitch" in said else "roll"
    elif re.search(_PLACES, said) and not rate:
        found.add("a position", invariant=True)
        found.role = next(axis for axis, pattern in _AXES.items() if re.search(pattern + r"( \w+)?$", said))
        upward = re.search(r"\balt", said) or (survey.kind and said.endswith(" z"))
        if upward and np.median(survey.values) < 0:
            found.add("a height below the surface", scale=-1)
    elif survey.kind == "FluidPressure" or re.search(r"\bpress(ure)?( abs)?( pa| kpa| hpa| m?bar)?$", said):
        as_depth(found)
    else:
        found.role = next((role for role, pattern in _VELOCITIES.items() if re.search(pattern, said)), "")
        found.role = found.role or ("velocity" if re.search(rf"({_RATES})( [nedxyz])?$", said) else "")


def as_depth(found: Guess, pascals: float | None = None) -> None:
    """Make a depth of a pressure. Unless it is given, the unit is the least in which that is over an atmosphere."""
    low, high = np.percentile(found.survey.values, [1, 99])
    pascals = pascals or next((size for size in PRESSURES if low * size > 0.8 * ATMOSPHERE), 1.0)
    weight, absolute = DENSITY * GRAVITY, bool(low * pascals > 0.8 * ATMOSPHERE)
    found.role, found.reasons, found.pressure = "z", [], True
    found.add(
        f"{'an absolute' if absolute else 'a gauge'} pressure in {PRESSURES[pascals]}, in sea water of {DENSITY:g} "
        "kg/m3. For fresh water, multiply the scale and the offset by 1.028",
        scale=pascals / weight,
        offset=-ATMOSPHERE / weight if absolute else 0,
        invariant=True,
        unit="m",
    )
    found.left = "a pressure that hardly changes, as the air's" if (high - low) * pascals < 0.1 * weight else ""


def follow_degrees(states: list[Guess]) -> None:
    """Beside a heading in degrees, take the unsettled angles of its table or topic to be in them too."""
    for heading in [found for found in states if found.keys.get("wraps") and found.keys.get("scale") in NAMES]:
        for found in states:
            if (
                found.angle
                and found.keys.get("topic") == heading.keys.get("topic")
                and not found.keys.keys() & {"scale", "unit"}
            ):
                found.add(f"{NAMES[heading.keys['scale']]}, as the heading is", scale=heading.keys["scale"])


def condition(survey: Survey) -> Guess | None:
    """Return the condition that a field called 'armed' stands for, if it was both true and false."""
    if words(survey.label).endswith("armed") and (survey.low, survey.high) == (0, 1):
        return Guess("keep", "armed", {**survey.keys, "values": [1]}, survey, ["only while armed"])
    return None
