"""A model's errors beside its baselines, in words and rows."""

from ..arrays import rms
from ..koopman.lifting import QUADRATIC
from ..koopman.model import KoopmanModel
from ..learning.data.scores import Comparison
from ..learning.verify.warnings import effects
from ..vehicle import Vehicle

METHODS = {
    "relifted": "model (relifted)",
    "lifted": "model (lifted)",
    "linear": "linear model",
    "hold": "hold last value",
}
_WORDS = {("depth", True): ", deeper", ("depth", False): ", shallower"}


def describe(model: KoopmanModel) -> str:
    """Say what was built."""
    lifting, memory = model.lifting, model.memory
    nodes = f"{lifting.features + 1} feature and {lifting.nodes - lifting.features} enhancement nodes"
    nodes = f"{nodes} ({lifting.activation})" if lifting.nodes else "linear, with no nodes"
    if lifting.activation == QUADRATIC and lifting.nodes:
        nodes = f"second-order terms, as {lifting.nodes} nodes"
    if model.curves:
        nodes += f"; curves of {len(model.curves.mixer)} thrusters" + " behind a mixer" * bool(
            model.curves.shared.any()
        )
    nodes += "; positions in body axes" * bool(model.plane)
    lags = f"{len(memory.input_lags)} input lags, {len(memory.state_lags)} state lags"
    return f"{nodes}; {lags}, input delay {memory.delay * model.period:g} s; lifted size {lifting.size}"


def score_rows(comparison: Comparison, vehicle: Vehicle, whole: bool = False) -> tuple[str, list[list[object]]]:
    """Return a title and a table of each state's RMS error at the horizon's end, or over the `whole` of it."""
    count, steps = len(comparison.states), comparison.horizon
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


def effect_rows(model: KoopmanModel, vehicle: Vehicle) -> tuple[str, list[list[object]]]:
    """Return a title and a table of inputs by tracked signals, or by the first few states if none is tracked."""
    ahead = int(model.provenance.get("horizon", 40))
    shown = [state for state in vehicle.states if state.name in vehicle.controller.track] or vehicle.states[:5]
    nudges, moves = effects(model, ahead)
    moves = moves[:, [vehicle.states.index(state) for state in shown]]
    rows: list[list[object]] = [["input", "raised by", *(state.name for state in shown)]]
    for signal, nudge, row in zip(vehicle.inputs, nudges, moves, strict=True):
        cells = [
            f"{move:+.2g} {state.unit}".strip() + _WORDS.get((state.name, move > 0), "") if clear else "-"
            for state, move, clear in zip(shown, row, abs(row) > 0.1 * abs(moves).max(axis=0), strict=True)
        ]
        rows.append([signal.name, f"{nudge:.2g} {signal.unit}".strip(), *cells])
    return f"What each input does in {ahead * model.period:g} s", rows
