"""What one field is, by its name, its unit and its values."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..angles import DEGREE, NAMES, evident_scale, stated_scale
from ..survey import Survey

NO_PULSE = (0, 65535)
_COMMAND = (
    r"cmd|command|thrust|actuator|rudder|elevator|plane|prop|rpm|pwm|servo|throttle|steer|motor|wrench|override|^c_"
    r"|\b(fins?|thr|mot|esc|force|torque|effort|input|stick|tau|delta)\b|\b(ch|chan|channels?|rc|rcin|rcout?) ?\d"
    r"|manual control|^(n|rev|rps)$"
)
_TURNS = r"\b(yaw|heading|hdg|theta|psi|compass|azimuth)\b"
_TILTS = r"\b(roll|pitch|phi)\b"
_RATES = r"rate|speed|\b(vel|velocity|angular|twist|gyro?|dot)\b"
_PLACES = r"\b(position|pose|pos) [xyz]$|\b(depth|north|east|northing|easting|altitude|alt|down)( relative| rel)?$"
_PLACES += r"|^[xyz]( 0| ned| enu| pos)?$|\brel(ative)? alt(itude)?$"
_ACCELERATIONS = r"\b(acc|accel|acceleration|ddot|bias|(surge|sway|heave|rate|[uvwpqr]) ?(dot|1 d))\b"
_COUNTS = r"\b(seq|sequence|count|counter|index|idx|id|tick|ticks|time|timestamp|stamp|nanosec|nsecs?|secs?|unnamed)\b"
_ASIDE = r"\b(lat|lon|latitude|longitude|amsl|home|air ?speed|target|setpoint|desired|des|ref|reference|covariance)\b"
_STATUS = r"\b(mode|armed|status|state|flags?|health)$"


@dataclass
class Guess:
    """An entry of the draft, in `section`, with the reason for each key that was not read from the recording."""

    section: str
    name: str
    keys: dict[str, Any]
    survey: Survey
    reasons: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    angle: bool = False  # by its name

    def add(self, reason: str, **keys: Any) -> None:
        self.keys |= keys
        self.reasons.append(reason)

    @property
    def position(self) -> bool:
        return bool(self.keys.get("invariant") and not self.keys.get("wraps"))

    @property
    def moves(self) -> bool:
        """Whether its name says that this is part of a vehicle's motion."""
        return bool(
            re.search(
                "|".join([_TURNS, _TILTS, _RATES, _PLACES, r"\b(surge|sway|heave|[uvwpqr])\b"]),
                words(self.survey.label),
            )
        )


def words(label: str) -> str:
    """Return a name in lower case, with a space between its words and before its digits."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", label)
    return re.sub(r"[\W_]+", " ", spaced).strip().lower()


def is_counter(survey: Survey) -> bool:
    changes = survey.rows[~np.isnan(survey.rows[:, 1]), 1]
    steady = len(changes) > 10 and np.mean(np.isclose(changes, np.median(changes), 1e-6, 0) & (changes > 0)) > 0.9
    rising = len(changes) > 10 and not survey.falls and not (changes % 1).any() and np.mean(changes > 0) > 0.5
    return bool(steady or rising or re.search(_COUNTS, words(survey.label.split("/")[-1])))


def guess(survey: Survey, beside: Collection[str] = ()) -> Guess | None:
    """Return a field as a state or an input, or None for a constant, a counter, a mode or the like.

    `beside` has the words of the other fields. Beside v or r, u is SNAME's surge; beside psi, theta is its pitch.
    """
    said = re.sub(r" (m|deg|degrees|cdeg|rad|us)$", "", words(survey.label))
    whole = bool((survey.values % 1 == 0).all())
    if not survey.changing or is_counter(survey) or re.search(_ASIDE, said) or (whole and re.search(_STATUS, said)):
        return None
    if re.search(_ACCELERATIONS, said) and not re.search(_COMMAND, said):
        return None
    if said in ("alt", "altitude") and {"lat", "latitude"} & set(beside) and np.median(survey.values) > 0:
        return None  # a satellite receiver's
    said = "pitch" if said == "theta" and {"psi", "phi"} & set(beside) else said
    surge = said == "u" and {"v", "w", "q", "r"} & set(beside)
    short = re.sub(r"/(pose\.pose|twist\.twist)\.|/data$", "/", survey.label)
    found = Guess("states", re.sub(r"\W+", "_", short).strip("_") or "signal", dict(survey.keys), survey)
    last = words(re.split(r"[/]", survey.label)[-1]) if "topic" not in survey.keys else said
    named = re.search(_COMMAND, said) or (re.search(r"^c_|^u($|[^a-z])", survey.label) and not surge)
    if named and not survey.label.startswith("m_"):
        found.section = "inputs"
        found.add("an input, by its name")
    pulses = "rpm" not in said and (
        named or (whole and not found.moves and not re.search("press|baro|volt|temp|curr", last))
    )
    if not (pulses and as_pulses(found)) and found.section == "states":
        _as_state(found, said)
    return found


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
    elif re.search(_PLACES, said) and not rate:
        found.add("a position", invariant=True)
        if re.search(r"\balt", said) and np.median(survey.values) < 0:
            found.name = "depth"
            found.add("a height below the surface", scale=-1)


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
