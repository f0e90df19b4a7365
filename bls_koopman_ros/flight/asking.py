"""What may be asked of a controller by name: a tracked signal's setpoint, or a spare input's value."""

import math

from ..control.controller import Controller
from ..control.guidance.plausibility import require_plausible
from ..errors import InputError, suggest
from ..units import Degrees
from ..vehicle import Vehicle, names


def require_settable(controller: Controller, name: str) -> None:
    vehicle, choices = controller.vehicle, [*controller.vehicle.controller.track, *controller.spare.limits]
    if name in names(vehicle.controlled) and name not in choices:
        tracked = ", ".join(vehicle.controller.track)
        raise InputError(
            f"setpoint '{name}': this input is not spare, since it holds {tracked}. {suggest('', choices)}"
        )
    if name not in choices:
        raise InputError(f"setpoint '{name}': {vehicle.source} does not track it. {suggest(name, choices)}")


def require_meant(controller: Controller, name: str, value: float, last: float = 0.0) -> None:
    """Refuse a name that cannot be set, or a value that cannot be meant after the `last`."""
    require_settable(controller, name)
    if name in controller.vehicle.controller.track:
        require_plausible(controller.model, controller.vehicle, name, value, last)
    elif not (limits := controller.spare.limits[name])[0] - 1e-9 <= value <= limits[1] + 1e-9:
        raise InputError(
            f"setpoint {name}={value:g} refused: this input is flown from {limits[0]:.3g} to {limits[1]:.3g}. For "
            f"more, state its 'min' and 'max' in {controller.vehicle.source}."
        )


def in_si_units(vehicle: Vehicle, name: str, value: float) -> float:
    if not isinstance(value, Degrees):
        return value
    if not any(state.wraps or state.unit == "rad" for state in vehicle.states if state.name == name):
        raise InputError(f"setpoint '{name}': it is not an angle in radians. Leave out 'deg'.")
    return math.radians(value % 360 if abs(value) > 360 else value)
