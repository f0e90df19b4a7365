"""The horizon and the weights that the vehicle file leaves out, from the model's step responses and its margins.

Every rule is a ratio of the vehicle's own times and sizes, so none depends on its scale or units.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ....koopman.model import KoopmanModel
from ....koopman.tangent import Tangent
from ....vehicle import Vehicle
from ...scales import half_ranges, jitter
from ..qp import costs
from ..qp.knots import Knots
from .allocation import Allocation, allocate
from .input_weights import InputWeights, input_weights
from .levelling import levelled, tilt_limits
from .linear_loop import LinearLoop
from .margins import Margins
from .responses import LONGEST, Responses, step_responses, time_constant

SETTLING_TIMES = 3  # in the horizon
SHORTEST_HORIZON = 30  # a shorter plan is not blocked, and so is slower to solve
TRUST_REGION = 0.05  # of a state's error limit
LIMIT_STIFFNESS = 80  # holds a soft limit to about 1% against the largest error
TILT_GIVE = 0.01  # of that, for a tilt's limit that the file does not state. Held any harder, it jolts the thrusters
CLEAR_OF_NOISE = 15  # standard deviations that half a range must move a signal within its response time
QUICKEST = 2.0  # periods, after the model's delay: one for a command to act, and one to see that it has
LEARNING_TIMES = 3  # response times in which a disturbance is learned; an estimate that outruns the loop makes it ring
QUICKEST_LEARNING = 24  # steps. In fewer, the estimate would take up a stall or a dead band, and the loop would hunt
SLOWER = 1.12  # each step of the search for a response time; about twice the smoothing
WORTHWHILE = 0.02  # of a margin: what each step must make up, since it costs a quarter more error in a gust
STRIDES = (1, -1, 4, 8, 12)  # of such steps. The long ones get past a resonance, where single steps gain nothing


@dataclass(frozen=True)
class Tuning:
    """Weights are for one step, in the signals' units. Vectors run over states, and matrices over controlled inputs."""

    vehicle: Vehicle  # as the optimiser sees it: with its tilts tracked and limited
    horizon: int
    track: Array
    weights: InputWeights
    stiffness: Array  # on the square of a limit's violation
    allocation: Allocation
    confinement: float  # on the square of a move in a held direction, in half ranges
    error_limit: Array  # errors are clipped to this
    trust_region: Array  # and, with the relifted predictor, to this beyond the last plan
    observer: bool
    times: Array  # steps in which each state answers
    natural_horizon: int  # the horizon that the model asks for
    authority: Array  # how far the inputs can move each state within it
    failure: str  # why no horizon was found, if none was
    margins: Margins | None = None  # the paper's controller has none

    @property
    def response(self) -> float:
        """Steps in which the slowest loop answers."""
        return float(self.times.max())

    @property
    def adaptation(self) -> float:
        """The share of a disturbance that is learned in a step, about, or zero with no observer."""
        return 1 / max(LEARNING_TIMES * self.response, QUICKEST_LEARNING) if self.observer else 0.0

    @property
    def pull_to_home(self) -> Array:
        """The weights on the inputs' distance from home: C + K D' D, of centering and confinement."""
        rows = self.allocation.held.rows
        return self.weights.centering + self.confinement * rows.T @ rows

    def input_cost(self, knots: Knots) -> costs.InputCost:
        """Return the terms of the cost that are on the inputs alone."""
        vehicle = self.vehicle
        neutral = np.array([signal.rest for signal in vehicle.controlled])
        stated = np.array([signal.name in vehicle.controller.effort for signal in vehicle.controlled])
        return (
            costs.smoothing(knots, self.weights.smoothing)
            + costs.effort(knots, self.weights.effort, neutral, stated)
            + costs.centering(knots, self.weights.centering, self.allocation.home)
            + costs.confinement(knots, self.confinement, self.allocation.held.rows, self.allocation.held.values)
        )


def tune(model: KoopmanModel, file: Vehicle, tangent: Tangent) -> Tuning:
    """Complete the `controller:` section of a vehicle whose inputs' limits are on their effects."""
    file.require_track()
    responses, tilts = step_responses(model, file), tilt_limits(model, file)
    level = tilts > 0
    asked = either_axis(model, np.array([bool(file.controller.track.get(name)) for name in model.state_names]))
    allocation = allocate(model, file, responses, asked, level)
    vehicle = levelled(file, tilts * ~allocation.unseen, responses, np.count_nonzero(allocation.own_axes, axis=1) > 0)
    settings, half = vehicle.controller, half_ranges(vehicle)[[signal.controlled for signal in vehicle.inputs]]
    weights = np.array([settings.track.get(name, 0.0) for name in model.state_names])
    track, held = either_axis(model, weights) * (asked | allocation.levelling), allocation.held.rows * half
    if len(held):  # what the plan may not do must not set its pace
        responses = responses.through(np.diag(allocation.flown) @ (np.eye(len(half)) - np.linalg.pinv(held) @ held))
    strokes = half / [signal.max_rate for signal in vehicle.controlled] / vehicle.period  # steps to cross half a range
    lags = np.array([time_constant(model, responses, index) if weight else 0 for index, weight in enumerate(track)])
    natural = natural_horizon(lags, strokes * allocation.flown, model.memory.delay, responses.calm)
    last = min(max(settings.horizon or 0, natural), len(responses.sizes)) - 1
    authority = 2 * responses.sizes[last].sum(axis=1)  # what full strokes of all the inputs can do
    limit = either_axis(model, authority)
    if not (track * limit).any() or (len(held) and np.linalg.matrix_rank(held) == len(half)):
        raise InputError(
            f"{model.source}: no controlled input moves {list(file.controller.track)} "
            f"within {last + 1} steps. Train on a run in which the inputs vary."
        )
    limit = np.maximum(limit, np.where(level & (track == 0), np.pi, 1e-9))
    region = limit * (TRUST_REGION if settings.predictor == "relifted" else 1)
    pull = LIMIT_STIFFNESS * float(track @ (limit * region))  # of the largest errors, which a limit must outweigh
    spans = np.array([(state.max - state.min) / 2 for state in vehicle.states])
    # The paper's controller is the lifted predictor with its horizon and effort given. Nothing is added to it.
    paper = settings.predictor == "lifted" and bool(settings.horizon and settings.effort)
    unclipped = paper and not any(state.limited for state in vehicle.states)

    lag = max(signal.lag or 0.0 for signal in vehicle.controlled) / vehicle.period

    def weighted(times: Array) -> InputWeights:
        return _as_stated(input_weights(responses, track, times, half, lag), vehicle, paper)

    times = either_axis(model, np.where(track > 0, quickest_times(model, vehicle, responses, strokes, lags), 1.0))
    tuning = Tuning(
        vehicle=vehicle,
        horizon=settings.horizon or natural,
        track=weights,
        weights=weighted(times),
        stiffness=pull / np.minimum(spans, limit) ** 2 * [1 if state.limited else TILT_GIVE for state in file.states],
        allocation=allocation,
        confinement=pull,
        error_limit=np.full_like(limit, np.inf) if unclipped else limit,
        trust_region=region,
        observer=settings.adapt or (not paper if settings.observer is None else settings.observer),
        times=times,
        natural_horizon=natural,
        authority=np.maximum(either_axis(model, authority, min), 1e-9),
        failure="" if settings.horizon else horizon_failure(model, lags, natural),
    )
    if paper or tuning.failure:
        return tuning
    knots = Knots(tuning.horizon)
    loop = LinearLoop(model, vehicle, tangent, knots, allocation)

    def judged(times: Array) -> Tuning:
        trial = replace(tuning, times=times, weights=weighted(times))
        margins = loop.margins(trial.weights.damping, trial.input_cost(knots), trial.adaptation or 1e-6)
        return replace(trial, margins=margins)

    # Where two loops lack margin, slowing one alone may show no gain. So all are tried together too.
    groups = [*(either_axis(model, row) for row in np.eye(len(track))[track > 0]), 1.0 * (track > 0)]
    return quickest_with_margins(judged, times, np.array(list(dict.fromkeys(map(tuple, groups)))), natural)


def quickest_with_margins(judged: Callable[[Array], Tuning], quickest: Array, groups: Array, longest: int) -> Tuning:
    """Slow or quicken each group of states in turn, from the `quickest`, for as long as that lowers the regret."""

    def regret(tuning: Tuning) -> float:
        """The margins that are missing, and a little for each step of slowing."""
        missing = tuning.margins.shortfall if tuning.margins else 0.0
        return missing + WORTHWHILE * (2 * bool(missing) + np.log(tuning.times / quickest).sum() / np.log(SLOWER))

    def swept(best: Tuning, steps: int) -> Tuning:
        for group in groups:
            times = best.times * SLOWER ** (steps * group)
            wanted = steps < 0 or (best.margins and best.margins.shortfall)
            if wanted and ((times > 0.99 * quickest) & (times <= longest))[group > 0].all():
                best = min(best, judged(times), key=regret)
        return best

    best = judged(quickest)
    while better := next((found for steps in STRIDES if (found := swept(best, steps)) is not best), None):
        best = better
    return best


def quickest_times(model: KoopmanModel, vehicle: Vehicle, responses: Responses, strokes: Array, lags: Array) -> Array:
    """Return the response times that the margins start from: what the noise and the actuators' rates allow."""
    reach, sizes = responses.sizes.sum(axis=2), responses.sizes[: max(lags.max(), 1)][-1]
    clear = np.minimum(np.sum(reach < CLEAR_OF_NOISE * jitter(model, vehicle), axis=0), lags)
    stroke = sizes @ strokes / (sizes.sum(axis=1) + 1e-300)
    return np.maximum(np.maximum(clear, stroke), QUICKEST + model.memory.delay)


def either_axis(model: KoopmanModel, values: Array, pick: Callable[[Array], float] = max) -> Array:
    """Give a plane's x and y the larger of their values, since either body axis may come to lie along either."""
    values = values.copy()
    if model.plane:
        values[model.plane.axes] = pick(values[model.plane.axes])
    return values


def natural_horizon(time_constants: Array, strokes: Array, delay: int, calm: int) -> int:
    """N = 3 max(tau) + 2 max(half stroke) + delay, but short of an unstable model's growth."""
    return round(min(max(SETTLING_TIMES * time_constants.max() + 2 * strokes.max() + delay, SHORTEST_HORIZON), calm))


def horizon_failure(model: KoopmanModel, time_constants: Array, horizon: int) -> str:
    """Say why tuning failed, if it asks for so long a horizon that no end of the response was really seen."""
    if horizon < LONGEST / 2:
        return ""
    slowest = model.state_names[time_constants.argmax()]
    return f"tuning failed: in the model, {slowest} has not answered the inputs within {horizon * model.period:g} s"


def eagerness(times: Array, delay: int) -> Array:
    """Q' = Q (t / (t + d))^4: a delay that is found in flight lengthens each response time, as a known one does."""
    return (times / (times + delay)) ** 4


def _as_stated(weights: InputWeights, vehicle: Vehicle, paper: bool) -> InputWeights:
    """Let each weight that the file states stand alone in its input's row and column."""

    def given(stated: dict[str, float], defaults: Array) -> Array:
        values = np.array([stated.get(signal.name, np.nan) for signal in vehicle.controlled])
        return defaults * np.outer(np.isnan(values), np.isnan(values)) + np.diag(np.nan_to_num(values))

    settings, added = vehicle.controller, 0.0 if paper else 1.0
    regular = 1e-8 * np.diag(np.diag(weights.effort) * [one.name not in settings.effort for one in vehicle.controlled])
    return InputWeights(
        added * weights.damping,
        given(settings.effort, weights.effort),
        given(settings.smoothing, added * weights.smoothing),
        added * weights.centering + regular,
    )
