"""Keeping a hovering vehicle's roll and pitch quiet, though the vehicle file does not track them."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from .allocation import GLANCE
from .responses import step_responses

TILT = 6.0  # rad; half of it with no position to hold
DIRECT_TILT = 3.0  # where thrusters act on the angle
STEEPEST = 0.25  # rad; without this soft limit, the plan would lean over to put upright thrusters to use
SLIGHT = 0.2  # of that. An angle that never moved so far needs no help, and its equation is mostly fitted noise
BRAKING = 5.0  # periods


def levelled(model: KoopmanModel, vehicle: Vehicle) -> Vehicle:
    """Return the vehicle with the model's levelled states tracked toward zero and limited, and some rates tracked.

    Q = min(Q_i y_i^2) / TILT^2, where y_i is how far the inputs can move tracked state i in a glance.
    """
    track = np.array([vehicle.controller.track.get(state.name, 0.0) for state in vehicle.states])
    if not (model.traits.levelled.any() and track.any()):
        return vehicle
    sizes = step_responses(model, vehicle).sizes[:GLANCE][-1].sum(axis=1)
    worth = (track * sizes**2)[track > 0].min()
    tilts = np.where(sizes > 1, DIRECT_TILT, TILT) / (1 if model.plane else 2)
    recorded = (model.statistics.high - model.statistics.low)[: len(track)]
    tilting = model.traits.levelled & (np.maximum(sizes, recorded) > SLIGHT * STEEPEST)
    more = {model.state_names[index]: float(worth / tilts[index] ** 2) for index in np.flatnonzero(tilting)}
    more |= _braking(model, track)
    states = tuple(
        replace(state, min=-STEEPEST, max=STEEPEST)
        if level and not (state.limited or state.name in vehicle.controller.track)
        else state
        for state, level in zip(vehicle.states, tilting, strict=True)
    )
    settings = replace(vehicle.controller, track={**more, **vehicle.controller.track})
    return replace(vehicle, states=states, controller=settings)


def _braking(model: KoopmanModel, track: Array) -> dict[str, float]:
    """Q_rate = Q (BRAKING period)^2, so that a vehicle with no position fix comes to its depth without passing it."""
    if model.plane:
        return {}
    rates = np.abs(model.statistics.slope[:, : len(track)]) / model.period
    found = np.argwhere((np.abs(rates - 1) < 0.35) & (track * model.invariant > 0)[:, None] & ~model.invariant)
    return {model.state_names[rate]: track.item(state) * (BRAKING * model.period) ** 2 for state, rate in found}
