"""The model's average step responses, and the times that tuning reads from them."""

import math
from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from ....koopman.model import KoopmanModel
from ....vehicle import Vehicle
from ...scales import half_ranges

LONGEST = 3000  # steps
EARLY_STEPS = 40  # of a step response, that tell what an input is for; later ones are mostly side effects


@dataclass(frozen=True)
class Responses:
    """Each state after a step of half of each controlled input's range."""

    values: Array  # (steps, states, inputs)
    sizes: Array  # the largest magnitude so far
    calm: int  # steps before instability swamps them

    @property
    def early(self) -> Array:
        return self.values[:EARLY_STEPS]

    def through(self, mixing: Array) -> "Responses":
        """Return the responses where each input's step is first mixed into the others, by a column of `mixing`."""
        values = self.values @ mixing
        return Responses(values, np.maximum.accumulate(np.abs(values)), self.calm)


def step_responses(model: KoopmanModel, vehicle: Vehicle) -> Responses:
    """Roll the model's average linearisation."""
    transition = model.dynamics.transition(model.statistics.slope)
    controlled = [signal.controlled for signal in vehicle.inputs]
    push = (model.dynamics.matrices.input_matrix * half_ranges(vehicle))[:, controlled]
    growth = math.log(max(np.abs(np.linalg.eigvals(transition)).max(), 1 + 1e-9))
    calm = max(10, min(LONGEST, int(math.log(50) / growth)))
    augmented, values = np.zeros_like(push), np.empty((min(LONGEST, 4 * calm), len(vehicle.states), push.shape[1]))
    for row in values:
        augmented = transition @ augmented + push
        row[:] = augmented[: len(row)]
    return Responses(values, np.maximum.accumulate(np.abs(values)), calm)


def time_constant(model: KoopmanModel, responses: Responses, state: int) -> int:
    """Return the steps in which a state, or an invariant state's rate, gets most of the way to steady."""
    data = model.statistics
    response, usual = responses.values[:, state], (data.high - data.low)[state] / 2
    if model.invariant[state]:
        response, usual = np.diff(response, axis=0, prepend=0), 2 * data.motion[state]
    size, steps = np.abs(response).sum(axis=1), np.arange(3, len(response) + 1)

    def at(values: Array, when: Array) -> Array:
        return values[np.minimum(when, len(values)) - 1]

    # Noise in the fit shows as a blip in the first steps, so a size counts only if it lasts.
    lasting, peak = np.min([at(size, factor * steps) for factor in (1, 2, 4)], axis=0), np.maximum.accumulate(size)
    # A first-order lag gains 55% between one time constant and four. The second test skips early plateaus.
    settled = (at(size, 4 * steps) <= 1.55 * lasting) & (at(size, 100 + 16 * steps) <= 2.5 * lasting)
    time = steps[settled.argmax()] if settled.any() else peak.argmax() + 1
    # With no damping it never settles; then what counts is how soon it crosses the range of the data.
    return int(min(time, 4 * (3 + np.searchsorted(np.maximum.accumulate(lasting), usual))))
