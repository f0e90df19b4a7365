"""Goals and paths for the ROV, over DDS."""

import math

import pytest
from support import CONFIG

pytest.importorskip("rclpy", reason="rclpy is not installed")
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Bool, Float64

from bls_koopman_ros.nodes.common.topics.graph import LATCHED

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


def test_a_mission_runs_on_the_topic_arrived(ros):
    def send(publisher, message):
        said = len(arrivals)
        publisher.publish(message)
        ros.until(lambda: len(arrivals) > said and arrivals[-1].data, "the arrival")
        ros.spin(0.2)
        assert ros.status()["arrived"] == "true"
        return states[-1].pose.pose

    ros.controller("rov", use_sim_time=True)
    states, arrivals = ros.listen(Odometry, "odom"), ros.listen(Bool, "arrived", LATCHED)
    depths, headings = (ros.publisher(Float64, f"setpoint/{name}") for name in ("depth", "heading"))
    goals = ros.publisher(PoseStamped, "goal_pose")
    ros.start("rov_sim_node", {"lock_step": True})
    ros.until(lambda: arrivals and states and ros.status().get("arrived") == "false", "the start")
    assert send(depths, Float64(data=23.0)).position.z == pytest.approx(-23, abs=0.15)
    assert send(headings, Float64(data=math.pi / 2)).orientation.z == pytest.approx(0, abs=0.03)
    assert send(goals, goal(2.0, 1.0)).position.x == pytest.approx(2, abs=0.15)
    late = ros.listen(Bool, "arrived", LATCHED)
    ros.until(lambda: late and late[-1].data, "the latched message")
    assert [message.data for message in arrivals] == [False, True] * 3


def test_an_imus_frame_is_the_bodys_so_a_goal_belongs_in_the_world(ros, tmp_path):
    odom = "{topic: odom, field: pose.pose.orientation.yaw"
    text = (CONFIG / "auv.yaml").read_text().replace(odom, "{topic: imu, field: orientation.yaw")
    (tmp_path / "v.yaml").write_text(text.replace("depth: 1, ", ""))
    controller = ros.controller("auv", vehicle=tmp_path / "v.yaml", capture=True)
    imus, odoms, goals = (
        ros.publisher(*pair) for pair in ((Imu, "imu"), (Odometry, "odom"), (PoseStamped, "goal_pose"))
    )
    setpoints, imu = ros.listen(JointState, "active_setpoint"), Imu()
    imu.header.frame_id = "imu_link"

    def states():
        imus.publish(imu)
        odoms.publish(Odometry())
        ros.spin(0.1)

    def headings():
        return [message.position[message.name.index("heading")] for message in setpoints]

    ros.until(headings, "a setpoint", states)
    for frame, yaw in (("base_link", 0.3), ("imu_link", 0.6), ("map", 1.0)):
        message = goal(0.0, 0.0, frame)
        message.pose.orientation.z, message.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        goals.publish(message)
        states()
    ros.until(lambda: len(headings()) > 1, "the goal", states)
    assert headings() == pytest.approx([math.pi / 2, math.pi / 2 - 1])
    ros.stop(controller)
    assert controller.stderr.read().decode().count("which moves with the vehicle") == 2


def test_a_cruising_craft_steers_along_a_plan_until_it_is_given_a_heading(ros):
    ros.controller("auv_survey", use_sim_time=True)
    plans, headings = ros.publisher(Path, "plan"), ros.publisher(Float64, "setpoint/heading")
    plans.publish(Path(poses=[goal(0.0, 0.0), goal(0.0, 60.0), goal(5000.0, 60.0)]))
    ros.start("auv_sim_node", {"lock_step": True, "start.depth": 21.0})
    ros.until(lambda: ros.status().get("leg") == "2" and float(ros.status()["distance_from_line"]) < 0.1, "the line")
    plans.publish(Path())
    ros.spin(1)
    assert ros.status()["leg"] == "2" and ros.status()["message"] == "active"
    headings.publish(Float64(data=0.0))
    ros.until(lambda: ros.status()["leg"] == "", "the end of the path")
