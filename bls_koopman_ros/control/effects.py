"""The inputs' limits as they are flown: near the recorded range, and for the planner on effects, not commands."""

from dataclasses import replace

import numpy as np

from ..koopman.model import KoopmanModel
from ..vehicle import Vehicle
from ..vehicle.autopilots import UPRIGHT

BEYOND = 1.5  # times an input's furthest recorded command: as far as its curve and the drag can be trusted
NARROWEST = 4  # dead bands. A tilt's small command acts on top of the heave's, and by itself would not


def near_the_log(model: KoopmanModel, vehicle: Vehicle) -> Vehicle:
    """Narrow the limits that the file leaves to its `autopilot`. Those that it states are the owner's, and stand."""
    inputs, beyond = [], 1.0 if model.provenance.get("keeps_to_range") else BEYOND
    for signal, least, most in zip(vehicle.inputs, model.coverage.least, model.coverage.most, strict=True):
        low, high = (signal.rest + beyond * (float(end) - signal.rest) for end in (least, most))
        if signal.dead_band and least < most and signal.name in UPRIGHT[1:]:
            low, high = (
                min(low, signal.rest - NARROWEST * signal.dead_band),
                max(high, signal.rest + NARROWEST * signal.dead_band),
            )
        low = max(signal.min, min(low, signal.rest)) if signal.min == signal.unstated[0] else signal.min
        high = min(signal.max, max(high, signal.rest)) if signal.max == signal.unstated[1] else signal.max
        inputs.append(replace(signal, min=low, max=high) if signal.controlled and low < high else signal)
    return replace(vehicle, inputs=tuple(inputs))


def in_effects(model: KoopmanModel, vehicle: Vehicle) -> Vehicle:
    """A rate limit goes by the curve's mean slope. The supervisor holds the true one."""
    vehicle = near_the_log(model, vehicle)
    if not model.curves:
        return vehicle
    curves = model.curves
    ends = np.array([[signal.min, signal.max, signal.rest] for signal in vehicle.inputs]).T
    moves = np.nan_to_num(ends - curves.rest, posinf=0, neginf=0)[:, None] * np.eye(len(curves.rest))  # one at a time
    mapped = np.diagonal(curves.demand(curves.rest + moves), axis1=1, axis2=2).T.tolist()
    inputs = tuple(
        replace(
            signal, min=low, max=high, neutral=rest, max_rate=signal.max_rate * (high - low) / (signal.max - signal.min)
        )
        if signal.controlled
        else signal
        for signal, (low, high, rest) in zip(vehicle.inputs, mapped, strict=True)
    )
    return replace(vehicle, inputs=inputs)
