"""Prediction errors on many kinds of recording, beside a linear model's and those of holding the last value."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..arrays import rms
from ..errors import InputError, suggest
from ..learning.train import train
from ..learning.verify.evaluation import evaluate, free_run
from ..reports.text import table
from ..vehicle import Vehicle
from .cases import fossen, pool, recorded, simulated
from .cases.case import Case, Unavailable

VAN_DER_POL = "van_der_pol"  # the paper's row, which has a table of its own
HEADER = ["row", "signal", "horizon", "model", "linear", "hold", "linear / model", "lifted size", "delay"]


@dataclass(frozen=True)
class Row:
    """`cases` takes the folder that the option `flag` names, or nothing if there is no such option."""

    cases: Callable[..., Iterable[Case]]
    flag: str | None = None


def all_rows(seeds: int) -> dict[str, Row]:
    return {
        "remus_steps": Row(partial(fossen.remus_steps, seeds=seeds), "fossen"),
        "remus_missions": Row(fossen.remus_missions, "fossen"),
        "otter_mixed": Row(fossen.otter_mixed, "fossen"),
        "ardusub": Row(recorded.ardusub, "logs"),
        "blueboat": Row(recorded.blueboat, "blueboat"),
        "tanker": Row(recorded.tanker, "tanker"),
        "astern": Row(simulated.astern),
        "drag": Row(simulated.drag),
        "pool": Row(pool.pool, "pool"),
        "short_rov": Row(simulated.short_rov),
        "short_ardusub": Row(recorded.short_ardusub, "logs"),
        "gliders": Row(recorded.gliders, "logs"),
        "tanks": Row(recorded.tanks, "logs"),
    }


def choose_rows(only: Sequence[str], seeds: int) -> dict[str, Row]:
    """Return the rows that are named, or all if none is."""
    rows = all_rows(seeds)
    for name in only:
        if name not in (known := [*rows, VAN_DER_POL]):
            raise InputError(f"--only: '{name}' is not a row of the table. {suggest(name, known)}")
    return {name: row for name, row in rows.items() if name in only or not only}


def reproduce_rows(rows: Mapping[str, Row], folders: Mapping[str, Path | None], say: Callable[[str], None]) -> str:
    """Return the table, and the reason for each row that was skipped. `folders` has each option's folder."""
    lines, skipped = list[list[object]](), list[str]()
    for name, row in rows.items():
        try:
            for case in _cases(row, folders):
                say(f"{case.name}: training")
                lines += score(case)
        except (Unavailable, InputError) as reason:
            skipped.append(f"skipped {name}: {reason}")
    parts = ["RMS errors on held-out data, in each signal's unit", table([HEADER, *lines])] if lines else []
    return "\n".join([*parts, *skipped])


def score(case: Case) -> list[list[object]]:
    """Train a case's model, and return a line of the table for each of its signals."""
    vehicle = Vehicle.parse(case.vehicle, case.name)
    model = train(vehicle, case.train, case.seed).model
    comparison = evaluate(model, case.test, case.steps) if case.steps else free_run(model, case.test)
    by_step = [comparison.errors(method) for method in ("relifted", "linear", "hold")]
    errors = [error[-1] if case.steps else rms(error, axis=0) for error in by_step]
    horizon = f"{case.steps * vehicle.period:g} s" if case.steps else "free run"
    structure = model.lifting.size, f"{model.memory.delay * vehicle.period:g} s"
    lines: list[list[object]] = []
    for index, state in enumerate(vehicle.states):
        if state.name in case.signals:
            ours, linear, hold = (float(error[index]) for error in errors)
            signal, ratio = f"{state.name} ({state.unit})", linear / ours if ours else "-"
            lines.append([case.name, signal, horizon, ours, linear, hold, ratio, *structure])
    return lines


def _cases(row: Row, folders: Mapping[str, Path | None]) -> Iterable[Case]:
    if row.flag is None:
        return row.cases()
    if (folder := folders.get(row.flag)) is None:
        raise Unavailable(f"name its folder with --{row.flag}")
    if not folder.is_dir():
        raise Unavailable(f"--{row.flag}: {folder} is not a folder")
    return row.cases(folder)
