"""Setpoints that cannot be meant, for a craft under ArduPilot, whose signals and their units are known."""

import math

import numpy as np

from ...errors import InputError
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from .waypoints import Waypoints

RATED_DEPTH = 100.0  # m, of a BlueROV2's standard enclosure
FURTHEST = 10_000.0  # m from the origin, where the vehicle was switched on
FASTEST = 2.0  # times the most that was recorded of any other signal


def require_plausible(model: KoopmanModel, vehicle: Vehicle, name: str, value: float, last: float = 0.0) -> None:
    """Refuse a slip of the finger or of the unit. A state's own `min` and `max` are the owner's word, and stand."""
    state = vehicle.states[index := model.state_names.index(name)]
    if not vehicle.supplies(state):
        return
    refused, recorded = (
        f"setpoint {name}={value:g} refused",
        max(model.statistics.high[index], -model.statistics.low[index]),
    )
    if state.wraps:
        if abs(value) > math.tau + 0.01 and abs(value - last) > math.pi:  # a program may count on past a turn
            raise InputError(f"{refused}: it is over a whole turn. Give radians, or write {name}={value:g}deg.")
        return
    most = max(RATED_DEPTH, recorded) if name == "depth" else FURTHEST if state.invariant else FASTEST * recorded
    if name == "depth" and value < 0 and math.isinf(state.min):
        raise InputError(f"{refused}: that is above the water. Depth is positive downward, in metres.")
    key, stated = ("max", state.max) if value > 0 else ("min", state.min)
    if abs(value) > most and math.isinf(stated):
        raise InputError(
            f"{refused}: it is beyond {most:.4g} {state.unit}. If it is meant, allow it in {vehicle.source}, as in "
            f"'{name}: {{{key}: {value:g}}}' under 'states'."
        )


def require_plausible_path(model: KoopmanModel, vehicle: Vehicle, path: Waypoints) -> None:
    """The same for a path's values and speeds. Its places have a `reach` of their own."""
    steers = "speed" in vehicle.controller.track and not vehicle.tracks_position
    for name, values in [*path.values.items(), *[("speed", path.speeds)] * steers]:
        for value in set(values[np.isfinite(values)].tolist()):
            require_plausible(model, vehicle, name, value)
