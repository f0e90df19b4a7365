"""What to do about a model that is not ready. A change of settings is named only after trial flights have tried it."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...control.controller import Controller
from ...errors import InputError
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle, names
from ...vehicle.settings import ControllerSettings
from ..preprocess.input_subspace import describe_idle, listed

ENOUGH = 6000  # steps of a recording with steps in it
TUNING = ("horizon", "effort", "smoothing", "predictor", "observer", "delay", "dither", "adapt", "level")


def minutes(model: KoopmanModel, steps: float) -> str:
    return f"{max(2, round(steps * model.period / 60))} minutes"


def add_steps(model: KoopmanModel, vehicle: Vehicle) -> str:
    """Name the recording with added steps that would help, or nothing if the inputs that matter already had them."""
    idle = [model.input_names[index] for index in np.nonzero(model.idle.rows[model.idle.alone])[1]]
    excited = model.provenance.get("excited", [])
    calm = [name for name in names(vehicle.controlled) if name not in excited and name not in idle]
    if not calm:
        return ""
    if vehicle.autopilot:  # whose owner has a joystick, and no launch file
        return f"record {minutes(model, ENOUGH)} in MANUAL, and work each stick in steps of a second or two"
    return f"record {minutes(model, ENOUGH)} with steps added to {listed(calm)}, as passthrough.launch.py does"


def more_data(model: KoopmanModel, vehicle: Vehicle) -> str:
    """Name the recording that would pin the model down: one with steps, or a longer one, unless it is long already."""
    steps = model.provenance.get("steps", 0)
    longer = f"go on recording in the same way, to {minutes(model, max(ENOUGH, 2 * steps))} in all"
    return add_steps(model, vehicle) or longer * (steps < 3 * ENOUGH)


def fewer_nodes(vehicle: Vehicle) -> str:
    if vehicle.model.feature_nodes or vehicle.model.enhancement_nodes:
        return "remove feature_nodes and enhancement_nodes from the vehicle file's model section, and train again"
    return "put 'max_nodes: 0' in the vehicle file's model section, and train again"


def for_trials(controller: Controller, on_rival: bool, passes: Callable[[Controller], bool]) -> str:
    """Return the mend for a failed trial flight. `passes` flies the trials again, with another controller."""
    model, vehicle = controller.model, controller.vehicle
    tracked = sum(map(bool, vehicle.controller.track.values()))
    if len(model.idle.rows) and len(vehicle.controlled) - len(model.idle.rows) < tracked:
        return f"move {', and '.join(describe_idle(model.idle, model, vehicle))}, for {minutes(model, ENOUGH / 2)}"
    for mend, changed in _changes(controller):
        try:
            if passes(Controller(model, changed)):
                return mend
        except InputError:
            continue
    if len(vehicle.controlled) < tracked:
        return "track no more signals than there are controlled inputs"
    short = model.provenance.get("steps", 0) < ENOUGH
    return more_data(model, vehicle) if on_rival or short else add_steps(model, vehicle)


def _changes(controller: Controller) -> Iterator[tuple[str, Vehicle]]:
    """Yield the vehicle file without some of its stated tuning."""
    vehicle, defaults = controller.vehicle, ControllerSettings()
    stated = {
        key: getattr(defaults, key) for key in TUNING if getattr(vehicle.controller, key) != getattr(defaults, key)
    }
    for keys in [*([key] for key in stated), list(stated)][: len(stated) + (len(stated) > 1)]:
        settings = replace(vehicle.controller, **{key: stated[key] for key in keys})
        yield f"remove {listed(keys)} from the vehicle file's controller section", replace(vehicle, controller=settings)
    if noisy := [state.name for state in vehicle.states if state.noise is not None]:
        states = tuple(replace(state, noise=None) for state in vehicle.states)
        yield f"remove 'noise' from {listed(noisy)}", replace(vehicle, states=states)
