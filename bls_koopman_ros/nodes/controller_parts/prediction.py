"""The plan as a nav_msgs/Path, for RViz."""

import math
import time

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node

from ...control.controller import Controller
from ...flight.loop import Loop
from ...messages.fields import EULER, pose_parts, quaternion, set_time

INTERVAL = 0.05  # s of wall time; RViz needs no more


class Prediction:
    """States that come from a pose go back into one. What the model lacks is dead-reckoned or left as measured."""

    def __init__(self, node: Node, controller: Controller, loop: Loop) -> None:
        self._node, self._controller, self._loop = node, controller, loop
        self._publisher = node.create_publisher(Path, "prediction", 1)
        self._shown = 0.0

    def show(self, stamp: int) -> None:
        """Publish the latest plan, if anyone listens."""
        if time.monotonic() < self._shown + INTERVAL:
            return
        self._shown = time.monotonic()
        if not self._publisher.get_subscription_count():
            return
        vehicle, planner, path = self._controller.vehicle, self._controller.planner, Path()
        set_time(path.header.stamp, stamp)
        path.header.frame_id, values = self._start()
        knots = planner.planned.program.knots
        for row, end, length in zip(
            planner.planned.states().tolist(), knots.ends.tolist(), knots.lengths.tolist(), strict=True
        ):
            run = values.get("linear.x", 0.0) * length * vehicle.period * math.cos(values["orientation.pitch"])
            values["position.x"] += run * math.cos(values["orientation.yaw"])
            values["position.y"] += run * math.sin(values["orientation.yaw"])
            for state, value in zip(vehicle.states, row, strict=True):
                key = ".".join(str(state.field).split(".")[-2:])
                if key in values or key == "linear.x":
                    values[key] = (value - state.offset) / state.scale
                elif state.name == "depth":
                    values["position.z"] = -value
            pose = PoseStamped()
            pose.header.frame_id = path.header.frame_id
            set_time(pose.header.stamp, stamp + round(end * vehicle.period * 1e9))
            place, turn = pose.pose.position, pose.pose.orientation
            place.x, place.y, place.z = (values[f"position.{axis}"] for axis in "xyz")
            turn.x, turn.y, turn.z, turn.w = quaternion(*(values[f"orientation.{angle}"] for angle in EULER))
            path.poses.append(pose)
        self._publisher.publish(path)

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)

    def _start(self) -> tuple[str, dict[str, float]]:
        """Return the frame and the pose of the latest message that has one."""
        values = dict.fromkeys(
            [*(f"position.{axis}" for axis in "xyz"), *(f"orientation.{angle}" for angle in EULER)], 0.0
        )
        for message in self._loop.messages.values():
            pose = getattr(message, "pose", None)
            pose = getattr(pose, "pose", pose)
            if pose is not None and hasattr(pose, "orientation") and hasattr(message, "header"):
                found = {key: value if math.isfinite(value) else 0.0 for key, value in pose_parts(pose).items()}
                return message.header.frame_id or "odom", found
        return "odom", values
