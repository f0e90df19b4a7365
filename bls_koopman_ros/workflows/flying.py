"""`fly`: the MAVLink driver, the controller, a recorder and a status line, as nodes on the user's ROS domain."""

import math
import re
import shlex
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..ardupilot.driver import require_autopilot
from ..ardupilot.link import read_key
from ..ardupilot.transports import open_transport
from ..control.controller import Controller
from ..control.exploration.circling import RADIUS
from ..control.guidance.waypoints import REACH
from ..errors import InputError
from ..koopman.verdict import recall
from ..learning.verify.readiness import cannot_hold
from ..nodes.common.runtime.claim import claim
from ..recordings.writer import check_new
from ..signals import suspending_as_interrupt
from ..vehicle.autopilots import ARDUSUB
from . import checking
from .debriefing import debrief
from .demos import controller_parameters
from .session import Session


@dataclass(frozen=True)
class Connection:
    """How the autopilot is reached."""

    link: str
    system_id: int = 255
    signing_key: Path | None = None


def run_flight(
    model: Path,
    vehicle: Path,
    connection: Connection,
    setpoints: dict[str, float],
    folder: Path,
    say: Callable[[str], None],
    shadow: bool = False,
    force: bool = False,
    path: Path | None = None,
    namespace: str = "/",
    reach: float = REACH,
    exploring: tuple[float, float] = (0.0, RADIUS),
) -> None:
    """Fly until interrupted. `exploring` is its seconds and its radius.

    The driver is stopped first, so that it hands back while all else still runs.
    """
    controller, parameters = controller_parameters(model, vehicle, setpoints, path)
    require_autopilot(controller.vehicle)
    controller.vehicle.require_track()
    if path and controller.vehicle.autopilot == ARDUSUB and "north" not in controller.vehicle.controller.track:
        raise InputError(
            f"{vehicle}: controller.track: to follow a path, an ROV must hold position. Add 'north: 1, east: 1'."
        )
    namespace = "/" + namespace.strip("/")
    if not re.fullmatch(r"/|(/[A-Za-z_]\w{0,30}){1,2}", namespace, re.ASCII):
        raise InputError(f"--namespace: '{namespace}' is not a ROS name. Give letters, digits and '_', as in rov2.")
    claim(namespace, "give this one its own, as in --namespace rov2").close()  # the driver holds it
    seconds, radius = exploring
    if seconds and (shadow or path):
        raise InputError(f"--explore holds the vehicle in one place. Leave out {'--shadow' if shadow else '--path'}.")
    if not (shadow or force):
        _require_ready(controller, say, bool(seconds), bool(setpoints))
    controller.explore(seconds, radius)
    parameters |= {"reach": reach, "explore": seconds, "explore_radius": radius, "force": True}
    if connection.signing_key:
        read_key(connection.signing_key)
    if not connection.link.startswith("/"):  # opening a serial port can restart the board
        open_transport(connection.link).close()
    check_new(folder / "bag")
    common = {"vehicle": vehicle, "shadow": shadow}
    link = {**vars(connection), "signing_key": connection.signing_key or "", "force": True}  # it is judged above
    with suppress(KeyboardInterrupt), suspending_as_interrupt(), Session(public=namespace) as session:
        session.environment.setdefault("RCUTILS_CONSOLE_OUTPUT_FORMAT", "\x1b[K" * sys.stderr.isatty() + "{message}")
        session.start("recorder_node", {"vehicle": vehicle, "output": folder / "bag"})
        session.start("console_node", common)
        session.start("bemp_controller_node", parameters | common)
        # A full disk or a closed terminal must not end a real dive.
        session.wait(session.start("mavlink_driver_node", common | link), math.inf, ("recorder_node", "console_node"))
    if not shadow:  # the console has given a shadow's
        try:
            say(debrief(folder, controller.vehicle))
            say(f"For plots: bls-koopman review {shlex.join(map(str, [folder, '--vehicle', vehicle]))} --report r.html")
        except InputError as error:
            say(f"no summary: {error}")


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
