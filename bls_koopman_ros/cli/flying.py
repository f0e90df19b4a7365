"""The verbs fly and stand-in."""

from argparse import Namespace
from contextlib import suppress

from ..errors import InputError
from ..flight.control.control import Task
from ..flight.driving import Connection
from ..workflows.flying import Flight, run_flight
from .main import output_folder, say


def fly(options: Namespace) -> None:
    task = Task(
        shadow=options.shadow,
        path=str(options.path or ""),
        reach=options.reach,
        explore=options.explore,
        explore_radius=options.explore_radius,
        force=options.force,
    )
    connection = Connection(options.link, options.system_id, options.signing_key)
    folder, setpoints = output_folder(options, "flight"), dict(options.setpoint)
    flight = Flight(
        options.model, options.vehicle, connection, setpoints, task, folder, options.namespace, options.gamepad
    )
    with suppress(KeyboardInterrupt):
        run_flight(flight, say)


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
