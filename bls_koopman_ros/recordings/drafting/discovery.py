"""Finding positions, angles and velocities by the motion itself, where their names say nothing."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from ...arrays import Array
from ..motion import UNITS, Motion, fit
from .guesses import DENSITY, GRAVITY, PRESSURES, RATES, Guess, as_depth
from .kinematics import NEAR, rate_of, set_unit

SURE = 0.9  # of a change that a rate must explain, where no name backs it
TURNS = 0.3  # rad: the spread of a heading that tells the body's axes from the world's


def discover(states: list[Guess], motion: Motion) -> None:
    """Give roles to the states that have none, and check each pressure's unit."""
    for found in states:
        if not found.role and found.name in motion.turns:
            _as_heading(found, motion.turns[found.name], "its jumps of a whole turn")
    rates = {one.name: pair for one in states if not one.role and (pair := _rate(one, states, motion))}
    _find_plane([found for found in states if found.name in rates], states, motion)
    for found in states:
        if found.name not in rates or found.role:
            continue
        (rate, gain), values = rates[found.name], found.survey.values
        if any(found is other for other, _ in rates.values()) or _is_a_rate(found, states, motion):
            rate.left = "an acceleration"
        elif abs(gain) != 1 or (values.min() < 0 < values.max() and np.abs(values).max() < np.pi / 2):
            found.role, found.angle = "tilt", True
            found.add("a tilt, since it has a rate and stays near zero")
        else:
            found.role = "z"
            found.add("a position, since it has a rate", invariant=True)
    for found in states:
        if found.pressure:
            _check_pressure(found, states, motion)
        if (found.angle or found.position) and (pair := rate_of(found, _kept(states), motion)):
            pair[0].role = pair[0].role or RATES.get(found.role, "velocity")


def _kept(states: list[Guess]) -> list[Guess]:
    return [found for found in states if not found.left]


def _rate(level: Guess, states: list[Guess], motion: Motion) -> tuple[Guess, float] | None:
    pair = rate_of(replace(level, angle=True), [other for other in states if other is not level], motion)
    return pair if pair and motion.gain(level.name, pair[0].name)[0] > SURE else None


def _is_a_rate(found: Guess, states: list[Guess], motion: Motion) -> bool:
    return any(rate_of(level, [found], motion) for level in states if level.angle or level.position)


def _as_heading(found: Guess, unit: float, evidence: str) -> None:
    found.role, found.angle = "heading", True
    found.add("a heading", invariant=True, wraps=True)
    set_unit(found, unit, evidence)


def _find_plane(with_rates: list[Guess], states: list[Guess], motion: Motion) -> None:
    """Two neighbours are x and y, and an angle is the heading, if some signal is the way made along that heading."""
    headings = [found for found in states if found.role == "heading"] or with_rates
    pairs = [
        (x, y)
        for x, y in pairwise(states)
        if x.keys.get("topic") == y.keys.get("topic") and (x.role, y.role) in (("", ""), ("x", "y"))
    ]
    speeds = {found.name: motion.integral(found.name) for found in states if not (found.angle or found.position)}
    for (x, y), heading in product(pairs, headings):
        known = heading.keys.keys() & {"scale", "unit"}
        units = [heading.keys.get("scale", 1.0)] if known else UNITS
        for unit, (first, second) in product(units, ((x, y), (y, x))):
            angles, moves = unit * motion.middle(heading.name), motion.moves(first.name, second.name)
            if heading is x or heading is y or not _spread(angles) > TURNS:
                continue
            way = moves * np.exp(-1j * angles)
            along, across = (_matching(part, states, speeds) for part in (way.real, way.imag))
            if along or (x.role != "x" and np.nansum(way.imag**2) < (1 - SURE) * np.nansum(np.abs(way) ** 2)):
                for found, role in ((x, "x"), (y, "y")):
                    if not found.role:
                        found.role = role
                        found.add(f"a position, since it moves along {heading.name}", invariant=True)
                if heading.role != "heading":
                    _as_heading(heading, unit, "the course")
                for velocity, role in ((along, "speed"), (across, "sway_rate")):
                    if velocity and velocity.role in ("", "velocity"):
                        velocity.role = role
                        velocity.add(f"a velocity in the body's axes, by {x.name} and {y.name}")
                break


def _spread(angles: Array) -> float:
    known = angles[np.isfinite(angles)]
    return float(known.std()) if len(known) else 0.0


def _matching(way: Array, states: list[Guess], speeds: dict[str, Array]) -> Guess | None:
    """Return the velocity that makes some way, with no scale and no offset. A cruising speed varies little."""
    best, least = None, (1 - SURE) * np.nansum(way**2)
    for found in (found for found in states if found.name in speeds):
        share, gain = fit(way, speeds[found.name])
        if share > 1 - SURE and (misses := np.nansum((way - np.sign(gain) * speeds[found.name]) ** 2)) < least:
            best, least = found, misses
    return best


def _check_pressure(found: Guess, states: list[Guess], motion: Motion) -> None:
    """ROS says pascals, and drivers do not all obey. A vertical rate or another depth tells the unit, or we ask."""
    for other in (other for other in states if not (other.angle or other.pressure)):
        moved = motion.change(other.name) if other.position else motion.integral(other.name)
        share, gain = fit(motion.change(found.name), moved)
        for pascals in PRESSURES:
            if share > SURE / 2 and 1 / NEAR < abs(gain) * pascals / (DENSITY * GRAVITY) < NEAR:
                as_depth(found, pascals)
                return
    if "absolute pressure in Pa" not in found.reasons[0]:
        found.questions.append(f"Is {found.name} {found.reasons[0].partition(',')[0]}? If not, correct its scale.")
