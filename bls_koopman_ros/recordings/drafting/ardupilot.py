"""The draft of an ArduPilot log, which names the signals and leaves it to `autopilot` to find them."""

from ...vehicle.autopilots import ARDUSUB, INPUTS, NEEDS_A_FIX, USUAL_STATES, USUAL_TRACK
from ..survey import Summary
from .autopilots import known_inputs
from .guesses import Guess
from .stages import QUICK

MOVED = 0.02  # of an input, which runs from -1 to 1
LEVEL = 0.035  # rad; a tilt that ranged less shows nothing of its dynamics, and would only be fitted to noise


def supplied_signals(summary: Summary) -> list[Guess]:
    """Return the states and inputs that the log has. Flight goes on without those that need a fix, unless tracked."""
    autopilot, known = str(summary.autopilot), summary.known
    moving = {name for name, survey in known.items() if survey.changing}
    for angle in moving & {"roll", "pitch"}:
        if known[angle].high - known[angle].low < LEVEL:
            moving -= {angle, f"{angle}_rate", f"{angle}_command"}
    states = [*USUAL_STATES[autopilot], *(NEEDS_A_FIX if moving >= set(NEEDS_A_FIX) else ())]
    guesses = [Guess("states", name, {}, known[name]) for name in dict.fromkeys(states) if name in moving]
    for found in guesses:
        found.keys |= {"optional": True} if found.name in set(NEEDS_A_FIX) - USUAL_TRACK[autopilot].keys() else {}
    inputs = [Guess("inputs", name, {}, known[name]) for name in INPUTS[autopilot] if name in known]
    for found in inputs:
        if found.name == "throttle" and summary.mixer and summary.mixer.slew:
            found.keys["max_rate"] = summary.mixer.slew
            found.reasons.append("the autopilot's MOT_SLEWRATE")
    moved = [found for found in inputs if found.name in moving and found.survey.high - found.survey.low > MOVED]
    # A boat's telemetry log may lack the parameters that say which output is which.
    outputs = [one for one in known_inputs(summary.surveys) if autopilot != ARDUSUB or one.survey.rate >= QUICK]
    return guesses + (moved or inputs or outputs)
