"""The controller's setpoint topics."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64
from trajectory_msgs.msg import JointTrajectory

from ...control.controller import Controller
from ...control.guidance.plausibility import require_plausible
from ...control.guidance.schedule import Schedule
from ...errors import InputError
from ...messages.fields import set_time, stamp_ns
from ...vehicle import MAX_DELAY_STEPS
from ..common.topics.graph import LATCHED, resolved


class SetpointTopics:
    """Listens on setpoint/<signal> and reference, and says on active_setpoint what is being flown to."""

    def __init__(self, node: Node, controller: Controller, initial: dict[str, float]) -> None:
        self._node, self._controller, self.setpoints = node, controller, Schedule(controller.vehicle)
        self.setpoints.check = lambda *setpoint: require_plausible(controller.model, controller.vehicle, *setpoint)
        for name, value in initial.items():
            self.setpoints.set(name, value)
        self._subscriptions = [node.create_subscription(JointTrajectory, "reference", self._on_path, 10)]
        for name in controller.vehicle.controller.track:
            resolved(node, f"setpoint/{name}")
            self._subscriptions.append(
                node.create_subscription(Float64, f"setpoint/{name}", partial(self._on_value, name), 10)
            )
        self._publisher = node.create_publisher(JointState, "active_setpoint", LATCHED)
        self._announced: dict[str, float] = {}
        self._paths: list[JointTrajectory] = []

    def at(self, time: float) -> dict[str, Any]:
        """Return the reference for the step at `time`, which is on the states' clock."""
        while self._paths:
            path, now = self._paths.pop(0), self._node.get_clock().now().nanoseconds
            start = time + ((stamp_ns(path) or now) - now) / 1e9
            times = [start + point.time_from_start.sec + point.time_from_start.nanosec / 1e9 for point in path.points]
            rows = [list(point.positions) for point in path.points]
            self._try(
                partial(self.setpoints.follow, path.joint_names, times, rows, time, self._controller.targets.setpoints)
            )
        return self.setpoints.at(time, self._controller.tuning.horizon + MAX_DELAY_STEPS)

    def announce(self, stamp: int) -> None:
        """Publish the setpoints when they change, so that a recording can be replayed exactly."""
        setpoints = self._controller.targets.setpoints
        if setpoints != self._announced:
            self._announced = dict(setpoints)
            message = JointState(name=list(setpoints), position=list(setpoints.values()))
            set_time(message.header.stamp, stamp)
            self._publisher.publish(message)

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _on_value(self, name: str, message: Float64) -> None:
        self._try(partial(self.setpoints.set, name, message.data))

    def _on_path(self, message: JointTrajectory) -> None:
        self._paths = [*self._paths[-9:], message]

    def _try(self, change: Callable[[], None]) -> None:
        try:
            change()
        except InputError as error:
            self._node.get_logger().warning(str(error), throttle_duration_sec=1.0)
