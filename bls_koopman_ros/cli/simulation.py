"""The verbs collect, dive and replay."""

from argparse import Namespace
from contextlib import suppress

from ..errors import InputError
from ..files import shipped
from ..simulation.presets import PRESETS
from ..workflows.collection import collect_excited, collect_paper
from ..workflows.demos import run_dive, run_replay
from .main import output_folder, say


def collect(options: Namespace) -> None:
    if options.sim == "dsrv_paper":
        if options.duration or options.set or options.kind:
            raise InputError(
                "--duration, --set and --kind are for the other simulators. The paper's data takes --runs."
            )
        collect_paper(options.output, options.runs or 500, seed=options.seed)
    elif options.runs:
        raise InputError("--runs is for the paper's data. With another --sim, give --duration.")
    else:
        say(
            collect_excited(
                options.output,
                PRESETS[options.sim],
                options.duration or 1200,
                options.seed,
                dict(options.set),
                options.kind or "steps",
            )
        )
    say(f"wrote {options.output}")


def dive(options: Namespace) -> None:
    folder, setpoints = output_folder(options, "dive"), dict(options.setpoint)
    if options.depth is not None:
        setpoints = {"depth": options.depth, **setpoints}
    preset = PRESETS[options.sim].changed({**dict(options.set), "seed": options.seed})
    files = options.model or preset.model_path, options.vehicle or preset.vehicle_path
    if options.path and options.sim == "auv" and not (options.model or options.vehicle):
        files = shipped("models/auv_survey.npz"), shipped("config/auv_survey.yaml")  # these have a position
    with suppress(KeyboardInterrupt):
        duration, real_time = options.duration, options.real_time
        say(run_dive(preset, *files, setpoints, duration, real_time, folder, options.path, options.explore))
        say(f"wrote bag/, dive.png and summary.txt in {folder}")


def replay(options: Namespace) -> None:
    with suppress(KeyboardInterrupt):
        run_replay(
            options.bag, options.model, options.vehicle, dict(options.setpoint), output_folder(options, "replay")
        )
