"""The light cost and the soft limit that keep the states in `controller.level` near zero."""

from dataclasses import replace

import numpy as np

from ....arrays import Array
from ....koopman.model import KoopmanModel
from ....vehicle import Vehicle
from .responses import Responses

TILT = 6.0  # rad of tilt that cost as much as the least of the tracked signals' reaches
STEEPEST = 0.25  # rad, by default; with no limit, the plan would lean over to put upright thrusters to use


def tilt_limits(model: KoopmanModel, vehicle: Vehicle) -> Array:
    """Return how far each levelled state may go, and zero for the others. By default they are the log's tilts."""
    if (stated := vehicle.controller.level) is None:
        return STEEPEST * model.coverage.tilts
    return np.array([stated.get(name, 0.0) for name in model.state_names])


def levelled(vehicle: Vehicle, limits: Array, responses: Responses, own: Array) -> Vehicle:
    """Return the vehicle with some states tracked toward zero and limited, unless the file does either.

    Q = min(Q_i y_i^2) / TILT^2, where y_i is how far the inputs can soon move tracked state i. A radian of a tilt with
    its `own` command costs that whole reach. That command's smoothing grows with Q, so more would level no better:
    it would only draw the other inputs away from the setpoints.
    """
    asked, states = vehicle.controller.track, list(vehicle.states)
    track = np.array([asked.get(state.name, 0.0) for state in states])
    reaches = np.abs(responses.early).max(axis=0).sum(axis=1)
    weight, added = float((track * reaches**2)[track > 0].min() / TILT**2), {}
    for index, (state, limit) in enumerate(zip(vehicle.states, limits.tolist(), strict=True)):
        if limit and state.name not in asked:
            added[state.name] = weight * TILT**2 if own[index] else weight
            states[index] = state if state.limited else replace(state, min=-limit, max=limit)
    return replace(vehicle, states=tuple(states)).with_settings(track=added | asked)
