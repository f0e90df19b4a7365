"""`reproduce recipes`: from the paper's own recipe to the default, a part at a time, on the same data and missions."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from ..control.controller import Controller
from ..learning.train import train
from ..learning.verify.evaluation import evaluate
from ..reports.text import table
from ..simulation.presets import PRESETS
from ..vehicle import Vehicle
from .fleet import WATER, errors_of, fleet, preset_for, recording, require_in_fleet, result_of
from .workers import workers

USUAL = ("dsrv", "auv", "boat", "fossen_remus100", "fossen_otter")  # the lifted predictor cannot hold a position
KINDS = ("steps", WATER)
EFFORT = 0.1  # the paper's R, here on an input's share of its half range
Row = tuple[str, float, float]  # the recipe, its error of prediction, and that of its flight


def as_in_the_paper(vehicle: Vehicle, horizon: int) -> Vehicle:
    """Return a vehicle under the paper's controller. Its 20 steps are for its own dive, so the horizon is given."""
    effort = {one.name: EFFORT / ((one.max - one.min) / 2) ** 2 for one in vehicle.controlled}
    return vehicle.with_settings(predictor="lifted", horizon=horizon, effort=effort)


def trial(name: str, kind: str, seed: int, fossen: Path | None) -> list[Row]:
    """Errors are the worst tracked signal's: over that of holding the last value, and over the autopilot's."""
    preset = preset_for(name, kind, fossen)
    vehicle, (run, unseen) = preset.vehicle(), (recording(preset, kind, own) for own in (seed, 2000 + seed))
    random_nodes = replace(vehicle, model=PRESETS["dsrv_paper"].vehicle().model)
    paper, default = (train(each, [run], seed) for each in (random_nodes, vehicle))
    horizon, stock = Controller(default.model, vehicle).tuning.horizon, errors_of(preset, None, seed)
    tracked, rows = [state.name in vehicle.controller.track for state in vehicle.states], []
    for title, training, flown in (
        ("the paper's model and controller", paper, as_in_the_paper(vehicle, horizon)),
        ("its model, relifted and tuned", paper, vehicle),
        ("the default model, lifted once", default, vehicle.with_settings(predictor="lifted")),
        ("the default", default, vehicle),
    ):
        predicted = evaluate(training.model, [unseen]).relative(flown.controller.predictor)[tracked].max()
        rows.append((title, float(predicted), max(result_of(preset, training, seed, flown, stock).errors.values())))
    return rows


def reproduce_recipes(seeds: int, names: Sequence[str], fossen: Path | None, say: Callable[[str], None]) -> str:
    """Return the table, with the median of the seeds in each cell."""
    require_in_fleet(names, fossen)
    cases = list(product(names or [name for name in USUAL if name in fleet(fossen)], KINDS))
    rows: list[list[object]] = [["vehicle", "recording", "recipe", "prediction / holding's", "error / autopilot's"]]
    with workers() as pool:
        futures = [[pool.submit(trial, *case, seed, fossen) for seed in range(seeds)] for case in cases]
        for case, group in zip(cases, futures, strict=True):
            for same in zip(*(future.result() for future in group), strict=True):
                rows.append([*case, same[0][0], *np.median([row[1:] for row in same], axis=0).tolist()])
            say(f"{', '.join(case)}: done")
    return table(rows)
