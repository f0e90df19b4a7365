"""The horizon and the weights that the vehicle file leaves out, from the model's step responses and the limits.

Every rule is a ratio of the vehicle's own times and sizes, so none depends on its scale or units.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ....koopman.idle import IdleDirections
from ....koopman.model import KoopmanModel
from ....koopman.traits import Traits
from ....vehicle import Vehicle
from ...scales import jitter
from .allocation import EARLY_STEPS, held_directions
from .input_weights import Demands, by_input, by_signal
from .levelling import STEEPEST
from .responses import LONGEST, Responses, step_responses, time_constant

SETTLING_TIMES = 3  # in the horizon
BLOCKED_HORIZON = 30  # the least for a hovering vehicle: an unblocked plan of many thrusters is slow to solve
TRUST_REGION = 0.05  # of a state's error limit
LIMIT_STIFFNESS = 80  # holds a soft limit to about 1% against the largest error


@dataclass(frozen=True)
class Tuning:
    """Weights are for one step, in the signals' units. Vectors run over states, and matrices over controlled inputs."""

    horizon: int
    track: Array
    effort: Array
    smoothing: Array
    centering: Array
    stiffness: Array  # on the square of a limit's violation
    held: IdleDirections
    confinement: float  # on the square of a move in a held direction, in half ranges
    error_limit: Array  # errors are clipped to this
    trust_region: Array  # and, with the relifted predictor, to this beyond the last plan
    observer: bool
    response: float  # steps in which the closed loop answers
    natural_horizon: int  # the horizon that the model asks for
    authority: Array  # how far the inputs can move each state within it
    failure: str  # why no horizon was found, if none was


def tune(model: KoopmanModel, vehicle: Vehicle, added: Collection[str] = ()) -> Tuning:
    """Complete the `controller:` section. `added` names the states in `track` that the user did not ask for."""
    settings, inputs = vehicle.controller, vehicle.controlled
    vehicle.require_track()
    weights = np.array([settings.track.get(state.name, 0.0) for state in vehicle.states])
    track = either_axis(model, weights)
    half = np.array([(signal.max - signal.min) / 2 for signal in inputs])
    strokes = half / [signal.max_rate for signal in inputs] / vehicle.period  # steps to cross half the range
    responses = step_responses(model, vehicle)
    # An added state claims inputs, and has a say in the pace, only if it is levelled and they can move it far.
    recorded = (model.statistics.high - model.statistics.low)[: len(track)]
    moved = responses.sizes[:EARLY_STEPS][-1].sum(axis=1) > np.maximum(recorded, STEEPEST) / 2
    mute = np.isin(model.state_names, list(added)) & ~(model.traits.levelled & moved)
    track = track * ~mute
    held = held_directions(model, vehicle, responses.values[:EARLY_STEPS, track > 0])
    if len(held.rows):  # what the plan may not do must not set its pace
        responses = responses.through(np.eye(len(half)) - np.linalg.pinv(held.rows * half) @ (held.rows * half))
    lags = np.array([time_constant(model, responses, index) if weight else 0 for index, weight in enumerate(track)])
    hovers = model.traits.hovers
    natural = natural_horizon(lags, strokes, model.memory.delay, responses.calm)
    natural = max(natural, BLOCKED_HORIZON * hovers)
    horizon = settings.horizon or natural
    last = min(max(horizon, natural), len(responses.sizes)) - 1
    authority = error_limit(responses, last)
    limit = either_axis(model, authority)
    if not (track * limit).any():
        raise InputError(
            f"{model.source}: no controlled input moves {list(settings.track)} within {last + 1} steps. "
            "Train on a run in which the inputs vary."
        )
    limit = np.maximum(limit, np.where(mute, np.pi, 1e-9))

    noise = jitter(model, vehicle)
    quickest = np.maximum(strokes, 3 + model.memory.delay)
    costs = (by_signal if hovers else by_input)(responses, Demands(track, limit, noise, lags, quickest, horizon, last))
    weight, swift = (matrix / np.outer(half, half) for matrix in (costs.steady, costs.swift))

    # The paper's controller is the lifted predictor with its horizon and effort given. Nothing is added to it.
    paper = settings.predictor == "lifted" and bool(settings.horizon and settings.effort)
    stated = np.array([signal.name in settings.effort for signal in inputs])
    region = limit * (TRUST_REGION if settings.predictor == "relifted" else 1)
    unclipped = paper and not any(state.limited for state in vehicle.states)
    return Tuning(
        horizon=horizon,
        track=weights,
        effort=_given(settings.effort, vehicle, effort_weight(weight)),
        smoothing=_given(settings.smoothing, vehicle, smoothing_weight(swift * (not paper), model.traits)),
        centering=centering_weight(weight * (not paper))
        + 1e-9 * np.diag(np.diag(weight) * ~stated),  # the last keeps the QP regular
        stiffness=limit_stiffness(vehicle, track, limit, region),
        held=held,
        confinement=confinement_weight(track, limit, region),
        error_limit=np.full_like(limit, np.inf) if unclipped else limit,
        trust_region=region,
        observer=settings.adapt or (not paper if settings.observer is None else settings.observer),
        response=costs.response,
        natural_horizon=natural,
        authority=np.maximum(either_axis(model, authority, min), 1e-9),
        failure="" if settings.horizon else horizon_failure(model, lags, natural),
    )


def either_axis(model: KoopmanModel, values: Array, pick: Callable[[Array], float] = max) -> Array:
    """Give a plane's x and y the larger of their values, since either body axis may come to lie along either."""
    values = values.copy()
    if model.plane:
        values[model.plane.axes] = pick(values[model.plane.axes])
    return values


def natural_horizon(time_constants: Array, strokes: Array, delay: int, calm: int) -> int:
    """N = 3 max(tau) + 2 max(half stroke) + delay, at least 20, and short of an unstable model's growth."""
    return round(min(max(SETTLING_TIMES * time_constants.max() + 2 * strokes.max() + delay, 20), calm))


def horizon_failure(model: KoopmanModel, time_constants: Array, horizon: int) -> str:
    """Say why tuning failed, if it asks for so long a horizon that no end of the response was really seen."""
    if horizon < LONGEST / 2:
        return ""
    slowest = model.state_names[time_constants.argmax()]
    return f"tuning failed: in the model, {slowest} has not answered the inputs within {horizon * model.period:g} s"


def error_limit(responses: Responses, last: int) -> Array:
    """e_max = 2 sum_i |y_i(N)|: what full strokes of all the inputs can do within the horizon."""
    return 2 * responses.sizes[last].sum(axis=1)


def effort_weight(weight: Array) -> Array:
    """R = 0.1 W / half_range^2."""
    return 0.1 * weight


def smoothing_weight(swift: Array, traits: Traits) -> Array:
    """S = t^2 W / half_range^2: crossing half the range in the response time costs what it can gain.

    For a `gentle` model it is 5 times that. Most error is run up at the limits, so this costs little.
    """
    return swift * (5 if traits.gentle else 1) * traits.smoothing


def eagerness(response: float, delay: int) -> float:
    """Q' = Q (t / (t + d))^2: a delay that is found in flight lengthens the response time, as a known one does."""
    return (response / (response + delay)) ** 2


def centering_weight(weight: Array) -> Array:
    """C = 0.003 W / half_range^2."""
    return 0.003 * weight


def limit_stiffness(vehicle: Vehicle, track: Array, limit: Array, region: Array) -> Array:
    """K = 80 sum(Q e_max region) / min(half span, e_max)^2, so that a limit gives by about 1% at the largest error."""
    spans = np.array([(state.max - state.min) / 2 for state in vehicle.states])
    return LIMIT_STIFFNESS * (track @ (limit * region)) / np.minimum(spans, limit) ** 2


def confinement_weight(track: Array, limit: Array, region: Array) -> float:
    """K = 80 sum(Q e_max region), as for a limit whose span is the inputs' half range."""
    return LIMIT_STIFFNESS * float(track @ (limit * region))


def _given(weights: dict[str, float], vehicle: Vehicle, defaults: Array) -> Array:
    """Return a matrix in which each stated weight stands alone in its input's row and column."""
    stated = np.array([weights.get(signal.name, np.nan) for signal in vehicle.controlled])
    free = np.isnan(stated)
    return defaults * np.outer(free, free) + np.diag(np.nan_to_num(stated))
