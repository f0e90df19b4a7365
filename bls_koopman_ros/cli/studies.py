"""The verbs reproduce and bench."""

import platform
from argparse import Namespace
from os import cpu_count

from threadpoolctl import threadpool_limits

from ..errors import InputError, suggest
from ..nodes.common.process import require_ros
from ..studies.auv_missions import reproduce_auv
from ..studies.bench import BENCHMARKS
from ..studies.dsrv_steps import reproduce_dsrv
from ..studies.fleet import FLEET, reproduce_fleet
from ..studies.paper_dive import reproduce_dive
from ..studies.prediction import reproduce_prediction
from ..studies.rov_steps import reproduce_rov
from .main import say


def reproduce(options: Namespace) -> None:
    folder, study = options.output, options.study
    folder.mkdir(parents=True, exist_ok=True)
    if study in ("paper", "prediction"):
        say(reproduce_prediction(folder, options.seeds, options.runs, say) + "\n")
    with threadpool_limits(1, "blas"):
        if study in ("paper", "dive"):
            say(reproduce_dive(folder, options.runs))
        if study in ("dsrv", "auv"):
            say((reproduce_dsrv if study == "dsrv" else reproduce_auv)(folder, options.seeds, options.trials, say))
        if study == "rov":
            say(reproduce_rov(folder, options.seeds, options.trials, say))
        if study == "fleet":
            for name in set(options.only) - set(FLEET):
                raise InputError(f"--only: '{name}' is not in the fleet. {suggest(name, FLEET)}")
            say(reproduce_fleet(options.seeds, options.only, say))
            return
    say(f"the figures are in {folder}")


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
