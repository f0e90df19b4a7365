"""The controller as a part of a flight: states and setpoints in, commands and diagnostics out."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from ...control.controller import Controller
from ...control.estimation.inbox import Reading
from ...control.exploration.circling import RADIUS
from ...control.guidance.hovering import SPEED
from ...control.guidance.waypoints import REACH
from ...control.supervision.modes import Mode
from ...control.supervision.supervisor import Command
from ...errors import InputError
from ...koopman.model import KoopmanModel
from ...koopman.verdict import objection_to_exploring
from ...messages import topics
from ...vehicle import Vehicle
from ..loop import Loop
from ..port import Port
from .diagnostics import Diagnostics
from .following import Following
from .overheard import Overheard
from .round_trip import LinkDelay
from .setpoints import Setpoints


@dataclass(frozen=True)
class Task:
    """What is asked at the start. These are the node's parameters of the same names."""

    shadow: bool = False
    topic_prefix: str = ""
    path: str = ""
    reach: float = REACH
    plan_speed: float = SPEED
    explore: float = 0.0
    explore_radius: float = RADIUS
    force: bool = False


class Control:
    """Call `connect`, and then `start`. An adapter may add its own goals `before_step`, and show more `after_step`."""

    def __init__(
        self, port: Port, model: KoopmanModel, vehicle: Vehicle, setpoints: dict[str, float], task: Task
    ) -> None:
        self._port, self._vehicle, self._task = port, vehicle, task
        # Under simulated time nothing is late, and a run must not depend on the machine's load.
        deadline = None if port.simulated else vehicle.period
        self.controller = Controller(model, replace(vehicle, engage=()), deadline=deadline)  # the loop sees to `engage`
        self.setpoints = Setpoints(port, self.controller, setpoints)
        self.following = Following(
            port,
            self.controller,
            self.setpoints.schedule,
            lambda: self.loop.measured,
            task.path,
            task.reach,
            task.plan_speed,
        )
        self.explore(task.explore)
        self.before_step: Callable[[Reading], None] = lambda reading: None
        self.after_step: Callable[[int], None] = lambda stamp: None

    def connect(self) -> None:
        """Listen to the states. ROS serves subscriptions in their order, so a state sees all that was sent before."""
        port, vehicle, prefix, shadow = self._port, self._vehicle, self._task.topic_prefix, self._task.shadow
        self._publish_arrived, self._arrived = port.publisher(topics.ARRIVED.under("shadow" * shadow)), False
        self._publish_arrived(False)
        self._overheard = Overheard(port, vehicle.as_applied, prefix, lambda: self.loop.steady()) if shadow else None
        self.loop: Loop = Loop(port, vehicle, self._answer, self._release, prefix, shadow)
        self.loop.afterwards, self.loop.on_standby = self._afterwards, self._stand_by
        self._diagnostics = Diagnostics(port, self.controller, self.loop, self._overheard)
        if vehicle.autopilot and not shadow:
            self._diagnostics.as_judged = LinkDelay(port, self.controller).without

    def start(self) -> None:
        self.controller.reset()
        self.loop.start()

    def finish(self) -> None:
        """Send neutral, and stay out of command until the next `start`."""
        self.loop.stop()
        self.setpoints.stop_driving()
        self._say_arrived(False)

    def explore(self, seconds: float) -> None:
        """Start or stop exploring, or raise InputError."""
        controller, task = self.controller, self._task
        if seconds and task.shadow:
            raise InputError("explore: a shadow commands nothing, so it cannot explore. Leave out one of the two.")
        if seconds and task.path:
            raise InputError("explore: it holds the vehicle in one place, so it cannot follow a path. Leave out one.")
        objection = objection_to_exploring(controller.model.provenance, controller.vehicle)
        if seconds and objection and not task.force:
            raise InputError(f"explore: {objection} Set 'force' to explore anyway.")
        controller.explore(seconds, task.explore_radius)

    def _answer(self, reading: Reading) -> dict[str, float]:
        began = time.perf_counter()
        self.before_step(reading)
        command = self.controller.step(
            reading.measured,
            self.setpoints.at(reading.time),
            time=reading.time,
            held=reading.held,
            applied=self._overheard.applied() if self._overheard else None,
        )
        command.arrived &= not (self.setpoints.schedule.is_running or self.following.awaits_origin)
        self._last: tuple[Command, float | None] = command, time.perf_counter() - began
        return command.inputs

    def _stand_by(self, reason: str) -> None:
        """Once a pilot has had the vehicle, an earlier setpoint is stale. A path that is not finished still stands."""
        controller, guidance = self.controller, self.controller.guidance
        if controller.supervisor.modes.mode not in (Mode.STANDBY, Mode.WAITING):
            self.setpoints.stop_driving()
            if controller.vehicle.autopilot and not self._task.shadow and not (guidance and not guidance.ended):
                self.setpoints.schedule.drop(controller.vehicle.controller.track)
                controller.follow(None)
        self._say_arrived(False)
        self._diagnostics.note(controller.stand_by(reason), None)

    def _release(self) -> dict[str, float]:
        if self.controller.supervisor.modes.mode is Mode.STANDBY:  # engaged, with no state yet
            self.controller.reset()
        self._last = self.controller.release("no good state within the time-out"), None
        return self._last[0].inputs

    def _afterwards(self, stamp: int) -> None:
        command = self._last[0]
        self._say_arrived(command.arrived)
        self._diagnostics.note(*self._last)
        if command.ok:
            self.setpoints.announce(stamp)
            self.after_step(stamp)
        elif command.mode in (Mode.NEUTRAL, Mode.STOPPED):
            self.setpoints.stop_driving()

    def _say_arrived(self, arrived: bool) -> None:
        """Publish each change. A new goal always makes it false first, even if the vehicle is there already."""
        if arrived != self._arrived:
            self._arrived = arrived
            self._publish_arrived(bool(arrived))
