"""Goals and paths for the ROV, over DDS."""

import math

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed")
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import JointState

pytestmark = pytest.mark.xdist_group("dds")


def goal(x, y, frame="odom"):
    message = PoseStamped()
    message.header.frame_id, place = frame, message.pose.position
    place.x, place.y, place.z = x, y, -21.0
    return message


def test_a_goal_and_a_plan_are_flown_and_another_frame_is_refused(ros):
    def at(x, y, within=0.1):
        place = states[-1].pose.pose.position if states else None
        return place and math.dist((place.x, place.y, place.z), (x, y, -21)) < within

    controller = ros.controller("rov", capture=True, plan_speed=0.5)
    states, setpoints = ros.listen(Odometry, "odom"), ros.listen(JointState, "active_setpoint")
    predictions, goals, plans = (
        ros.listen(Path, "prediction"),
        ros.publisher(PoseStamped, "goal_pose"),
        ros.publisher(Path, "plan"),
    )
    ros.start("rov_sim_node", {})
    goals.publish(goal(1.0, 0.5))
    ros.until(lambda: at(1, 0.5), "the goal")
    end = predictions[-1].poses[-1].pose.position
    assert predictions[-1].header.frame_id == "odom" and math.dist((end.x, end.y), (1, 0.5)) < 0.2
    goals.publish(goal(9.0, 9.0, "map"))
    ros.spin(0.5)
    plans.publish(Path(poses=[goal(1.0, 1.5), goal(0.0, 1.5)]))
    ros.until(lambda: at(1, 1.5, 0.3), "the corner")
    ros.until(lambda: at(0, 1.5), "the end of the plan")
    easts = [dict(zip(message.name, message.position, strict=True))["east"] for message in setpoints]
    assert max(easts) < 1.2 and sum(0.1 < east < 0.9 for east in easts) > 8
    ros.stop(controller)
    assert "in frame 'map', and odom is in 'odom'" in controller.stderr.read().decode()
