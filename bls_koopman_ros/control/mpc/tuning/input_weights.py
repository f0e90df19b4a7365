"""Default input weights, from the tracking cost that each input can move within its response time."""

import math
from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from .responses import Responses

SWIFT = 0.4  # of the usual smoothing, where the model knows the thrusters' curves and the drag
CLEAR_OF_NOISE = 15  # standard deviations that a full input must move a signal within the loop's response time


@dataclass(frozen=True)
class Demands:
    """For each state: its weight, error limit, noise and time constant. `quickest` is for each input."""

    track: Array
    limit: Array
    noise: Array
    lags: Array
    quickest: Array
    horizon: int
    last: int  # the step of the responses that the error limit is read at


@dataclass(frozen=True)
class InputWeights:
    """Matrices over the controlled inputs, in half ranges: the weight W, and t^2 W. `response` is the longest t."""

    steady: Array
    swift: Array
    response: float


def by_input(responses: Responses, demands: Demands) -> InputWeights:
    """Judge each input alone, by the state that it serves best. That suits fins and a propeller."""
    track, noise, times, costs = demands.track, demands.noise, [], []
    served = ((track > 0)[:, None] * responses.sizes[demands.last] / demands.limit[:, None]).argmax(axis=0)
    for index, state in enumerate(served):
        sizes = responses.sizes[..., index]
        time = response_time(sizes[:, state], noise[state], demands.lags[state], demands.quickest[index])
        times.append(math.ceil(min(time, demands.horizon)))
        costs.append(input_weight(sizes[: times[-1]], track, state, noise[state]))
    weight = np.where(np.array(costs) > 0, costs, track @ demands.limit**2)
    return InputWeights(np.diag(weight), np.diag(weight * np.square(times)), max(times))


def by_signal(responses: Responses, demands: Demands) -> InputWeights:
    """Judge each tracked state's own mix of the inputs: W = sum_s Q_s mean y_s(k) y_s(k)'.

    A thruster turns a vehicle far more readily than it moves it. Judged alone, it would be made too slow to move it.
    """
    costs, times = [], []
    for state in np.flatnonzero(demands.track):
        sizes = responses.sizes[:, state].sum(axis=1) / 2
        time = response_time(sizes, demands.noise[state], demands.lags[state], demands.quickest.max() + 1)
        times.append(math.ceil(min(time, demands.horizon)))
        values = responses.values[: times[-1], state]
        costs.append(demands.track[state] * values.T @ values / len(values))
    floor = 1e-4 * min(filter(None, map(np.trace, costs)), default=1.0) * np.eye(len(demands.quickest))
    return InputWeights(sum(costs) + floor, np.tensordot(SWIFT * np.square(times), costs, 1) + floor, max(times))


def response_time(sizes: Array, noise: float, time_constant: float, quickest: float) -> float:
    """t = clip(t_clear, tau / 8, tau), where |y(t_clear)| = 15 sigma: an input answers in the time that it takes to
    move the state that it serves clear of the noise. It is never under `quickest`."""
    clear = int(np.searchsorted(sizes, CLEAR_OF_NOISE * noise))
    return max(min(clear, time_constant), time_constant / 8, quickest)


def input_weight(sizes: Array, track: Array, state: int, noise: float) -> float:
    """W = mean y(k)' Q y(k) over the response time, at least Q (3 sigma)^2: the cost that half a range can move."""
    return max(np.mean(sizes**2 @ track), track[state] * (3 * noise) ** 2)
