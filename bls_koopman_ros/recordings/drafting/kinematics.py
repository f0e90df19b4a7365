"""Checking guesses against the motion.

A rate must match the change of its angle or position, and a vehicle mostly moves along itself. That settles
units, signs and pairs better than names do.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..angles import DEGREE, FASTEST, NAMES, stated_scale
from ..motion import UNITS, Motion
from .guesses import RATES, Guess, follow_degrees

EXPLAINED = 0.7  # of a change, by its rate
NEAR = 1.35  # the factor within which a gain is that of two units
ALIGNED = 0.6  # of the squared distance run, along the heading


@dataclass(frozen=True)
class Axes:
    """The draft's `plane` and `world_velocity`, by their keys."""

    plane: dict[str, str]
    world_velocity: dict[str, str]


def settle(states: list[Guess], motion: Motion | None) -> Axes:
    """Mend the guesses' scales by the motion, and ask about a heading whose unit is still in doubt."""
    headings = [found for found in states if found.keys.get("wraps")]
    x, y = (next((found for found in states if found.role == axis), None) for axis in "xy")
    heading = min(headings, key=lambda found: bool(x) and found.keys.get("topic") != x.keys.get("topic"), default=None)  # type: ignore[union-attr]
    if motion and x and y and heading and _mirrored(motion, x, y, heading):
        x, y = y, x
    rates = {
        found.name: rate_of(found, states, motion) for found in states if motion and (found.angle or found.position)
    }
    for found in states:
        if found.angle and (pair := rates.get(found.name)):
            _settle_angle(found, *pair)
    follow_degrees(states)
    for found in states:
        if pair := rates.get(found.name):
            _settle_rate(found, *pair)
    for found in headings:
        if not found.keys.keys() & {"scale", "unit"} and np.abs(found.survey.values).max() > 2 * math.pi + 0.2:
            found.add("degrees, for want of evidence", scale=DEGREE)
            found.questions.append(
                f"Is {found.name} in degrees? If it is in radians, change its 'scale' to 'unit: rad'."
            )
    if not (x and y and heading):
        return Axes({}, {})
    plane, along = {"x": x.name, "y": y.name, "heading": heading.name}, [rates.get(found.name) for found in (x, y)]
    if motion and along[0] and along[1] and _turns(motion, heading):
        return Axes(plane, {"x": along[0][0].name, "y": along[1][0].name, "heading": heading.name})
    return Axes(plane, {})


def has_a_rate(states: list[Guess], motion: Motion) -> bool:
    """Return whether some state is the rate of an angle or a position, by this motion's clock."""
    return any(rate_of(found, states, motion) for found in states if found.angle or found.position)


def _turns(motion: Motion, heading: Guess) -> bool:
    """Return whether the heading leaves zero far enough for the body's axes to differ from the world's."""
    return bool(np.mean(np.cos(motion.values[heading.name] * heading.keys.get("scale", 1)) < 0.5) > 0.2)


def _mirrored(motion: Motion, x: Guess, y: Guess, heading: Guess) -> bool:
    """Return whether the heading turns from y toward x. The course may settle the heading's unit too."""
    moves, angles = motion.moves(x.name, y.name), motion.middle(heading.name)
    known = np.isfinite(moves) & np.isfinite(angles)
    moves, angles, settled = moves[known], angles[known], heading.keys.keys() & {"scale", "unit"}
    total = np.sum(np.abs(moves) ** 2) or math.inf
    fits = {
        (unit, sign): abs(np.sum((moves * np.exp(-1j * sign * unit * angles)) ** 2)) / total
        for unit in ([heading.keys.get("scale", 1.0)] if settled else UNITS)
        for sign in (1, -1)
    }
    (unit, sign), *others = sorted(fits, key=lambda pair: -fits[pair])
    misfit = {pair: 1 - fit for pair, fit in fits.items()}
    if fits[unit, sign] < ALIGNED:
        return False
    if not settled and all(misfit[unit, sign] < misfit[pair] / 2 for pair in others if pair[0] != unit):
        set_unit(heading, unit, "the course")
    return bool(sign < 0 and misfit[unit, -1] < misfit[unit, 1] / 1.5)


def rate_of(level: Guess, states: list[Guess], motion: Motion) -> tuple[Guess, float] | None:
    """Return the state that is a signal's rate, with the signal's change for each unit of its integral."""
    units = [one / other for one in UNITS for other in UNITS] if level.angle else [1 / abs(level.keys.get("scale", 1))]
    best, found = EXPLAINED if level.angle else 0.9, None
    for other in (other for other in states if not (other is level or other.angle or other.keys.get("invariant"))):
        share, gain = motion.gain(level.name, other.name)
        unit = min(units, key=lambda unit: abs(math.log(abs(gain or 1) / unit)))
        if share > best and 1 / NEAR < abs(gain) / unit < NEAR:
            best, found = share, (other, math.copysign(unit, gain))
    return found


def _settle_angle(angle: Guess, rate: Guess, gain: float) -> None:
    """Take the one unit for which the rate has a known unit too, and a size that a vehicle can turn at."""
    if "unit" in angle.keys or "its unit" in " ".join(angle.reasons):
        return
    fastest, stated = (
        np.percentile(np.abs(rate.survey.values), 98),
        rate.keys.get("scale") or stated_scale(rate.survey.unit),
    )
    pairs = [(unit, other) for unit in UNITS for other in UNITS if math.isclose(other / unit, abs(gain))]
    pairs = [(unit, other) for unit, other in pairs if other * fastest < FASTEST and stated in (None, other)]
    pairs = [pair for pair in pairs if pair[1] != DEGREE / 100] or pairs  # the rarest unit of a rate
    pairs = [pair for pair in pairs if pair[0] == DEGREE] if {pair[0] for pair in pairs} == set(NAMES) else pairs
    if len(pairs) == 1:
        set_unit(angle, pairs[0][0], rate.name)


def set_unit(angle: Guess, unit: float, evidence: str) -> None:
    angle.keys.pop("scale", None)
    angle.reasons = [reason for reason in angle.reasons if "degrees" not in reason]
    angle.add(f"{UNITS[unit]}, by {evidence}", **({"scale": unit} if unit in NAMES else {"unit": "rad"}))


def _settle_rate(level: Guess, rate: Guess, gain: float) -> None:
    """Give a rate the unit and the sign of its signal's change."""
    scale = gain * level.keys.get("scale", 1)
    if not any(reason.startswith("the rate of") for reason in rate.reasons):
        rate.keys.pop("scale", None)
        rate.reasons, rate.role = [f"the rate of {level.name}"], RATES.get(level.role, rate.role)
        rate.keys |= {} if math.isclose(scale, 1) else {"scale": scale}
