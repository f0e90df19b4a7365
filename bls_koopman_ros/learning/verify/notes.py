"""Saying what the controller will and will not do with a model."""

from ...control.controller import Controller
from ...control.effects import near_the_log
from ...errors import InputError
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from ..preprocess.input_subspace import describe_idle, listed

SPARE = "No tracked signal needs such an input"
FED_BACK = "Such an input only ever answered the states, so the recording cannot tell its effect from feedback"


def controller_of(model: KoopmanModel, vehicle: Vehicle) -> Controller | None:
    """Return the controller, if there can be one. The verdict says why not."""
    try:
        return Controller(model, vehicle)
    except InputError:
        return None


def idle_notes(model: KoopmanModel, vehicle: Vehicle) -> list[str]:
    """Say which moves the controller will not make."""
    moves = describe_idle(model.idle, model, vehicle)
    return [f"the recording never moved {move}, so the controller will not either" for move in moves]


def flight_notes(controller: Controller) -> list[str]:
    """Say which inputs are not flown and why, how far the others go, and whether the tilts are known."""
    model, vehicle, allocation, notes = controller.model, controller.vehicle, controller.tuning.allocation, []
    own = [model.input_names.index(signal.name) for signal in vehicle.controlled]
    kinds: dict[str, list[str]] = {}
    for index, flown, narrowed in zip(own, allocation.flown, near_the_log(model, vehicle).controlled, strict=True):
        signal, coverage = vehicle.inputs[index], model.coverage
        where = "at neutral" if coverage.rested[index] else "as it cruised"
        if flown and narrowed != signal:
            notes.append(
                f"{signal.name} is kept from {narrowed.min:.2g} to {narrowed.max:.2g}, near its recorded range. "
                "Give it a min and a max to allow more"
            )
        elif not flown and coverage.least[index] < coverage.most[index]:
            why = SPARE if coverage.independent[index] else FED_BACK
            kinds.setdefault(f"not flown, and left {where}. {why}", []).append(signal.name)
    notes += [f"{listed(names)}: {text}" for text, names in kinds.items()]
    if allocation.eased and vehicle.tracks_position:
        tilts = listed([name for name, flag in zip(model.state_names, allocation.unseen, strict=True) if flag])
        notes.append(f"the autopilot hid how {tilts} move, so positions change slowly, and more slowly as they grow")
    return notes
