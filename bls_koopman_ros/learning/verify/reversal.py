"""Finding an input whose effect the model reverses within the recorded range.

An autopilot seldom opposes a quick turn or dive, so products that fit its log may say anything there. That is
just where the controller has to brake.
"""

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel

STEPS = 4  # after the delay: enough for an input to act, and too few for the rate to die away
SHARES = np.array([0.25, 0.5, 0.75, 1.0])  # of the way from an input's mean to each end of its recorded range
CLEARLY = 0.5  # of what the same command does from the mean state


def reversal(model: KoopmanModel, flown: Array) -> tuple[str, str, float] | None:
    """Return a `flown` input, the rate that it drives most, and the end of that rate's range where it acts in reverse.

    No thruster or fin pushes the other way because of the very rate that it drives.
    """
    data, count = model.statistics, len(model.state_names)
    spans = np.where(model.invariant | model.wraps, np.inf, (data.high - data.low)[:count] + 1e-300)
    for index in np.flatnonzero(flown).tolist() if np.isfinite(spans).any() else ():
        usual = _effects(model, index, data.mean[:count])
        rate = int(np.argmax(np.abs(usual).max(axis=0) / spans))
        for end in (data.low.item(rate), data.high.item(rate)):
            there = _effects(model, index, np.where(np.arange(count) == rate, end, data.mean[:count]))
            if (there * usual < -CLEARLY * usual**2)[:, rate].any():
                return model.input_names[index], model.state_names[rate], end
    return None


def _effects(model: KoopmanModel, index: int, state: Array) -> Array:
    """Return what each of several steps of one input adds to the states (steps' sizes, n)."""
    data, count = model.statistics, len(state)
    trim, ends = data.mean[count:], np.array([data.low[count + index], data.high[count + index]])
    inputs = np.tile(trim, (1 + 2 * len(SHARES), model.memory.delay + STEPS, 1))
    inputs[1:, :, index] += np.outer(ends - trim[index], SHARES).reshape(-1, 1)
    with np.errstate(all="ignore"):
        reached = model.roll(np.tile(model.first_augmented(state, trim), (len(inputs), 1)), inputs)[:, -1, :count]
    return np.nan_to_num(reached[1:] - reached[0])
