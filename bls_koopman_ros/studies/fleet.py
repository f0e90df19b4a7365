"""Each simulated vehicle, learned from each kind of recording with only `track` given, beside its stock autopilot."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..arrays import Array, wrap
from ..control.controller import Controller
from ..errors import InputError
from ..learning.train import train
from ..progress import bar
from ..reports.text import table
from ..simulation.flight import Pilot, fly, piloted_by
from ..simulation.missions import RECORDINGS, mission, record, routine_of, stock_autopilot
from ..simulation.presets import PRESETS, STUDIED, Preset
from .workers import workers

FLEET = {preset.name: preset for preset in (*PRESETS.values(), *STUDIED) if preset.routine}
LEGS = 3
POOR = {"a tenth as long": 0.1, "a thirtieth": 1 / 30}  # missions that try the verdict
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


def errors_of(preset: Preset, pilot: Pilot, seed: int) -> dict[str, Array]:
    """Fly a new mission. Return each position's and the heading's absolute errors (legs, steps)."""
    duration, reference = LEGS * routine_of(preset).leg, mission(preset, 1000 + seed)
    flight = fly(preset.simulator(seed=1000 + seed), pilot, duration, reference)
    judged = [state for state in preset.vehicle().states if state.invariant and state.name in flight.reference]
    errors = {state.name: flight.error(state.name) for state in judged}
    errors |= {state.name: np.degrees(wrap(errors[state.name])) for state in judged if state.wraps}
    return {name: np.abs(error).reshape(LEGS, -1) for name, error in errors.items()}


def trial(name: str, kind: str, seed: int) -> Result:
    """Record, train, and fly one mission beside the autopilot."""
    preset = FLEET[name]
    vehicle, duration = preset.vehicle(), routine_of(preset).recording * POOR.get(kind, 1)
    flight = record(preset, "missions" if kind in POOR else kind, seed, duration)
    training, stock = train(vehicle, [flight.episode(vehicle)], seed), errors_of(preset, stock_autopilot(preset), seed)
    try:
        ours = errors_of(preset, piloted_by(Controller(training.model, vehicle)), seed)
    except InputError:  # no controller can be built on it
        ours = {signal: np.inf + errors for signal, errors in stock.items()}
    return Result(
        {signal: float(errors.sum() / stock[signal].sum()) for signal, errors in ours.items()},
        {signal: float(errors[:, -errors.shape[1] // 5 :].max()) for signal, errors in ours.items()},
        training.verdict.ready,
    )


def reproduce_fleet(seeds: int, names: list[str], say: Callable[[str], None]) -> str:
    """Return the table, with the worst of the seeds in each cell, and the count of each kind of wrong verdict."""
    cases = list(product(names or FLEET, (*RECORDINGS, *POOR)))
    rows: list[list[object]] = [["vehicle", "recording", "error / autopilot's", "held (m)", "held (deg)", "ready"]]
    everything = []
    for (name, kind), results in zip(cases, _run(cases, seeds), strict=True):
        everything += results
        worst = {signal: max(result.held[signal] for result in results) for signal in results[0].held}
        heading, errors = worst.pop("heading", "-"), [max(result.errors.values()) for result in results]
        ready = f"{sum(result.ready for result in results)} of {seeds}"
        rows.append(
            [name, kind, f"{min(errors):.2f} to {max(errors):.2f}", max(worst.values(), default="-"), heading, ready]
        )
        say(f"{name}, {kind}: done")
    unsafe, wary = (sum(result.ready == result.failed == flag for result in everything) for flag in (True, False))
    counts = f"of {len(everything)} models, {unsafe} were ready and failed, and {wary} were not ready and flew"
    return f"{table(rows)}\n{counts}"


def _run(cases: list[tuple[str, str]], seeds: int) -> Iterator[list[Result]]:
    with workers() as pool, bar("fleet", len(cases)) as progress:
        futures = [[pool.submit(trial, *case, seed) for seed in range(seeds)] for case in cases]
        for group in futures:
            yield [future.result() for future in group]
            progress.update()
