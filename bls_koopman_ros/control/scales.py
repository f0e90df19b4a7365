"""Noise levels, input ranges and sampling strides that the estimator, planner and supervisor share."""

import numpy as np

from ..arrays import Array
from ..koopman.model import KoopmanModel
from ..vehicle import Vehicle

LARGEST = 1e9  # no real signal is this large, and squaring larger ones loses the rest of the cost
WATCH_INTERVAL = 0.1  # s; faster loops sample their prediction error at this interval
ON_COURSE = 0.05  # rad, or about 3 degrees
NOISES, MOMENT = 5, 0.2  # deviations; s


def watch_stride(vehicle: Vehicle) -> int:
    """Return the steps between samples of the prediction error."""
    return max(1, round(WATCH_INTERVAL / vehicle.period))


def sensor_noise(model: KoopmanModel, vehicle: Vehicle) -> Array:
    """Return each state's noise: the vehicle file's, or else the training data's."""
    learned = model.statistics.sensor_noise
    return np.array(
        [found if state.noise is None else state.noise for state, found in zip(vehicle.states, learned, strict=True)]
    )


def jitter(model: KoopmanModel, vehicle: Vehicle) -> Array:
    """Return each state's noise of both kinds. A model with state lags takes the sensor's for the process's."""
    return np.hypot(sensor_noise(model, vehicle), model.statistics.process_noise)


def half_ranges(vehicle: Vehicle) -> Array:
    """Return half of each controlled input's range, and zero for the other inputs."""
    return np.array([(signal.max - signal.min) / 2 if signal.controlled else 0 for signal in vehicle.inputs])


def dead_levels(vehicle: Vehicle) -> Array:
    """Return the command at which each controlled input does nothing.

    A propeller may cruise at its neutral, and still stop at zero. A pulse width is too far from zero for that.
    """
    return np.array([0.0 if abs(one.rest) < 1.5 * (one.max - one.min) else one.rest for one in vehicle.controlled])


def tolerances(model: KoopmanModel, vehicle: Vehicle) -> Array:
    """Return how near each state must be to have arrived: as stated, or else its noise or a moment's usual motion."""
    usual = np.where(model.wraps, ON_COURSE, model.statistics.motion * max(MOMENT / vehicle.period, 1))
    found = np.maximum(usual, NOISES * jitter(model, vehicle)) + 1e-9
    return np.array([state.tolerance or one for state, one in zip(vehicle.states, found.tolist(), strict=True)])
