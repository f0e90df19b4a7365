"""bemp_controller_node: a thin lifecycle adapter over the flight's Control."""

from contextlib import ExitStack
from dataclasses import fields, replace
from functools import partial

from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter

from ..control.exploration.circling import RADIUS
from ..control.guidance.plausibility import require_plausible
from ..control.guidance.waypoints import REACH
from ..errors import InputError
from ..flight.asking import require_meant
from ..flight.control.control import Control, Task
from ..koopman.model import KoopmanModel
from ..vehicle import Vehicle
from ..vehicle.keys import number
from .common.port import RosPort
from .common.runtime.lifecycle import RefusingLifecycleNode
from .common.runtime.parameters import file_setting, quantity, setting
from .controller_parts.pose_topics import PoseTopics
from .controller_parts.prediction import Prediction
from .controller_parts.tunables import Tunables

SUCCESS = TransitionCallbackReturn.SUCCESS


class ControllerNode(RefusingLifecycleNode):
    """Flies a vehicle with BE-MPC. It needs the parameters model and vehicle."""

    def __init__(self) -> None:
        super().__init__("bemp_controller_node")
        self._model = file_setting(self, "model", "the model file (.npz)")
        self._vehicle = file_setting(self, "vehicle", "the vehicle file (.yaml)")
        setting(self, "shadow", False, "publish under shadow/, and observe the commands of others")
        setting(self, "topic_prefix", "", "put the vehicle file's topics under this, as replay does")
        setting(self, "path", "", "a file of waypoints to follow from the start")
        quantity(self, "reach", REACH, "m that its first point may be away, under an autopilot", 0.0, 1e9)
        about = "seconds to explore for; setting it starts anew, and 0 stops"
        quantity(self, "explore", 0.0, about, 0.0, 1e5, live=True)
        quantity(self, "explore_radius", RADIUS, "m within which a craft that steers explores", 1e-3, 1e5)
        setting(self, "force", False, "explore even if the model is not known to hold the vehicle")
        self._made = ExitStack()  # what configuring makes, and cleaning up must let go of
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
        self._control.start()
        self.get_logger().info(f"ready: {self._model.name}, horizon {self._control.controller.tuning.horizon} steps")
        return SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._control.finish()
        return SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.finish()
        return SUCCESS

    on_shutdown = on_error = on_cleanup

    def finish(self) -> None:
        """Send neutral, and let go of all that configuring made."""
        self._made.close()

    def _build(self) -> None:
        vehicle, made = Vehicle.load(self._vehicle), self._made
        vehicle.require_topics()
        self._tunables = Tunables(self, vehicle)
        vehicle, setpoints = self._tunables.apply(vehicle, self._tunables.initial)
        task = Task(**{field.name: self.get_parameter(field.name).value for field in fields(Task)})
        made.callback((port := RosPort(self)).close)
        self._control = control = Control(port, KoopmanModel.load(self._model), vehicle, setpoints, task)
        made.callback((goals := PoseTopics(self, control)).close)
        control.connect()
        made.callback(control.finish)
        made.callback((prediction := Prediction(self, control.controller, control.loop)).close)
        control.before_step, control.after_step = goals.apply, prediction.show
        self.add_on_set_parameters_callback(self._on_parameters)
        made.callback(self.remove_on_set_parameters_callback, self._on_parameters)

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        control, changes = self._control, {parameter.name: parameter.value for parameter in parameters}
        controller = control.controller
        try:
            vehicle, setpoints = self._tunables.apply(controller.vehicle, changes)
            for name, value in setpoints.items():
                if name in vehicle.controller.track:  # by the limits that may come with it
                    require_plausible(controller.model, vehicle, name, value)
                else:
                    require_meant(controller, name, value)
            if vehicle is not controller.vehicle:
                control.loop.meanwhile(partial(controller.prepare, vehicle))()
            if "explore" in changes:
                control.explore(number(0, 1e5)(changes["explore"], "parameter explore"))
            control.loop.vehicle = replace(vehicle, engage=control.loop.vehicle.engage)
            control.following.speed = changes.get("plan_speed", control.following.speed)
            control.setpoints.schedule.set_all(setpoints)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)
