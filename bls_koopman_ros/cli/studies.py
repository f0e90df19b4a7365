"""The verbs reproduce and bench."""

import platform
from argparse import Namespace
from os import cpu_count
from pathlib import Path

from threadpoolctl import threadpool_limits

from ..errors import InputError, suggest
from ..nodes.common.runtime.process import require_ros
from ..studies.auv_missions import reproduce_auv
from ..studies.bench import BENCHMARKS
from ..studies.cases.case import Unavailable
from ..studies.cases.fossen import module
from ..studies.changed_vehicles import reproduce_adapt
from ..studies.dsrv_steps import reproduce_dsrv
from ..studies.exploring import reproduce_explore
from ..studies.firmware.comparison import reproduce_ardupilot
from ..studies.fleet import reproduce_fleet
from ..studies.paper_dive import reproduce_dive
from ..studies.prediction import reproduce_prediction
from ..studies.prediction_table import VAN_DER_POL, choose_rows, reproduce_rows
from ..studies.recipes import reproduce_recipes
from ..studies.rov_steps import reproduce_rov
from ..studies.survey import reproduce_survey
from .main import FOLDERS, say


def reproduce(options: Namespace) -> None:
    folder, study = options.output, options.study
    if study == "prediction":
        _prediction(options)
        return
    folder.mkdir(parents=True, exist_ok=True)
    if study == "paper":
        say(reproduce_prediction(folder, options.seeds, options.runs, say) + "\n")
    with threadpool_limits(1, "blas"):
        if study in ("paper", "dive"):
            say(reproduce_dive(folder, options.runs))
        if study in ("dsrv", "auv"):
            say((reproduce_dsrv if study == "dsrv" else reproduce_auv)(folder, options.seeds, options.trials, say))
        if study == "survey":
            say(reproduce_survey(folder, options.seeds, options.only, _fossen(options), say, options.ardupilot))
        if study == "rov":
            say(reproduce_rov(folder, options.seeds, options.trials, say))
        if study == "fleet":
            say(reproduce_fleet(options.seeds, options.only, say, _fossen(options)))
            return
        if study == "recipes":
            say(reproduce_recipes(options.seeds, options.only, _fossen(options), say))
            return
        if study == "ardupilot":
            say(reproduce_ardupilot(options.ardupilot, folder, options.seeds, options.only, say))
            return
        if study == "explore":
            say(reproduce_explore(options.ardupilot, _fossen(options), folder, options.seeds, options.only, say))
            return
        if study == "adapt":
            say(reproduce_adapt(options.seeds, options.only, _fossen(options), say))
            return
    say(f"the figures are in {folder}")


def _fossen(options: Namespace) -> Path | None:
    try:
        if options.fossen:
            module(options.fossen, "vehicles")
    except Unavailable as error:
        raise InputError(f"--fossen: {error}. Name a copy of cybergalactic/PythonVehicleSimulator.") from None
    return options.fossen


def _prediction(options: Namespace) -> None:
    rows = choose_rows(options.only, options.seeds)
    if not options.only or VAN_DER_POL in options.only:
        options.output.mkdir(parents=True, exist_ok=True)
        say(reproduce_prediction(options.output, options.seeds, options.runs, say))
        say(f"the figures are in {options.output}\n")
    if rows:
        with threadpool_limits(1, "blas"):
            say(reproduce_rows(rows, {flag: getattr(options, flag) for flag in FOLDERS}, say))


def bench(options: Namespace) -> None:
    for name in set(options.names) - set(BENCHMARKS):
        raise InputError(f"'{name}' is not a benchmark. {suggest(name, BENCHMARKS)}")
    say(f"{platform.machine()}, {cpu_count()} cores, Python {platform.python_version()}")
    for name in options.names or list(BENCHMARKS)[:6]:
        say(f"\n{name}")
        if name in ("latency", "startup") and not options.names:
            try:
                require_ros()
            except InputError as error:
                say(f"skipped: {error}")
                continue
        say(BENCHMARKS[name](options.duration))
