"""What a draft needs in order to be flown: each input's limits, and what to track and to level."""

import math
import re

from ...vehicle.autopilots import ARDUSUB, TILTS
from .guesses import Guess, words

DIVED = 0.5  # m; beside a heading, a depth that ranges less is only the waves


def add_limits(found: Guess) -> None:
    """Limit an input to its recorded range, rounded outward, and evenly if it runs both ways."""
    if "min" in found.keys:
        return
    scale, offset = found.keys.get("scale", 1), found.keys.get("offset", 0)
    low, high = sorted(value * scale + offset for value in (found.survey.low, found.survey.high))
    step = 10.0 ** (math.floor(math.log10(high - low)) - 1)
    low, high = step * math.floor(low / step + 1e-9), step * math.ceil(high / step - 1e-9)
    if min(-low, high) > 0.7 * max(-low, high):
        low, high = min(low, -high), max(high, -low)
    found.add("limits as recorded", min=low, max=high)


def tracked(states: list[Guess], inputs: int) -> list[str]:
    """Name what a vehicle is usually flown by, for as many signals as it has inputs."""
    headings = [found for found in states if found.name == "heading" or found.keys.get("wraps")][:1]
    depths = [found for found in states if re.search(r"\b(depth|down|z)( m| 0| ned| pos)?$", words(found.name))]
    depths = [found for found in depths if found.position or found.name == "depth"]
    ranging = [
        found for found in depths if (found.survey.high - found.survey.low) * abs(found.keys.get("scale", 1)) > DIVED
    ]
    chosen = [*(ranging if headings else depths)[:1], *headings]
    chosen = chosen or ([found for found in states if found.position] or states)[:1]
    return [found.name for found in chosen[: max(inputs, 1)]]


def levelled(states: list[Guess], inputs: list[Guess], autopilot: str | None) -> list[str]:
    """Name the tilts of a craft that hovers: one with three or more thrusters, which all run both ways."""
    both_ways = [found.keys.get("min", 0) < 0 < found.keys.get("max", 0) for found in inputs]
    steered = any(re.search(r"rudder|elevator|fins?\b|plane", words(found.name)) for found in inputs)
    if autopilot != ARDUSUB and not (len(inputs) >= 3 and all(both_ways) and not steered):
        return []
    return [found.name for found in states if found.name in TILTS]
