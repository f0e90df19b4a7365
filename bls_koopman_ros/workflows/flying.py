"""`fly`: the MAVLink driver, the controller and a recorder, each in a process, and the pilot's desk in this one."""

import re
import shlex
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass
from pathlib import Path

from ..ardupilot.driver import require_autopilot
from ..ardupilot.link import read_key
from ..ardupilot.transports import is_serial, open_transport
from ..control.controller import Controller
from ..errors import InputError
from ..flight.control.control import Task
from ..flight.crew import CONTROLLER, DRIVER, RECORDER
from ..flight.desk.desk import Desk
from ..flight.desk.gamepad import Gamepad
from ..flight.desk.screen import Screen
from ..flight.driving import Connection
from ..flight.piped.crew import PipedCrew, require_no_other_topics
from ..koopman.verdict import recall
from ..learning.verify.readiness import cannot_hold
from ..nodes.common.runtime.claim import claim
from ..nodes.common.runtime.process import has_ros
from ..recordings.writer import check_new
from ..signals import noting_endings
from ..vehicle.autopilots import ARDUSUB
from . import checking
from .debriefing import debrief
from .demos import controller_parameters
from .ros_crew import RosCrew


@dataclass(frozen=True)
class Flight:
    """The command's arguments."""

    model: Path
    vehicle: Path
    connection: Connection
    setpoints: dict[str, float]
    task: Task
    folder: Path
    namespace: str = "/"
    gamepad: bool = False


def run_flight(flight: Flight, say: Callable[[str], None]) -> None:
    """Fly until an ending signal. The driver is ended first, so that it hands back while all else still runs."""
    task, connection, namespace = flight.task, flight.connection, "/" + flight.namespace.strip("/")
    path = Path(task.path) if task.path else None
    controller, parameters = controller_parameters(flight.model, flight.vehicle, flight.setpoints, path)
    _require_possible(flight, controller, namespace)
    with ExitStack() as stack:
        gamepad = stack.enter_context(closing(Gamepad())) if flight.gamepad else None
        if not (task.shadow or task.force):
            _require_ready(controller, say, bool(task.explore), bool(flight.setpoints))
        controller.explore(task.explore, task.explore_radius)
        _require_reachable(connection)
        check_new(flight.folder / "bag")
        is_ending, screen = stack.enter_context(noting_endings()), Screen()
        stack.callback(screen.close)
        judged = {"vehicle": flight.vehicle, "shadow": task.shadow, "force": True}
        with (RosCrew if has_ros() else PipedCrew)(namespace, screen.tell) as crew:
            crew.start(RECORDER, {"vehicle": flight.vehicle, "output": flight.folder / "bag"})
            crew.start(CONTROLLER, parameters | asdict(task) | judged)
            crew.start(DRIVER, asdict(connection) | {"signing_key": connection.signing_key or ""} | judged)
            desk = Desk(crew.port, controller, flight.setpoints, screen, task.shadow, gamepad)
            stack.callback(desk.close)
            crew.run(until=is_ending)
    if task.shadow:
        say(desk.console.summary())
    else:
        try:
            say(debrief(flight.folder, controller.vehicle))
            words = [
                "bls-koopman",
                "review",
                str(flight.folder),
                "--vehicle",
                str(flight.vehicle),
                "--report",
                "r.html",
            ]
            say(f"For plots: {subprocess.list2cmdline(words) if sys.platform == 'win32' else shlex.join(words)}")
        except InputError as error:
            say(f"no summary: {error}")


def _require_possible(flight: Flight, controller: Controller, namespace: str) -> None:
    """Refuse here what a part would refuse, so that an error comes once and before anything starts."""
    vehicle, task = controller.vehicle, flight.task
    require_autopilot(vehicle)
    vehicle.require_track()
    if task.path and vehicle.autopilot == ARDUSUB and "north" not in vehicle.controller.track:
        raise InputError(
            f"{flight.vehicle}: controller.track: to follow a path, an ROV must hold position. Add 'north: 1, east: 1'."
        )
    if not re.fullmatch(r"/|(/[A-Za-z_]\w{0,30}){1,2}", namespace, re.ASCII):
        raise InputError(f"--namespace: '{namespace}' is not a ROS name. Give letters, digits and '_', as in rov2.")
    if has_ros():
        claim(namespace, "give this one its own, as in --namespace rov2").close()  # the driver holds it
    else:
        require_no_other_topics(vehicle)
    if task.explore and (task.shadow or task.path):
        other = "--shadow" if task.shadow else "--path"
        raise InputError(f"--explore holds the vehicle in one place. Leave out {other}.")
    if flight.gamepad and task.shadow:
        raise InputError("--shadow sends nothing, so the gamepad could not drive. Leave out one of the two.")


def _require_reachable(connection: Connection) -> None:
    if connection.signing_key:
        read_key(Path(connection.signing_key))
    if not is_serial(connection.link):  # opening a serial port can restart the board
        open_transport(connection.link).close()


def _require_ready(controller: Controller, say: Callable[[str], None], explores: bool, moves: bool) -> None:
    """A model that is not ready may still explore, where it is engaged. It `moves` only if it passes whole steps."""
    ready, line = recall(controller.model.provenance, controller.vehicle)
    if ready is None:
        say("checking the model with these settings")
        verdict = checking.check(controller.model, controller.vehicle, (), ())
        ready, line = verdict.ready, verdict.line
    if not ready and explores:
        say("the model is not ready; checking that it can hold the vehicle")
        if cause := cannot_hold(controller.model, controller.vehicle):
            raise InputError(f"{controller.model.source} may not explore: {cause}. It is {line}")
        if moves and (cause := cannot_hold(controller.model, controller.vehicle, 1.0)):
            raise InputError(f"--setpoint: after a large step, {cause}. Leave it out, and engage where it may explore.")
    elif not ready:
        raise InputError(f"{controller.model.source} is {line} Watch it with --shadow, or fly it anyway with --force.")
