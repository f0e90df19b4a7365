"""Whether the finished model stays bounded under inputs like the recorded ones, in an order that it has not seen."""

import numpy as np

from ...koopman.model import KoopmanModel
from ..data.splits import HORIZON

RUNS, LEGS = 200, 3  # of one horizon each
FAR = 5.0  # recorded ranges beyond either end, and times as far as the model's own average linearisation goes


def runaway(model: KoopmanModel) -> tuple[str, float] | None:
    """Return the state that goes furthest, and its value, if any prediction runs away."""
    data, count, rng = model.statistics, len(model.state_names), np.random.default_rng(0)
    horizon, trim = int(model.provenance.get("horizon", HORIZON)), data.mean[count:]
    levels = rng.uniform(data.low[count:], data.high[count:], (RUNS, 2 * LEGS, len(trim)))
    levels -= (levels - trim) @ np.linalg.pinv(model.idle.rows) @ model.idle.rows
    inputs = np.repeat(levels, max(horizon // 2, 1), axis=1)
    start = np.tile(model.first_augmented(data.mean[:count], trim), (RUNS, 1))
    states = np.nan_to_num(model.roll(start, inputs), nan=1e30, posinf=1e30, neginf=-1e30) - data.mean[:count]
    transition, moved, linear = model.dynamics.transition(data.slope), np.zeros_like(start), np.zeros(count)
    for step in range(inputs.shape[1]):
        moved = moved @ transition.T + (inputs[:, step] - trim) @ model.dynamics.matrices.input_matrix.T
        linear = np.maximum(linear, np.abs(moved[:, :count]).max(axis=0))
    bounds = FAR * np.maximum((data.high - data.low)[:count], linear) + 1e-9
    excess = np.abs(states).max(axis=(0, 1)) / bounds * ~(model.invariant | model.wraps)
    if excess.max() <= 1:
        return None
    worst = int(excess.argmax())
    return model.state_names[worst], float(max(states[..., worst].ravel(), key=abs) + data.mean[worst])
