"""One set of inputs. A recording may have a command at several stages: a stick, a wrench, thrusts and pulses."""

import re

import numpy as np

from ..motion import Motion, explained
from .guesses import Guess, words

PULSES, ACTUATORS, FORCES, STICKS = range(4)
DERIVED, APART = 0.8, 0.3  # of an input that the nearer ones explain: over the first it is theirs, under the second not
QUICK = 4.0  # Hz; slower outputs miss too much
_MAVROS = ("rc out", "rc override", "rc in|manual control")  # the nearest to the thrusters first
_ACTUATOR = r"thruster|motor|prop|rudder|elevator|plane|\bfins?\b|rpm|\besc\b|servo"
_FORCE = r"wrench|force|torque|\btau\b|zero"
_STICK = r"cmd vel|\b(twist|linear|angular|joy|stick)\b"
_MEASURED = r"\b(feedback|measured|actual|status|states?|telemetry|current|voltage|temperature)\b"


def keep_one_stage(inputs: list[Guess], motion: Motion | None) -> None:
    """Keep the inputs that are nearest to the actuators, and any others that those do not account for."""
    said = {found.name: words(found.survey.label) for found in inputs}
    stages = [stage for one in _MAVROS if (stage := [found for found in inputs if re.search(one, said[found.name])])]
    commands = [found for found in inputs if not re.search(_MEASURED, said[found.name])] or inputs
    chosen = next((stage for stage in stages if stage[0].survey.rate > QUICK), stages[0] if stages else commands)
    for found in (found for found in inputs if not any(found is one for one in chosen)):
        found.left = "another stage of the same commands" if stages else "measured at an actuator, and no command"
    ranks = {found.name: _stage(found, said[found.name]) for found in chosen}
    for found in sorted(chosen, key=lambda found: ranks[found.name]):
        rank = ranks[found.name]
        if not (nearer := [one for one in chosen if ranks[one.name] < rank and not one.left]):
            continue
        share = _explained(found, nearer, motion) if motion else APART if rank > ACTUATORS else 0.0
        if share >= (APART if rank == FORCES else DERIVED) or rank == STICKS:
            found.left = "an earlier stage of the inputs that are taken"
        if found.left and share < DERIVED:
            nearer[0].questions.append(
                f"Is {found.survey.label} turned into the inputs below? If it drives the vehicle beside them, add it."
            )
    if motion:
        _ask_of_twins([found for found in chosen if not found.left], motion)


def _stage(found: Guess, said: str) -> int:
    if "offset" in found.keys:
        return PULSES
    if re.search(_ACTUATOR, said):
        return ACTUATORS
    return FORCES if re.search(_FORCE, said) else STICKS if re.search(_STICK, said) else ACTUATORS


def _explained(found: Guess, others: list[Guess], motion: Motion) -> float:
    """A thrust curve may lie between two stages, so the others' signed squares count too."""
    means = [motion.integral(one.name) for one in others]
    return explained(motion.integral(found.name), [*means, *(mean * np.abs(mean) for mean in means)])


def _ask_of_twins(inputs: list[Guess], motion: Motion) -> None:
    """Two topics of several inputs each, which account for each other, are one set twice. Names do not say which."""
    groups: dict[str, list[Guess]] = {}
    for found in inputs:
        groups.setdefault(found.keys.get("topic", ""), []).append(found)
    several = [group for group in groups.values() if len(group) > 1]
    for index, group in enumerate(several):
        for first in (first for first in several[:index] if not first[0].left):
            if all(_explained(found, first, motion) > DERIVED for found in group):
                first[0].questions.append(
                    f"{first[0].source} and {group[0].source} carry the same commands. Is the first the one that the "
                    "actuators take? If not, take the inputs from the second."
                )
                for found in group:
                    found.left = "the same commands again"
