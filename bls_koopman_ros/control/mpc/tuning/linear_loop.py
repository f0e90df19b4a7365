"""The loop where no limit binds. The MPC and its observer are then a linear controller, with a frequency response."""

from functools import cache

import numpy as np
from scipy.linalg import null_space

from ....arrays import Array
from ....koopman.dynamics import Dynamics
from ....koopman.model import KoopmanModel
from ....koopman.predictor import output_powers
from ....koopman.tangent import Tangent
from ....vehicle import Vehicle
from ...estimation.observer import Noises
from ...scales import half_ranges, sensor_noise
from ..qp.costs import InputCost, error_weights, tracking
from ..qp.knots import Knots
from .allocation import Allocation
from .margins import Margins, margins_of

FREQUENCIES = 48  # from a fifth of a radian in a horizon to just past Nyquist's, where loci cross the real axis
NEAR, NEIGHBOURS = 0.3, 16  # standard deviations; points. A fit's slopes at one point are mostly its wiggles
DOUBLINGS = 12  # of the steps for which the filter has run


class LinearLoop:
    """The controller around the model and around each rival, all linearised at the recording's mean state."""

    def __init__(
        self, model: KoopmanModel, vehicle: Vehicle, tangent: Tangent, knots: Knots, allocation: Allocation
    ) -> None:
        count, controlled = len(model.state_names), np.array([signal.controlled for signal in vehicle.inputs])
        state, inputs = np.split(model.statistics.mean.copy(), [count])
        inputs[controlled], half, held = allocation.home, half_ranges(vehicle)[controlled], allocation.held.rows
        self._free = null_space(held * half) if len(held) else np.eye(len(half))
        self._from_inputs = self._free.T / half
        self._knots, self._frequencies = knots, np.geomspace(0.2 / knots.horizon, 1.02 * np.pi, FREQUENCIES)
        self._lag = np.exp(-1j * self._frequencies)[:, None, None]
        lags = np.array([signal.lag or 0.0 for signal in vehicle.controlled])[:, None] / vehicle.period
        lags += 0.5 * bool(vehicle.autopilot and not model.centred)  # for its log's samples may have come that late
        self._to_inputs = half[:, None] * self._free * self._lag / (1 + 1j * self._frequencies[:, None, None] * lags)
        point, size = model.first_augmented(state, inputs), model.lifting.augmented_size
        transition = np.eye(size + count)  # of the filter's vector: the augmented state, then the disturbance
        transition[:size] = np.hstack([tangent.at(point)[0], tangent.increment_matrix])
        drive = np.pad(tangent.input_matrix[:, controlled], ((0, count), (0, 0)))
        weights = np.array([vehicle.controller.track.get(name, 0.0) for name in model.state_names])
        self._tracked, self._track = np.flatnonzero(weights), weights[weights > 0]
        self._free_response, self._sensitivity = _condensed(transition, drive, self._tracked, knots)
        self._model, self._tangent, self._noise = model, tangent, sensor_noise(model, vehicle)
        self._transition, self._drive, self._delay = transition, drive, vehicle.delay_steps
        fits = (model.dynamics, *model.rivals)
        plants = [self._plant(fit, model.start_for(fit, state, inputs), controlled) for fit in fits]
        self._plants, self._estimator = np.array(plants) * self._lag**self._delay, cache(self._estimates)

    def margins(self, damping: Array, cost: InputCost, adaptation: float) -> Margins:
        """Return the margins under some weights, and with some pace of the disturbance's estimate."""
        width, (by_states, by_inputs) = len(self._free), self._estimator(adaptation)
        hessian, gradient = tracking(self._sensitivity, error_weights(self._knots, self._track, damping[self._tracked]))
        first = np.linalg.solve(hessian + cost.hessian, np.eye(len(hessian), width)).T
        feedback = first @ gradient @ self._free_response
        recursion = np.eye(width) + feedback @ by_inputs - first @ cost.from_previous * self._lag
        controller = self._from_inputs @ np.linalg.solve(recursion, feedback @ by_states)
        loops = controller @ self._plants
        changes = np.linalg.solve(np.eye(loops.shape[2]) + loops[0], controller * self._noise) * (1 - self._lag)
        variances = np.gradient(self._frequencies) / np.pi @ np.sum(np.abs(self._free @ changes) ** 2, axis=2)
        return margins_of(loops, self._frequencies, np.sqrt(variances))

    def _estimates(self, adaptation: float) -> tuple[Array, Array]:
        """Return the responses, to the states and to the commands, of the estimate that a plan starts from."""
        transition, drive, count, lag = self._transition, self._drive, len(self._noise), self._lag
        gain = _kalman_gain(transition, *Noises.of(self._model, self._tangent, self._noise, adaptation))
        identity = np.eye(len(transition))
        kept = identity - gain @ identity[:count]
        sources = np.hstack([gain, kept @ drive]) * lag**0
        by_states, by_inputs = np.split(np.linalg.solve(identity - kept @ transition * lag, sources), [count], axis=2)
        by_inputs = by_inputs * lag ** (1 + self._delay)
        for back in range(self._delay, 0, -1):
            by_states, by_inputs = transition @ by_states, transition @ by_inputs + drive * lag**back
        return by_states, by_inputs

    def _plant(self, dynamics: Dynamics, point: Array, controlled: Array) -> Array:
        """Return the states' response to the directions that are flown."""
        steps = np.random.default_rng(0).normal(size=(NEIGHBOURS // 2, len(point))) * dynamics.lifting.augmented_scale
        transition = dynamics.transition(dynamics.linearise(point + NEAR * np.vstack([steps, -steps]))[0].mean(axis=0))
        drive = dynamics.matrices.input_matrix[:, controlled] @ self._to_inputs
        return np.linalg.solve(np.eye(len(point)) - transition * self._lag, drive)[:, : dynamics.memory.states]


def _condensed(transition: Array, drive: Array, tracked: Array, knots: Knots) -> tuple[Array, Array]:
    """Return the tracked states at the knots, by the filter's vector and by the inputs at the knots."""
    powers = np.array(list(output_powers(transition, np.eye(len(transition))[tracked], knots.horizon)))
    impulses, blend = powers @ drive, knots.blend(np.arange(knots.horizon))
    sensitivity = [np.einsum("tsi,tk->ski", impulses[:end][::-1], blend[:end]) for end in knots.ends]
    rows = len(knots) * len(tracked)
    return powers[knots.ends].reshape(rows, -1), np.reshape(sensitivity, (rows, -1))


def _kalman_gain(transition: Array, process: Array, sensor: Array) -> Array:
    """Return the filter's gain after a long run, by the doubling algorithm. It measures the vector's first entries."""
    count, carry, covariance = len(sensor), transition.T, process
    information = np.pad(np.linalg.inv(sensor), (0, len(transition) - count))
    for _ in range(DOUBLINGS):
        damping = np.linalg.inv(np.eye(len(carry)) + information @ covariance)
        information, covariance, carry = (
            information + carry @ damping @ information @ carry.T,
            covariance + carry.T @ covariance @ damping @ carry,
            carry @ damping @ carry,
        )
    return np.linalg.solve(covariance[:count, :count] + sensor, covariance[:count]).T
