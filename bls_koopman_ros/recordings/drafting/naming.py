"""Short, plain names for the drafted signals."""

import re
from collections import Counter

from .guesses import Guess, words

LONGEST = 16  # letters of a column's name that is kept as it is
_FILLER = {"cmd", "command", "commands", "data", "value", "joint", "model", "pos", "position", "setpoint", "wrench"}
_FILLER |= {"control", "controller", "input", "inputs", "msg", "field", "desired", "effort", "velocity", "mavros"}
_MEANT = {r"vertical fins?": "rudder", r"horizontal fins?": "elevator"}


def plain_names(guesses: list[Guess]) -> dict[str, str]:
    """Return each signal's new name. One that would be shared is told apart by more of its words."""
    options = {found.name: _options(found) for found in guesses}
    while True:
        counts = Counter(names[0] for names in options.values())
        shared = [names for names in options.values() if counts[names[0]] > 1 and len(names) > 1]
        if not shared:
            return {name: names[0] for name, names in options.items()}
        for names in shared:
            del names[0]


def _options(found: Guess) -> list[str]:
    """Return its names, the shortest first. The last is its own, which no other has."""
    said = words(found.name)
    if found.role == "z" and (found.pressure or found.keys.get("scale") == -1 or re.search(r"\bdepth\b", said)):
        return ["depth", found.name]
    if "topic" not in found.keys and len(found.name) <= LONGEST and "/" not in found.survey.label:
        return [found.name]
    for pattern, name in _MEANT.items():
        said = re.sub(pattern, name, said)
    parts = list(dict.fromkeys(word for word in reversed(said.split()) if word not in _FILLER))[::-1]
    ends = ["_".join(parts[-count:]) for count in range(1, len(parts) + 1)]
    telling = [end for end in ends if len(end) > 2 and re.match("[a-z]{2}", end) and not _is_generic(end, parts)]
    return [*[found.role] * (found.role not in ("", "velocity", "tilt")), *telling, found.name]


def _is_generic(end: str, parts: list[str]) -> bool:
    """A last word such as 'plane' or 'angle' needs the one before it."""
    return end in ("plane", "angle", "speed", "rpm", "pwm", "left", "right") and len(parts) > 1
