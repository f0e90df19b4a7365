"""Statistics of the training data: ranges, noise levels and the average linearisation."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array

RUN = 20  # steps


@dataclass(frozen=True)
class Statistics:
    """The first three run over [states, inputs], and the others over states."""

    low: Array
    high: Array
    mean: Array
    process_noise: Array  # standard deviation of each state's unexplained change in one step
    sensor_noise: Array
    disturbance: Array  # (runs, states): the unexplained change's mean over each RUN of the recording
    motion: Array  # standard deviation of each state's predicted change in one step
    slope: Array  # of that change in the augmented state, averaged over the data
    intercept: Array
    slope_spread: float  # how far the slope strays from its average within the data, in standard units
    first_memory: Array  # guesses the memory from [state, inputs, 1] where there is no history


def in_motions(slopes: Array, motion: Array) -> Array:
    """Divide each state's row of slopes by its motion. A state that never moved has no say: its row is zero."""
    return slopes / np.where(motion > 1e-100, motion, np.inf)[:, None]
