"""The vehicle as the estimator and the planner see it: with each input's limits on its effect, not its command."""

from dataclasses import replace

import numpy as np

from ..koopman.model import KoopmanModel
from ..vehicle import Vehicle


def in_effects(model: KoopmanModel, vehicle: Vehicle) -> Vehicle:
    """A rate limit goes by the curve's mean slope. The supervisor holds the true one."""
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
