"""The inputs' weights, from the time in which each tracked signal should answer."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from .responses import Responses

SMOOTHING = 0.5  # of t^2 W. It sets only where the search for margins begins
EFFORT = 0.1  # of W: enough to calm the far end of a plan, where nothing else does
CENTERING = 0.003  # of W: so little that a trim leaves no offset to speak of
LEAD = 4  # times the period and any `lag`: the most by which an error's rate leads it, to give back their phase


@dataclass(frozen=True)
class InputWeights:
    """For one step. `damping` is each state's, over its tracking weight. The rest are over the controlled inputs."""

    damping: Array
    effort: Array
    smoothing: Array
    centering: Array


def input_weights(responses: Responses, track: Array, times: Array, half: Array, lag: float) -> InputWeights:
    """W_s = Q_s mean y_s(k) y_s(k)' over a state's response time t_s is the cost that half ranges can move in it.

    The smoothing goes by sum t_s^2 W_s, so that crossing half the range in that time costs about what it can gain.
    Each signal has its own mix of the inputs. A thruster turns a vehicle far more readily than it moves it, and
    judged alone it would be made too slow to move it.
    """
    values = responses.values[: int(times.max()) + 1]
    shares = np.clip(times - np.arange(len(values))[:, None], 0, 1) / times
    costs = np.einsum("ts,tsi,tsj->sij", shares * track, values, values)
    floor = 1e-4 * min(filter(None, np.trace(costs, axis1=1, axis2=2)), default=1.0) * np.eye(len(half))
    steady, swift = ((np.tensordot(each, costs, 1) + floor) / np.outer(half, half) for each in (times**0, times**2))
    return InputWeights(
        np.minimum(times, LEAD * (1 + lag)) ** 2, EFFORT * steady, SMOOTHING * swift, CENTERING * steady
    )
