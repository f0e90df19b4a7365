"""Each input's limits and neutral, from where it went and where it rested."""

import math
import re

import numpy as np

from ...arrays import Array
from ..motion import Motion, fit
from .guesses import Guess, words

DIGITS = 4
SLIGHT, NEARBY = 0.05, 0.15  # of an input's range
RESTS = 0.05  # of the time, at one value
DRIVES = 0.25  # of a velocity that an input explains, if it is what drives it
PROPELLER = r"prop|rpm|thrust|throttle|motor|\b(n|rev|rps|thr|port|stbd|starboard|left|right|force x|surge)\b"


def add_limits(found: Guess, states: list[Guess], motion: Motion | None) -> None:
    """Limit an input to its recorded range. One that does not run both ways about zero needs a neutral too."""
    if "min" in found.keys:
        return
    scale, offset = found.keys.get("scale", 1), found.keys.get("offset", 0)
    low, high = sorted(value * scale + offset for value in (found.survey.low, found.survey.high))
    step = 10.0 ** (math.floor(math.log10(high - low)) + 1 - DIGITS)
    low, high = step * math.ceil(low / step - 1e-3), step * math.floor(high / step + 1e-3)  # 1e-3 is float32's error
    found.add("limits as recorded", min=low + 0.0, max=high + 0.0)
    if min(-low, high) < SLIGHT * (high - low):
        _add_neutral(found, low, high, _still_at(found, states, motion) if motion else None)


def resting_value(values: Array) -> float | None:
    """Return the value at which some samples spend far more of their time than at any other, if there is one."""
    kinds, counts = np.unique(values, return_counts=True)
    second = np.sort(counts)[-2] if len(counts) > 1 else 0
    return float(kinds[counts.argmax()]) if counts.max() > max(RESTS * len(values), 1.5 * second) else None


def _add_neutral(found: Guess, low: float, high: float, still: float | None) -> None:
    """The neutral is sent whenever states are lost. Where it rested counts if that is no cruising value."""
    rest, near = resting_value(found.survey.values), NEARBY * (high - low)
    idle, side = (min(max(0.0, low), high), 1) if high > -low else (max(min(0.0, high), low), -1)
    at_an_end = rest is None or abs(rest - idle) < near
    unopposed = still is None and bool(re.search(PROPELLER, words(found.name)))
    if rest is not None and still is not None and abs(rest - still) < near:
        found.add("its neutral is where it rests, and the vehicle with it", neutral=min(max(rest, low), high))
    elif (still is not None and side * (still - idle) < near) or (unopposed and at_an_end):
        found.add("its neutral is its least drive", neutral=idle)
    else:
        likely = rest if rest is not None else still if still is not None else (low + high) / 2
        found.add("a neutral for want of evidence", neutral=min(max(float(f"{likely:.3g}"), low), high))
        found.questions.append(
            f"What value of {found.name} is safe? It is sent whenever states are lost. Write it as its 'neutral'."
        )


def _still_at(found: Guess, states: list[Guess], motion: Motion) -> float | None:
    """Return the value at which the velocity that this input drives would be zero, if it drives any."""
    means, best, still = motion.mean(found.name), DRIVES, None
    for state in states:
        moved = motion.change(state.name) if state.keys.get("invariant") else motion.integral(state.name)
        before = (means[1:] + means[:-1]) / 2  # a velocity lags its input
        share, gain = fit(moved[1:], before)
        if share > best and state.role not in ("x", "y", "roll", "pitch", "tilt"):
            best, still = share, float(np.nanmean(before) - np.nanmean(moved) / gain)
    return still
