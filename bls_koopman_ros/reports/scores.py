"""A model's kinds of term, and its errors beside its baselines, in words and rows."""

from collections.abc import Sequence

import numpy as np

from ..arrays import rms
from ..koopman.lifting import QUADRATIC
from ..koopman.model import KoopmanModel
from ..learning.data.episodes import Episode
from ..learning.data.scores import Comparison
from ..learning.verify.effects import input_effects
from ..vehicle import State, Vehicle
from .terms import bent
from .text import counted

METHODS = {
    "relifted": "model (relifted)",
    "lifted": "model (lifted)",
    "linear": "linear model",
    "hold": "hold last value",
}
_WORDS = {("depth", True): ", deeper", ("depth", False): ", shallower"}


def describe(model: KoopmanModel) -> str:
    """Name each kind of term that the model has."""
    lifting, memory, curved = model.lifting, model.memory, bent(model.curves)
    kinds = ["linear terms"]
    if len(lifting.angles):
        kinds.append(f"sine and cosine of {', '.join(model.state_names[index] for index in lifting.angles)}")
    lags = (len(memory.input_lags), "input lag"), (len(memory.state_lags), "state lag")
    if filters := " and ".join(counted(count, noun) for count, noun in lags if count):
        kinds.append(f"memory of {filters}")
    if memory.delay:
        kinds.append(f"input delay {memory.delay * model.period:g} s")
    if curved.any():
        mixed = np.count_nonzero(curved & model.curves.shared)
        kinds.append(counted(int(curved.sum()), "input curve") + f", {mixed} of them behind a mixer" * bool(mixed))
    if lifting.products:
        kinds.append(counted(len(lifting.products), "physical product"))
    if lifting.random_nodes and lifting.activation == QUADRATIC:
        kinds.append(f"second-order terms, as {counted(lifting.random_nodes, 'node')}")
    elif lifting.random_nodes:
        layers = f"{lifting.features} feature, {lifting.random_nodes - lifting.features} enhancement"
        kinds.append(f"{counted(lifting.random_nodes, 'random node')} ({layers}, {lifting.activation})")
    kinds[0] += " only" * (len(kinds) == 1)
    return "; ".join([*kinds, *["positions in body axes"] * bool(model.plane), f"lifted size {lifting.size}"])


def gain_rows(model: KoopmanModel) -> tuple[str, list[list[object]]] | None:
    """Return a title and a table of states by kinds of term, if the model's provenance holds any such figures."""
    stored = model.provenance.get("gains")
    columns = {
        kind: [_share(shares.get(name)) for name in model.state_names]
        for kind, shares in (stored.items() if isinstance(stored, dict) else ())
        if isinstance(shares, dict)
    }
    columns = {kind: cells for kind, cells in columns.items() if set(cells) != {"-"}}
    if not columns:
        return None
    rows: list[list[object]] = [["state", *columns], *map(list, zip(model.state_names, *columns.values(), strict=True))]
    return "Held-out error with each kind of term, as a share of that without it", rows


def _share(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 1e6:
        return "-"
    return f"{value:.0%}" if value >= 0.095 else f"{100 * value:.2g}%"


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


def effect_rows(
    model: KoopmanModel, vehicle: Vehicle, episodes: Sequence[Episode] = ()
) -> tuple[str, list[list[object]]]:
    """Return a title and a table of inputs by tracked signals, or by the first few states if none is tracked."""
    ahead = int(model.provenance.get("horizon", 40))
    shown = [state for state in vehicle.states if state.name in vehicle.controller.track] or vehicle.states[:5]
    columns, tied = [vehicle.states.index(state) for state in shown], model.idle.rows[~model.idle.alone].any(axis=0)
    rows: list[list[object]] = [["input", "raised by", *(state.name for state in shown)]]
    for together in (False, True) if tied.any() else (False,):
        found = input_effects(model, ahead, episodes, together)
        moves, doubts = found.moves[:, columns], found.uncertainty[:, columns]
        slight = 0.1 * np.max(np.abs(moves) * found.known[:, columns], axis=0)
        for index in np.flatnonzero(tied | (not together)):
            signal, texts = vehicle.inputs[index], map(_effect, shown, moves[index], doubts[index], slight)
            nudge = f"{float(f'{found.nudges[index]:.2g}'):g} {signal.unit}".strip()
            rows.append([f"{signal.name}, with those tied to it" if together else signal.name, nudge, *texts])
    return (
        f"What each input does in {ahead * model.period:g} s ('-' is little, and '?' is more than the data can tell)",
        rows,
    )


def _effect(state: State, move: float, doubt: float, slight: float) -> str:
    if abs(move) <= slight and doubt <= 3 * slight:
        return "-"
    if not abs(move) > doubt:
        return "?"
    return f"{move:+.2g} +/- {doubt:.1g} {state.unit}".strip() + _WORDS.get((state.name, move > 0), "")
