"""Keeping the motion of one vehicle, with each part of it once."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ..motion import Motion, fit
from .guesses import Guess

POSE = ("heading", "x", "z", "roll", "pitch")  # y goes with x
SAME = 0.6  # of a signal's changes that another explains, if both measure one thing
ANSWERS = 0.15  # of what its own past leaves, that the inputs explain of a body that they drive
CLEARLY = 3.0  # times another body's answer
STANDARD = ("Imu", "Odometry", "Twist", "TwistStamped", "TwistWithCovarianceStamped")


def keep_one_body(states: list[Guess], inputs: Sequence[str], motion: Motion | None) -> None:
    """Leave out other bodies, second sensors and whatever has no part in the motion."""
    parts = [found for found in states if found.role and not found.left]
    for role in POSE:
        rivals = sorted((one for one in parts if one.role == role), key=lambda one: _standing(one, parts), reverse=True)
        for other in rivals[1:]:
            kept = next(one for one in rivals if not one.left)
            if kept is not other and not other.left:
                _choose(kept, other, states, inputs, motion)
    if motion:
        _drop_second_velocities([found for found in parts if not (found.left or found.angle or found.position)], motion)
        _check_plane([found for found in parts if not found.left], inputs, motion)
    for found in states if len(parts) > 1 else ():
        if not (found.role or found.left):
            found.left = "neither its name nor the motion shows it to be a position, an angle or a velocity"


def _standing(found: Guess, parts: list[Guess]) -> tuple[bool, int, int]:
    """A depth gauge is best for depth, and else the source that has the most of the motion, or the quickest."""
    gauge = found.pressure or (found.role == "z" and "depth" in found.name.lower())
    return gauge, sum(one.source == found.source for one in parts), round(found.survey.rate)


def _partner(x: Guess, states: list[Guess]) -> Guess | None:
    later = states[next(index for index, one in enumerate(states) if one is x) :]
    return next(
        (one for one in [*later, *states] if x.role == "x" and one.role == "y" and one.source == x.source), None
    )


def _changes(found: Guess, states: list[Guess], motion: Motion) -> Array:
    """A place's is the distance run, which is the same in any axes."""
    y = _partner(found, states)
    return np.abs(motion.moves(found.name, y.name)) if y else motion.change(found.name)


def _choose(first: Guess, second: Guess, states: list[Guess], inputs: Sequence[str], motion: Motion | None) -> None:
    if not motion or fit(_changes(first, states, motion), _changes(second, states, motion))[0] > SAME:
        for one in filter(None, (second, _partner(second, states))):
            one.left = f"a second measure of {first.name}"
        return
    scores = [_answer(one, states, inputs, motion) for one in (first, second)]
    (kept, other), (most, least) = (
        ((first, second), scores) if scores[0] >= scores[1] else ((second, first), scores[::-1])
    )
    if first.source == second.source or most < ANSWERS or most < CLEARLY * least:
        if least > ANSWERS or first.source == second.source:
            kept, other = first, second
        kept.questions.append(
            f"{kept.survey.label} and {other.survey.label} move differently. Is the first the vehicle's own? "
            "If not, take its states from the second."
        )
    branch = _branch(other.source, kept.source)
    for one in states:
        if one is other or one is _partner(other, states) or (branch and _steps(one.source)[: len(branch)] == branch):
            one.left = one.left or "another body's, which does not answer the inputs"


def _steps(source: str) -> list[str]:
    return source.replace("/", " ").split()


def _branch(source: str, other: str) -> list[str]:
    """Return a source's namespace up to its first step that another's lacks, or nothing if there is no such step."""
    own, theirs = _steps(source), _steps(other)
    return next((own[:count] for count in range(1, len(own) + 1) if own[:count] != theirs[:count]), [])


def _answer(found: Guess, states: list[Guess], inputs: Sequence[str], motion: Motion) -> float:
    """Return how well the best of a source's pose answers the inputs."""
    own = [one for one in states if one is found or (found.source and one.source == found.source and one.role in POSE)]
    return max(motion.answer(_changes(one, states, motion), inputs) for one in own) if inputs else 0.0


def _drop_second_velocities(velocities: list[Guess], motion: Motion) -> None:
    """Of two from different topics in one role, a standard message's stands, and else the quicker."""
    ranked = sorted(velocities, key=lambda one: (one.survey.kind not in STANDARD, -round(one.survey.rate)))
    for index, found in enumerate(ranked):
        for kept in (
            one for one in ranked[:index] if not one.left and one.keys.get("topic") != found.keys.get("topic")
        ):
            same = fit(motion.integral(kept.name), motion.integral(found.name))[0] > (1 + SAME) / 2
            if (kept.role == found.role != "velocity") or (same and found.role == "velocity"):
                found.left = f"a second measure of {kept.name}"


def _check_plane(parts: list[Guess], inputs: Sequence[str], motion: Motion) -> None:
    """A position from one topic and a heading from another must be of one body."""
    x, heading = (next((one for one in parts if one.role == role), None) for role in ("x", "heading"))
    if not (x and heading and inputs and (y := _partner(x, parts))) or x.keys.get("topic") == heading.keys.get("topic"):
        return
    moves, angles = motion.moves(x.name, y.name), heading.keys.get("scale", 1) * motion.middle(heading.name)
    ways = [part for sign in (1, -1) for way in [moves * np.exp(sign * 1j * angles)] for part in (way.real, way.imag)]
    speeds = [motion.integral(one.name) for one in parts if one.role == "speed"]
    if all(motion.answer(way, inputs) < ANSWERS and all(fit(way, one)[0] < SAME for one in speeds) for way in ways):
        x.questions.append(
            f"{x.source} does not move with the inputs or along {heading.name}. Is it the vehicle's own position? "
            "If not, delete its states and 'plane'."
        )
