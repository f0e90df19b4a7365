"""The horizon and the weights that the vehicle file leaves out, from the model's step responses and the limits.

Every rule is a ratio of the vehicle's own times and sizes, so none depends on its scale or units.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from ..scales import half_ranges, sensor_noise

LONGEST = 3000  # steps
SETTLING_TIMES = 3  # in the horizon
CLEAR_OF_NOISE = 15  # standard deviations that a full input must move a signal within the loop's response time
LEAD = 0.05  # of a state's reach
LIMIT_STIFFNESS = 80  # holds a soft limit to about 1% against the largest error


@dataclass(frozen=True)
class Tuning:
    """Weights are for one step, in the signals' own units. Vectors run over states or controlled inputs."""

    horizon: int
    track: Array
    effort: Array
    smoothing: Array
    centering: Array  # toward the training data's mean: it settles inputs that the tracked signals leave free
    stiffness: Array  # on the square of a limit's violation
    error_limit: Array  # errors are clipped to this
    trust_region: Array  # and, with the relifted predictor, to this beyond the last plan
    observer: bool
    response: float  # steps in which the closed loop answers


def tune(model: KoopmanModel, vehicle: Vehicle) -> Tuning:
    """Complete the `controller:` section."""
    settings, inputs = vehicle.controller, vehicle.controlled
    if not settings.track:
        raise InputError(
            f"{vehicle.source}: controller.track: missing. Name what to control, as in 'track: {{depth: 1}}'."
        )
    track = np.array([settings.track.get(state.name, 0.0) for state in vehicle.states])
    half = np.array([(signal.max - signal.min) / 2 for signal in inputs])
    strokes = np.array([size / signal.max_rate / vehicle.period for size, signal in zip(half, inputs, strict=True)])
    responses, calm = _step_responses(model, vehicle)
    sizes = np.maximum.accumulate(np.abs(responses))  # (steps, states, inputs)
    settling = np.array([_settling(model, responses, index) if weight else 0 for index, weight in enumerate(track)])
    wanted = SETTLING_TIMES * settling.max() + 2 * strokes.max() + model.memory.delay
    natural_horizon = round(min(max(wanted, 20), calm))
    horizon = settings.horizon or natural_horizon
    last = min(max(horizon, natural_horizon), len(sizes)) - 1
    reach = 2 * sizes[last].sum(axis=1)
    if not (track * reach).any():
        raise InputError(
            f"{model.source}: no controlled input moves {list(settings.track)} within {last + 1} steps. "
            "Train on a run in which the inputs vary."
        )
    reach = np.maximum(reach, 1e-9)

    # Each input answers in the time that it takes to move the signal that it serves clear of the noise.
    noise = np.hypot(sensor_noise(model, vehicle), model.statistics.process_noise)
    serves = ((track > 0)[:, None] * sizes[last] / reach[:, None]).argmax(axis=0)
    times, costs = [], []
    for index, state in enumerate(serves):
        clear = np.searchsorted(sizes[:, state, index], CLEAR_OF_NOISE * noise[state])
        slow = max(min(clear, settling[state]), settling[state] / 8, strokes[index], 3 + model.memory.delay)
        times.append(math.ceil(min(slow, horizon)))
        costs.append(max(np.mean(sizes[: times[-1], :, index] ** 2 @ track), track[state] * (3 * noise[state]) ** 2))
    natural = np.where(np.array(costs) > 0, costs, track @ reach**2) / half**2

    # The paper's controller is the lifted predictor with its horizon and effort given. Nothing is added to it.
    paper = settings.predictor == "lifted" and bool(settings.horizon and settings.effort)
    added = natural * (not paper)
    given = np.array([signal.name in settings.effort for signal in inputs])
    spans = np.array([(state.max - state.min) / 2 for state in vehicle.states])
    lead = reach * (LEAD if settings.predictor == "relifted" else 1)
    limited = any(state.limited for state in vehicle.states)
    return Tuning(
        horizon,
        track,
        _given(settings.effort, vehicle, 0.1 * natural),
        _given(settings.smoothing, vehicle, added * np.square(times)),
        0.003 * added + 1e-9 * natural * ~given,
        LIMIT_STIFFNESS * (track @ (reach * lead)) / np.minimum(spans, reach) ** 2,
        reach if limited or not paper else np.full_like(reach, np.inf),
        lead,
        not paper if settings.observer is None else settings.observer,
        max(times),
    )


def _given(weights: dict[str, float], vehicle: Vehicle, defaults: Array) -> Array:
    return np.array(
        [weights.get(signal.name, value) for signal, value in zip(vehicle.controlled, defaults, strict=True)]
    )


def _step_responses(model: KoopmanModel, vehicle: Vehicle) -> tuple[Array, int]:
    """Return the states (steps, n, inputs) after a half-range step, and the steps before instability swamps them."""
    transition = model.dynamics.transition(model.statistics.slope)
    push = (model.dynamics.matrices.input_matrix * half_ranges(vehicle))[
        :, [signal.controlled for signal in vehicle.inputs]
    ]
    growth = math.log(max(np.abs(np.linalg.eigvals(transition)).max(), 1 + 1e-9))
    calm = max(10, min(LONGEST, int(math.log(50) / growth)))
    augmented, responses = np.zeros_like(push), np.empty((min(LONGEST, 4 * calm), len(vehicle.states), push.shape[1]))
    for response in responses:
        augmented = transition @ augmented + push
        response[:] = augmented[: len(response)]
    return responses, calm


def _settling(model: KoopmanModel, responses: Array, state: int) -> int:
    """Return the steps in which a state, or an invariant state's rate, gets most of the way to steady."""
    data = model.statistics
    response, usual = responses[:, state], (data.high - data.low)[state] / 2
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
