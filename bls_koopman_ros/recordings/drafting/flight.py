"""What a draft needs in order to be flown: what to track, with what weights, and what to level."""

import re

from ...vehicle.autopilots import ARDUSUB, TILTS
from .guesses import Guess, words
from .limits import PROPELLER

DIVED = 0.5  # m; beside a heading, a depth that ranges less is only the waves
# One over the square of a usual error: 1 m, 0.2 rad and 0.14 m/s.
WEIGHTS = {"heading": 25, "speed": 50}
ROV_WEIGHTS = {"heading": 4}  # it holds its place closely: 0.1 m and 0.05 rad


def tracked(states: list[Guess], inputs: list[Guess]) -> list[Guess]:
    """Return what a vehicle is usually flown by, for as many signals as it has inputs."""
    headings, depths, speeds = ([one for one in states if one.role == role] for role in ("heading", "z", "speed"))
    ranging = [one for one in depths if (one.survey.high - one.survey.low) * abs(one.keys.get("scale", 1)) > DIVED]
    chosen = [*(ranging if headings else depths)[:1], *headings[:1]]
    if any(re.search(PROPELLER, words(one.name)) or "offset" in one.keys for one in inputs) and not hovers(inputs):
        chosen += speeds[:1]
    chosen = chosen or ([found for found in states if found.position] or states)[:1]
    return chosen[: max(len(inputs), 1)]


def hovers(inputs: list[Guess]) -> bool:
    """Return whether a craft has three or more thrusters, which all run both ways, and no fins."""
    both_ways = [one.keys.get("min", 0) < one.keys.get("neutral", 0) < one.keys.get("max", 0) for one in inputs]
    steered = any(re.search(r"rudder|elevator|fins?\b|plane", words(found.name)) for found in inputs)
    return len(inputs) >= 3 and all(both_ways) and not steered


def levelled(states: list[Guess], inputs: list[Guess], autopilot: str | None) -> list[str]:
    """Name the tilts of a craft that hovers."""
    return [found.name for found in states if found.role in TILTS] if autopilot == ARDUSUB or hovers(inputs) else []
