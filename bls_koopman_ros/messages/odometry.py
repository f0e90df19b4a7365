"""A rigid body's motion as nav_msgs/Odometry has it: an east-north-up pose and a forward-left-up twist."""

import math
from collections.abc import Sequence
from typing import Any

from .fields import quaternion, set_time


def fill_odometry(message: Any, motion: Sequence[float], time_ns: int) -> None:
    """Write the twelve north-east-down states into a message, whether rclpy or rosbags made it."""
    north, east, down, roll, pitch, heading, *velocity = motion
    set_time(message.header.stamp, time_ns)
    message.header.frame_id, message.child_frame_id = "odom", "base_link"
    position, turn = message.pose.pose.position, message.pose.pose.orientation
    position.x, position.y, position.z = east, north, -down
    turn.x, turn.y, turn.z, turn.w = quaternion(roll, -pitch, math.pi / 2 - heading)
    for vector, (forward, right, under) in (
        (message.twist.twist.linear, velocity[:3]),
        (message.twist.twist.angular, velocity[3:]),
    ):
        vector.x, vector.y, vector.z = forward, -right, -under
