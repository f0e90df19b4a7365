"""The controller's path on the node: where it comes from, and how later setpoints end it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from rclpy.node import Node
from sensor_msgs.msg import NavSatFix

from ...control.controller import Controller
from ...control.guidance.schedule import Schedule
from ...errors import InputError
from ..common.topics.graph import LATCHED


class Following:
    """The latest word on a signal holds. A setpoint takes that signal from the path, and one that steers ends it."""

    def __init__(self, node: Node, controller: Controller, setpoints: Schedule, file: str) -> None:
        self._node, self._controller, self._setpoints, self._file = node, controller, setpoints, file
        plane, track = controller.vehicle.plane, controller.vehicle.controller.track
        self.hovers = controller.vehicle.tracks_position
        self.steered = [plane.x, plane.y] if plane and plane.heading in track and not self.hovers else []
        self._leading = {plane.heading} if plane and self.steered else {plane.x, plane.y} if plane else set()
        setpoints.on_change, self._subscription = self._release, None
        if file:
            from ...recordings.waypoints import read_waypoints  # the readers are slow to import

            self._waypoints = read_waypoints(Path(file).expanduser(), controller.vehicle)
            if self._waypoints.items:
                self._subscription = node.create_subscription(NavSatFix, "origin", self._on_origin, LATCHED)
            else:
                self.follow(self._waypoints.points)

    def follow(self, points: Sequence[Mapping[str, float]]) -> None:
        self._controller.follow(points, speed=self._node.get_parameter("plan_speed").value)
        assert self._controller.guidance
        self._setpoints.drop({*self._leading, *self._controller.guidance.path.values})
        self._file = ""

    def close(self) -> None:
        if self._subscription:
            self._node.destroy_subscription(self._subscription)

    def _release(self, name: str) -> None:
        if guidance := self._controller.guidance:
            guidance.released.add(name)
            if guidance.released >= self._leading:
                self._controller.follow(None)

    def _on_origin(self, origin: NavSatFix) -> None:
        if file := self._file:
            try:
                self.follow(
                    self._waypoints.about(
                        (origin.latitude, origin.longitude, origin.altitude), self._controller.vehicle
                    )
                )
            except InputError as error:
                raise InputError(f"{file}: {error}") from None
