"""bemp_controller_node: a thin lifecycle adapter over Controller."""

import time
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Protocol, TypeVar

from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter

from ..control.controller import Controller
from ..control.estimation.inbox import Reading
from ..control.guidance.plausibility import require_plausible
from ..control.guidance.waypoints import REACH
from ..control.supervision.modes import Mode
from ..control.supervision.supervisor import Command
from ..errors import InputError
from ..koopman.model import KoopmanModel
from ..vehicle import Vehicle
from ..vehicle.keys import number
from .common.loop import Loop
from .common.runtime.lifecycle import RefusingLifecycleNode
from .common.runtime.parameters import file_setting, quantity, setting
from .controller_parts import exploring
from .controller_parts.arrived import Arrived
from .controller_parts.diagnostics import Diagnostics
from .controller_parts.following import Following
from .controller_parts.overheard import Overheard
from .controller_parts.pose_topics import PoseTopics
from .controller_parts.prediction import Prediction
from .controller_parts.round_trip import LinkDelay
from .controller_parts.setpoint_topics import SetpointTopics
from .controller_parts.tunables import Tunables

SUCCESS = TransitionCallbackReturn.SUCCESS


class Part(Protocol):
    """Something that configuring makes, and cleaning up must let go of."""

    def close(self) -> None: ...


PartT = TypeVar("PartT", bound=Part)


class ControllerNode(RefusingLifecycleNode):
    """Flies a vehicle with BE-MPC. It needs the parameters model and vehicle."""

    def __init__(self) -> None:
        super().__init__("bemp_controller_node")
        self._model = file_setting(self, "model", "the model file (.npz)")
        self._vehicle = file_setting(self, "vehicle", "the vehicle file (.yaml)")
        self._shadow = setting(self, "shadow", False, "publish under shadow/, and observe the commands of others")
        self._prefix = setting(self, "topic_prefix", "", "put the vehicle file's topics under this, as replay does")
        setting(self, "path", "", "a file of waypoints to follow from the start")
        quantity(self, "reach", REACH, "m that its first point may be away, under an autopilot", 0.0, 1e9)
        exploring.declare(self)
        self._parts: list[Part] = []
        self._failure: InputError | None = None
        if setting(self, "autostart", True, "configure and activate at start-up"):
            self.trigger_configure()
            if self._failure:
                raise self._failure
            self.trigger_activate()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            self._build()
        except Exception as error:  # the state machine would swallow it without a word
            self._failure = error if isinstance(error, InputError) else InputError(f"cannot configure: {error}")
            if not self.get_parameter("autostart").value:
                self.get_logger().error(str(self._failure))
            self.finish()
            return TransitionCallbackReturn.FAILURE
        return SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._controller.reset()
        self._loop.start()
        self.get_logger().info(f"ready: {self._model.name}, horizon {self._controller.tuning.horizon} steps")
        return SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._loop.stop()
        self._arrived.say(False)
        return SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.finish()
        return SUCCESS

    on_shutdown = on_error = on_cleanup

    def finish(self) -> None:
        """Send neutral, and let go of all that configuring made."""
        with suppress(ValueError):  # it was never added
            self.remove_on_set_parameters_callback(self._on_parameters)
        while self._parts:
            self._parts.pop().close()

    def _build(self) -> None:
        vehicle = Vehicle.load(self._vehicle)
        vehicle.require_topics()
        self._tunables = Tunables(self, vehicle)
        vehicle, setpoints = self._tunables.apply(vehicle, self._tunables.initial)
        # Under simulated time nothing is late, and a run must not depend on the machine's load.
        deadline = None if self.get_parameter("use_sim_time").value else vehicle.period
        flown = replace(vehicle, engage=())  # the loop sees to that
        self._controller = controller = Controller(KoopmanModel.load(self._model), flown, deadline=deadline)
        # The executor serves subscriptions in this order, so a state sees the setpoints and commands sent before it.
        self._setpoint_topics = self._keep(SetpointTopics(self, controller, setpoints))
        schedule = self._setpoint_topics.setpoints
        self._following = self._keep(Following(self, controller, schedule, lambda: self._loop.measured))
        exploring.explore(self, controller, self.get_parameter("explore").value)
        self._pose_topics = self._keep(PoseTopics(self, controller, schedule, self._following))
        self._arrived = self._keep(Arrived(self, "shadow/arrived" if self._shadow else "arrived"))
        self._overheard = None
        if self._shadow:
            self._overheard = self._keep(Overheard(self, vehicle.as_applied, self._prefix, lambda: self._loop.steady()))
        self._loop = self._keep(Loop(self, vehicle, self._answer, self._release, self._prefix, self._shadow))
        self._diagnostics = self._keep(Diagnostics(self, controller, self._loop, self._overheard))
        if vehicle.autopilot and not self._shadow:
            self._diagnostics.as_judged = self._keep(LinkDelay(self, controller)).without
        self._prediction = self._keep(Prediction(self, controller, self._loop))
        self._loop.afterwards = self._afterwards
        self._loop.on_standby = self._stand_by
        self.add_on_set_parameters_callback(self._on_parameters)

    def _keep(self, part: PartT) -> PartT:
        self._parts.append(part)
        return part

    def _answer(self, reading: Reading) -> dict[str, float]:
        began = time.perf_counter()
        if self._pose_topics.waiting and reading.good:
            self._pose_topics.apply(reading.time, reading.measured, self._loop.messages)
        reference = self._setpoint_topics.at(reading.time)
        command = self._controller.step(
            reading.measured,
            reference,
            time=reading.time,
            held=reading.held,
            applied=self._overheard.applied() if self._overheard else None,
        )
        command.arrived &= not (self._setpoint_topics.setpoints.is_running or self._following.awaits_origin)
        self._last: tuple[Command, float | None] = command, time.perf_counter() - began
        return command.inputs

    def _stand_by(self, reason: str) -> None:
        """Once a pilot has had the vehicle, an earlier setpoint is stale. A path that is not finished still stands."""
        controller, guidance = self._controller, self._controller.guidance
        flew = controller.supervisor.modes.mode not in (Mode.STANDBY, Mode.WAITING)
        if flew and controller.vehicle.autopilot and not self._shadow and not (guidance and not guidance.ended):
            self._setpoint_topics.setpoints.drop(controller.vehicle.controller.track)
            controller.follow(None)
        self._arrived.say(False)
        self._diagnostics.note(controller.stand_by(reason), None)

    def _release(self) -> dict[str, float]:
        if self._controller.supervisor.modes.mode is Mode.STANDBY:  # engaged, with no state yet
            self._controller.reset()
        self._last = self._controller.release("no good state within the time-out"), None
        return self._last[0].inputs

    def _afterwards(self, stamp: int) -> None:
        self._arrived.say(self._last[0].arrived)
        self._diagnostics.note(*self._last)
        if self._last[0].ok:
            self._setpoint_topics.announce(stamp)
            self._prediction.show(stamp)

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            vehicle, setpoints = self._tunables.apply(
                self._controller.vehicle, {parameter.name: parameter.value for parameter in parameters}
            )
            for name, value in setpoints.items():
                require_plausible(self._controller.model, vehicle, name, value)
            if vehicle is not self._controller.vehicle:
                self._loop.meanwhile(partial(self._controller.prepare, vehicle))()
            for parameter in parameters:
                if parameter.name == "explore":
                    exploring.explore(self, self._controller, number(0, 1e5)(parameter.value, "parameter explore"))
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._loop.vehicle = replace(vehicle, engage=self._loop.vehicle.engage)
        for name, value in setpoints.items():
            self._setpoint_topics.setpoints.set(name, value)
        return SetParametersResult(successful=True)
