"""Keeping a hovering vehicle's roll and pitch quiet, though the vehicle file does not track them."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from .allocation import GLANCE
from .responses import step_responses

TILT = 3.0  # rad; half of it where thrusters act on the angle directly, so that levelling costs no speed
BRAKING = 5.0  # periods


def levelled(model: KoopmanModel, vehicle: Vehicle) -> Vehicle:
    """Return the vehicle with the model's levelled states tracked too, toward zero, and some rates.

    Q = min(Q_i y_i^2) / TILT^2, where y_i is how far the inputs can move tracked state i in a glance.
    """
    track = np.array([vehicle.controller.track.get(state.name, 0.0) for state in vehicle.states])
    if not (model.levelled.any() and track.any()):
        return vehicle
    sizes = step_responses(model, vehicle).sizes[:GLANCE][-1].sum(axis=1)
    worth, tilts = (track * sizes**2)[track > 0].min(), np.where(sizes > 1, TILT / 2, TILT)
    more = {model.state_names[index]: float(worth / tilts[index] ** 2) for index in np.flatnonzero(model.levelled)}
    more |= _braking(model, track)
    return replace(vehicle, controller=replace(vehicle.controller, track={**more, **vehicle.controller.track}))


def _braking(model: KoopmanModel, track: Array) -> dict[str, float]:
    """Q_rate = Q (BRAKING period)^2, so that a vehicle with no position fix comes to its depth without passing it."""
    if model.plane:
        return {}
    rates = np.abs(model.statistics.slope[:, : len(track)]) / model.period
    found = np.argwhere((np.abs(rates - 1) < 0.35) & (track * model.invariant > 0)[:, None] & ~model.invariant)
    return {model.state_names[rate]: track.item(state) * (BRAKING * model.period) ** 2 for state, rate in found}
