"""Costs and soft limits that are added for a hovering vehicle: levelling, rate damping and rate limits."""

from dataclasses import replace

import numpy as np

from ....arrays import Array
from ....koopman.model import KoopmanModel
from ....vehicle import State, Vehicle
from .allocation import EARLY_STEPS
from .responses import step_responses

TILT = 6.0  # rad; half of it with no position to hold
DIRECT_TILT = 3.0  # where thrusters act on the angle
STEEPEST = 0.25  # rad; without this soft limit, the plan would lean over to put upright thrusters to use
SLIGHT = 0.2  # of that. An angle that never moved so far needs no help, and its equation is mostly fitted noise
BRAKING = 5.0  # periods
BEYOND = 0.3  # of the recorded range: short of where `outside_data` is raised


def levelled(model: KoopmanModel, vehicle: Vehicle) -> Vehicle:
    """Return the vehicle with the model's levelled states tracked toward zero and limited, and some rates tracked.

    Q = min(Q_i y_i^2) / TILT^2, where y_i is how far the inputs can move tracked state i in EARLY_STEPS.
    With no position to hold, Q_rate = Q (BRAKING period)^2, so that the vehicle comes to its depth without passing it.
    """
    track = np.array([vehicle.controller.track.get(state.name, 0.0) for state in vehicle.states])
    if not ((model.traits.levelled.any() or model.traits.hovers) and track.any()):
        return vehicle
    sizes = step_responses(model, vehicle).sizes[:EARLY_STEPS][-1].sum(axis=1)
    weight = (track * sizes**2)[track > 0].min()
    tilts = np.where(sizes > 1, DIRECT_TILT, TILT) / (1 if model.plane else 2)
    recorded = (model.statistics.high - model.statistics.low)[: len(track)]
    tilting = model.traits.levelled & (np.maximum(sizes, recorded) > SLIGHT * STEEPEST)
    more = {model.state_names[index]: float(weight / tilts[index] ** 2) for index in np.flatnonzero(tilting)}
    # With a position held the rates are not damped, and a stiff limit on one can then set the thrusters chattering.
    rates = {} if vehicle.tracks_x_or_y else _rates(model, track)
    for state, rate in rates.items():
        more[model.state_names[rate]] = track.item(state) * (BRAKING * model.period) ** 2
    states = [
        replace(state, min=-STEEPEST, max=STEEPEST)
        if level and not (state.limited or state.name in vehicle.controller.track)
        else state
        for state, level in zip(vehicle.states, tilting, strict=True)
    ]
    for rate in rates.values():
        states[rate] = _within_the_data(model, states[rate], rate, sizes[rate])
    settings = replace(vehicle.controller, track={**more, **vehicle.controller.track})
    return replace(vehicle, states=tuple(states), controller=settings)


def _rates(model: KoopmanModel, track: Array) -> dict[int, int]:
    """Return the rate of each tracked position or heading, off the plane, that has one.

    That is the state that moves it most. Where drag settles within a period, the slope is well under 1.
    """
    slopes = np.abs(model.statistics.slope[:, : len(track)]) / model.period * ~(model.invariant | model.traits.levelled)
    states = set(np.flatnonzero(track * model.invariant).tolist()) - set(model.plane.axes if model.plane else ())
    rates = {state: int(slopes[state].argmax()) for state in states}
    return {state: rate for state, rate in rates.items() if 0.15 < slopes[state, rate] < 1.35}


def _within_the_data(model: KoopmanModel, state: State, index: int, reach: float) -> State:
    """Limit a rate that full thrust could take far past the recording's, as after a pilot who used half the gain."""
    low, high = model.statistics.low.item(index), model.statistics.high.item(index)
    low, high = low - BEYOND * (high - low), high + BEYOND * (high - low)
    return replace(state, min=low, max=high) if reach > min(-low, high) > 0 and not state.limited else state
