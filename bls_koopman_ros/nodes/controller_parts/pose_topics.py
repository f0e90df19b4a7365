"""goal_pose and plan: goals as ROS users send them."""

from collections.abc import Mapping

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node

from ...control.estimation.inbox import Reading
from ...control.guidance.poses import Pose, Poses
from ...control.guidance.waypoints import MAX_POINTS
from ...errors import InputError
from ...flight.control.control import Control
from ...messages.fields import pose_parts, stamp_ns
from ...vehicle import names
from ..common.topics.graph import Message

BODY_FRAMES = ("base_link", "base_footprint", "base_stabilized")  # how their usual names begin


class PoseTopics:
    """Keeps the latest goal until a step, when the states' frame and the vehicle's place are known."""

    def __init__(self, node: Node, control: Control) -> None:
        self._node, self._control, self._setpoints = node, control, control.setpoints.schedule
        controller, following = control.controller, control.following
        self._controller, self._following = controller, following
        self._poses = Poses(controller.vehicle, following.steered)
        placed = set(names(self._poses.states)) >= set(
            names(controller.vehicle.states[index] for index in controller.vehicle.plane_states[:2])
        )
        self._steers, self._hovers = placed and bool(following.steered), placed and following.hovers
        self._waiting: list[PoseStamped | Path] = []
        self._subscriptions = [
            node.create_subscription(PoseStamped, "goal_pose", self._keep, 10),
            node.create_subscription(Path, "plan", self._keep, 10),
        ]

    def apply(self, reading: Reading) -> None:
        """Make setpoints of the goals that have come."""
        while self._waiting and reading.good:
            goal = self._waiting.pop(0)
            try:
                self._check_frames(goal, self._control.loop.messages)
                if isinstance(goal, Path):
                    self._follow(goal, reading.time, reading.measured)
                else:
                    self._go_to(pose_parts(goal.pose))
            except InputError as error:
                self._node.get_logger().warning(
                    f"{'plan' if isinstance(goal, Path) else 'goal_pose'} {str(error).removeprefix('path ')}"
                )

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _keep(self, goal: PoseStamped | Path) -> None:
        self._waiting = [*self._waiting[-9:], goal]

    def _go_to(self, pose: Pose) -> None:
        """Take all that is tracked of a goal or none of it, and name the rest."""
        values, unheeded = self._poses.setpoints(pose), self._poses.unheeded(pose)
        if self._steers:
            self._following.follow([values])
            unheeded += ["orientation.yaw"] * (
                abs(pose["orientation.yaw"]) > 1e-6 and "orientation.yaw" not in unheeded
            )
        else:
            self._setpoints.set_all(values)
        if unheeded:
            self._node.get_logger().warning(f"goal_pose: this vehicle cannot hold its {', '.join(unheeded)}")

    def _follow(self, path: Path, time: float, measured: Mapping[str, float]) -> None:
        if len(path.poses) > MAX_POINTS:
            raise InputError(f"refused: it has over {MAX_POINTS} poses")
        poses, stamps = (
            [pose_parts(pose.pose) for pose in path.poses],
            [(stamp_ns(pose) or 0) / 1e9 for pose in path.poses],
        )
        clock, speed = self._node.get_clock().now().nanoseconds / 1e9, self._following.speed
        if self._steers or (self._hovers and not self._poses.is_timed(stamps, clock)):
            points = [self._poses.setpoints(pose) for pose in poses]
            common = set(points[0]).intersection(*points) if points else set()
            self._following.follow([{name: point[name] for name in common} for point in points])
            return
        here = {**self._controller.targets.setpoints, **measured}
        here = {state.name: here.get(state.name, 0.0) for state in self._poses.states}
        signals, ahead, rows = self._poses.path(poses, stamps, clock, here, speed)
        self._setpoints.follow(signals, [time + seconds for seconds in ahead], rows, time, here)

    def _check_frames(self, goal: PoseStamped | Path, messages: Mapping[str, Message]) -> None:
        """An empty frame is taken to be the right one."""
        given = {part.header.frame_id.lstrip("/") for part in (goal, *getattr(goal, "poses", ()))} - {""}
        for state in self._poses.framed:
            world, body = _frames(messages.get(str(state.topic)))
            for frame in given - {world}:
                if world:
                    raise InputError(
                        f"refused: it is in frame '{frame}', and {state.topic} is in '{world}'. Send it in '{world}'"
                    )
                if frame == body or frame.split("/")[-1].startswith(BODY_FRAMES):
                    raise InputError(
                        f"refused: it is in frame '{frame}', which moves with the vehicle. Send it in a fixed "
                        "frame, such as 'map'"
                    )


def _frames(message: Message) -> tuple[str, str]:
    """Return the world's frame and the body's, as far as a state message names them.

    An IMU's header names the sensor, although its orientation is in the world (REP 145).
    """
    named = getattr(getattr(message, "header", None), "frame_id", "").lstrip("/")
    if (hasattr(message, "orientation") or hasattr(message, "quaternion")) and not hasattr(message, "position"):
        return "", named
    return named, getattr(message, "child_frame_id", "").lstrip("/")
