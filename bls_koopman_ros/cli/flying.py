"""The verbs fly and stand-in."""

from argparse import Namespace
from contextlib import suppress

from ..errors import InputError
from ..workflows.flying import Connection, run_flight
from .main import output_folder, say


def fly(options: Namespace) -> None:
    connection = Connection(options.link, options.system_id, options.signing_key)
    with suppress(KeyboardInterrupt):
        files, folder = (options.model, options.vehicle), output_folder(options, "flight")
        choices = options.shadow, options.force, options.path, options.namespace, options.reach
        exploring = options.explore, options.explore_radius
        run_flight(*files, connection, dict(options.setpoint), folder, say, *choices, exploring)


def stand_in(options: Namespace) -> None:
    from ..simulation.stand_in import serve, write_log  # CasADi, which flying does without

    if bool(options.link) == bool(options.log):
        raise InputError("give either --log, to write a telemetry log, or --link, to be flown.")
    if options.log:
        write_log(options.log, options.duration or 1200, options.seed)
        say(f"wrote {options.log}")
        return
    with suppress(KeyboardInterrupt):
        serve(options.link, options.duration or 1e6, options.seed, say)
