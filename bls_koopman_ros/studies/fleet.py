"""Each simulated vehicle, learned from each kind of recording with only `track` given, beside its stock autopilot."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from ..arrays import Array, wrap
from ..control.controller import Controller
from ..errors import InputError, suggest
from ..learning.data.episodes import Episode
from ..learning.train import Training, train
from ..progress import bar
from ..reports.text import table
from ..simulation.conditions import HARBOUR, REAL_THRUSTERS, WINDY_HARBOUR
from ..simulation.flight import Pilot, fly, piloted_by
from ..simulation.missions import RECORDINGS, mission, record, routine_of
from ..simulation.presets import PRESETS, STUDIED, Preset
from ..vehicle import Vehicle
from .fossen_fleet import fossen_fleet
from .workers import workers

FLEET = {preset.name: preset for preset in (*PRESETS.values(), *STUDIED) if preset.routine}
LEGS = 3
POOR = {"a tenth as long": 0.1, "a thirtieth": 1 / 30}  # missions that try the verdict
COLOURED, CORRELATION = "missions, coloured noise", 5  # periods; a navigation filter's errors are of this kind
WATER = "missions, moving water"
FAILED = 2.0, 0.5, 5.0  # times the autopilot's error; m; degrees


@dataclass(frozen=True)
class Result:
    """`errors` are integrated, over the autopilot's. `held` is the worst miss in the last fifth of a leg."""

    errors: dict[str, float]
    held: dict[str, float]  # in degrees, for the heading
    ready: bool

    @property
    def failed(self) -> bool:
        far = any(not miss <= FAILED[1 + (name == "heading")] for name, miss in self.held.items())
        return far or not max(self.errors.values()) <= FAILED[0]


def errors_of(preset: Preset, pilot: Pilot | None, seed: int) -> dict[str, Array]:
    """Fly a new mission, by default under the autopilot. Return each position's and the heading's absolute errors."""
    duration, seed = LEGS * routine_of(preset).leg, 1000 + seed
    if pilot:
        flight = fly(preset.simulator(seed=seed), pilot, duration, mission(preset, seed))
    else:
        flight = record(preset, "missions", seed, duration)
    judged = [state for state in preset.vehicle().states if state.invariant and state.name in flight.reference]
    errors = {state.name: flight.error(state.name) for state in judged}
    errors |= {state.name: np.degrees(wrap(errors[state.name])) for state in judged if state.wraps}
    return {name: np.abs(error).reshape(LEGS, -1) for name, error in errors.items()}


def fleet(fossen: Path | None = None) -> dict[str, Preset]:
    """Return our vehicles, and Fossen's if a folder holds them."""
    return FLEET | (fossen_fleet(fossen) if fossen else {})


def require_in_fleet(names: Sequence[str], fossen: Path | None) -> None:
    for name in set(names) - set(fleet(fossen)):
        raise InputError(f"--only: '{name}' is not in the fleet. {suggest(name, fleet(fossen))}")


def preset_for(name: str, kind: str, fossen: Path | None = None) -> Preset:
    preset = fleet(fossen)[name]
    if kind == WATER:  # Fossen's vehicles list their fins among their motors, and those do not stall
        thrusters = REAL_THRUSTERS if name in FLEET else {}
        return preset.changed(thrusters | (HARBOUR if "depth" in preset.plant.states else WINDY_HARBOUR))
    return preset.changed({"noise_time": CORRELATION * preset.conditions.period}) if kind == COLOURED else preset


def recording(preset: Preset, kind: str, seed: int) -> Episode:
    duration = routine_of(preset).recording * POOR.get(kind, 1)
    return record(preset, kind if kind in RECORDINGS else "missions", seed, duration).episode(preset.vehicle())


def trial(name: str, kind: str, seed: int, fossen: Path | None = None) -> Result:
    """Record, train, and fly one mission beside the autopilot."""
    preset = preset_for(name, kind, fossen)
    return result_of(preset, train(preset.vehicle(), [recording(preset, kind, seed)], seed), seed)


def result_of(
    preset: Preset, training: Training, seed: int, vehicle: Vehicle | None = None, stock: dict[str, Array] | None = None
) -> Result:
    """Fly a model beside the autopilot. `stock` has that one's errors, if it has flown already."""
    vehicle, stock = vehicle or preset.vehicle(), stock or errors_of(preset, None, seed)
    try:
        ours = errors_of(preset, piloted_by(Controller(training.model, vehicle)), seed)
    except InputError:  # no controller can be built on it
        ours = {signal: np.inf + errors for signal, errors in stock.items()}
    return Result(
        {signal: float(errors.sum() / stock[signal].sum()) for signal, errors in ours.items()},
        {signal: float(errors[:, -errors.shape[1] // 5 :].max()) for signal, errors in ours.items()},
        training.verdict.ready,
    )


def reproduce_fleet(seeds: int, names: list[str], say: Callable[[str], None], fossen: Path | None = None) -> str:
    """Return the table, with the worst of the seeds in each cell, and the count of each kind of wrong verdict."""
    require_in_fleet(names, fossen)
    cases = list(product(names or fleet(fossen), (*RECORDINGS, COLOURED, WATER, *POOR)))
    rows: list[list[object]] = [["vehicle", "recording", "error / autopilot's", "held (m)", "held (deg)", "ready"]]
    everything, whole = list[Result](), list[Result]()
    for (name, kind), results in zip(cases, _run(cases, seeds, fossen), strict=True):
        everything += results
        whole += [result for result in results if kind not in POOR and not result.failed]
        worst = {signal: max(result.held[signal] for result in results) for signal in results[0].held}
        heading, errors = worst.pop("heading", "-"), [max(result.errors.values()) for result in results]
        ready = f"{sum(result.ready for result in results)} of {seeds}"
        rows.append(
            [name, kind, f"{min(errors):.2f} to {max(errors):.2f}", max(worst.values(), default="-"), heading, ready]
        )
        say(f"{name}, {kind}: done")
    unsafe, cautious = (sum(result.ready == result.failed == flag for result in everything) for flag in (True, False))
    counts = f"of {len(everything)} models, {unsafe} were ready and failed, and {cautious} were not ready and flew"
    ready_count = sum(result.ready for result in whole)
    return f"{table(rows)}\n{counts}\nof the {len(whole)} from whole recordings that flew, {ready_count} were ready"


def _run(cases: list[tuple[str, str]], seeds: int, fossen: Path | None) -> Iterator[list[Result]]:
    with workers() as pool, bar("fleet", len(cases)) as progress:
        futures = [[pool.submit(trial, *case, seed, fossen) for seed in range(seeds)] for case in cases]
        for group in futures:
            yield [future.result() for future in group]
            progress.update()
