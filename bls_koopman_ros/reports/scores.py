"""A model's errors beside its baselines, in words and rows."""

from ..arrays import rms
from ..koopman.model import KoopmanModel
from ..learning.validation import Comparison
from ..vehicle import Vehicle

METHODS = {
    "relifted": "model (relifted)",
    "lifted": "model (lifted)",
    "linear": "linear model",
    "hold": "hold last value",
}


def describe(model: KoopmanModel) -> str:
    """Say what was built."""
    lifting, memory = model.lifting, model.memory
    nodes = f"{lifting.features + 1} feature and {lifting.nodes - lifting.features} enhancement nodes"
    nodes = f"{nodes} ({lifting.activation})" if lifting.nodes else "linear, with no nodes"
    lags = f"{len(memory.input_lags)} input lags, {len(memory.state_lags)} state lags"
    return f"{nodes}; {lags}, input delay {memory.delay * model.period:g} s; lifted size {lifting.size}"


def score_rows(comparison: Comparison, vehicle: Vehicle, whole: bool = False) -> tuple[str, list[list[object]]]:
    """Return a title and a table of each state's RMS error at the horizon's end, or over the `whole` of it."""
    count, steps, _ = comparison.windows.states.shape
    errors = [rms(comparison.errors(method), axis=0) if whole else comparison.errors(method)[-1] for method in METHODS]
    rows: list[list[object]] = [["state", "unit", *METHODS.values()]]
    rows += [
        [state.name, state.unit, *(float(error[index]) for error in errors)]
        for index, state in enumerate(vehicle.states)
    ]
    span = f"{steps * vehicle.period:g} s"
    return (
        f"RMS error over a free run of {span}" if whole else f"RMS error {span} ahead ({steps} steps, {count} starts)"
    ), rows
