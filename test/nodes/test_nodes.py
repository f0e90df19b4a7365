"""The controller node as a real process over DDS, with the test as its driver."""

import math
import signal
import time

import numpy as np
import pytest
from support import CONFIG

pytest.importorskip("rclpy", reason="rclpy is not installed")
from builtin_interfaces.msg import Duration
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav_msgs.msg import Odometry, Path
from rcl_interfaces.srv import DescribeParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from bls_koopman_ros.messages.fields import stamp_ns
from bls_koopman_ros.messages.odometry import fill_odometry
from bls_koopman_ros.nodes.common.topics.graph import likely_cause
from bls_koopman_ros.simulation.presets import PRESETS

pytestmark = pytest.mark.xdist_group("dds")


class Driver:
    """Flies the DSRV on a clock of its own, a step for each answer. An answer is stamped after its state was sent."""

    def __init__(self, ros):
        self.ros, self.commands = ros, ros.listen(JointState, "fin_command")
        self.odom = ros.publisher(Odometry, "odom")
        self.restart()

    def restart(self):
        self.simulator = PRESETS["dsrv"].simulator()

    def send(self, depth=None):
        message, stamp = Odometry(), 10**9 + self.simulator.ticks * 10**7
        fill_odometry(message, self.simulator.plant.motion(self.simulator.measure()).tolist(), stamp)
        message.pose.pose.position.z = message.pose.pose.position.z if depth is None else -depth
        sent = time.time_ns()
        self.odom.publish(message)
        return sent

    def step(self, depth=None):
        sent = self.send(depth)
        for _ in range(150):
            self.ros.executor.spin_once(0.002)
            if self.commands and stamp_ns(self.commands[-1]) >= sent:
                self.simulator.command(np.array(self.commands[-1].position))
                break
        self.simulator.advance()

    def fly_to(self, depth):
        def arrived():
            return abs(self.simulator.state[3] - depth) < 0.1 and abs(self.simulator.state[4]) < 0.01

        self.ros.until(arrived, f"a depth of {depth}", self.step)

    def fly_until_the_fin_is_out(self):
        self.ros.until(lambda: self.commands and abs(self.commands[-1].position[0]) > 0.2, "the fin", self.step)

    def wait_for_neutrals(self, count, meanwhile=None):
        self.commands.clear()
        self.ros.until(lambda: [one.position[0] for one in self.commands[-count:]] == [0] * count, "neutral", meanwhile)


def set_parameter(ros, name, value):
    request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
    return ros.call(SetParameters, "set_parameters", request).results[0]


def test_silence_nan_a_burst_and_a_restart(ros):
    process = ros.controller(**{"setpoint.depth": 45})
    driver = Driver(ros)
    driver.fly_until_the_fin_is_out()
    assert driver.commands[-1].name == ["stern_plane"]
    driver.wait_for_neutrals(5)
    ros.until(lambda: "/odom: it is silent: tester publishes it" in ros.status()["message"], "the diagnosis")
    assert np.abs(np.diff([one.position[0] for one in driver.commands])).max() < 0.0524

    driver.restart()  # its clock goes back, and it is level again
    driver.fly_until_the_fin_is_out()
    driver.wait_for_neutrals(5, lambda: driver.step(math.nan))
    ros.until(lambda: "depth is nan" in ros.status()["message"], "the diagnosis")

    driver.fly_to(45)
    driver.commands.clear()
    began = time.time_ns()
    for _ in range(200):  # twenty periods' worth, at ten times the rate, all at once
        driver.simulator.ticks += 1
        driver.send()
    ros.spin(0.3)  # less than the time-out, so that no neutral is counted
    assert 1 <= sum(stamp_ns(command) >= began for command in driver.commands) <= 21
    ros.until(lambda: ros.status()["mode"] == "active", "control", driver.step)
    assert process.poll() is None


def test_setpoints_prediction_and_live_parameters(ros):
    ros.controller()
    driver, paths = Driver(ros), ros.listen(Path, "prediction")
    setpoint = ros.publisher(Float64, "setpoint/depth")
    for value in (33.0, math.nan):
        setpoint.publish(Float64(data=value))
    driver.fly_to(33)
    ros.until(lambda: paths and abs(paths[-1].poses[-1].pose.position.z + 33) < 0.2, "the plan", driver.step)
    assert paths[-1].poses[-1].pose.position.x > paths[-1].poses[0].pose.position.x + 20

    for name, value in (
        ("track.depth", -1.0),
        ("track.depth", 0.0),
        ("max.pitch", -1.0),
        ("horizon", "far"),
        ("dither", math.nan),
    ):
        result = set_parameter(ros, name, value)
        assert not result.successful and name.split(".")[0] in result.reason
    assert set_parameter(ros, "max.stern_plane", 0.05).successful and set_parameter(ros, "track.depth", 2).successful
    driver.commands.clear()
    point = JointTrajectoryPoint(positions=[38.0], time_from_start=Duration(sec=2))
    ros.publisher(JointTrajectory, "reference").publish(JointTrajectory(joint_names=["depth"], points=[point]))
    driver.fly_to(38)
    assert max(one.position[0] for one in driver.commands) == pytest.approx(0.05)

    names = ros.call(ListParameters, "list_parameters", ListParameters.Request()).result.names
    described = ros.call(DescribeParameters, "describe_parameters", DescribeParameters.Request(names=names)).descriptors
    assert all(one.description for one in described if one.name != "use_sim_time") and "model" in names
    assert {"solver_status", "step_time", "overruns", "state_age", "prediction_error", "active_limits"} < set(
        ros.status()
    )


def test_the_lifecycle_and_ctrl_c_send_neutral(ros):
    def change(transition):
        assert ros.call(ChangeState, "change_state", ChangeState.Request(transition=Transition(id=transition))).success

    process = ros.controller(autostart=False, **{"setpoint.depth": 500})
    for transition in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_CLEANUP, Transition.TRANSITION_CONFIGURE):
        change(transition)
    driver = Driver(ros)
    driver.step()
    assert not driver.commands
    change(Transition.TRANSITION_ACTIVATE)
    driver.fly_until_the_fin_is_out()
    change(Transition.TRANSITION_DEACTIVATE)
    ros.until(lambda: ros.status()["mode"] == "inactive", "deactivation", driver.step)
    assert driver.commands[-1].position[0] == 0
    change(Transition.TRANSITION_ACTIVATE)
    driver.restart()
    driver.fly_until_the_fin_is_out()
    process.send_signal(signal.SIGINT)
    driver.wait_for_neutrals(1)
    assert process.wait(30) == 0


def test_a_node_that_has_found_no_other_says_so(ros):
    assert "DDS discovery has found no other node" in likely_cause(ros.node, "odom", None)


def test_a_silent_topic_is_named_with_the_likely_cause(ros):
    ros.node.create_publisher(Odometry, "nav/odom", 1)
    ros.controller()
    ros.until(lambda: "nothing publishes it" in ros.status().get("message", ""), "the diagnosis")
    ros.until(lambda: f"Did you mean '{ros.namespace}/nav/odom'" in ros.status()["message"], "the hint")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"model": ""}, "parameter 'model' is not set"),
        ({"model": "missing.npz"}, "missing.npz: cannot read the model"),
        ({"vehicle": CONFIG / "dsrv_paper.yaml"}, "period 0.1"),
        ({"track.depth": -2.0}, "track.depth"),
    ],
)
def test_a_bad_start_gets_a_message(ros, parameters, message):
    process = ros.controller(capture=True, **parameters)
    errors = process.communicate(timeout=60)[1].decode()
    assert process.returncode == 2 and message in errors and "Traceback" not in errors


def test_a_frozen_gauge_is_named_in_the_diagnostics(ros):
    ros.controller(**{"setpoint.depth": 40})
    driver = Driver(ros)
    ros.until(lambda: driver.simulator.state[3] > 33, "the dive", driver.step)
    driver.wait_for_neutrals(3, lambda: driver.step(33.0))
    ros.until(lambda: "sensor_fault: depth is frozen" in ros.status()["message"], "the name", lambda: driver.step(33.0))
    driver.fly_to(40)


def test_what_adapt_finds_is_in_the_diagnostics(ros, tmp_path):
    text = (CONFIG / "dsrv.yaml").read_text().replace("controller:\n", "controller:\n  adapt: true\n")
    (tmp_path / "v.yaml").write_text(text)
    ros.controller(vehicle=tmp_path / "v.yaml", **{"setpoint.depth": 40})
    driver = Driver(ros)
    driver.simulator = PRESETS["dsrv"].simulator(command_delay=0.8)
    ros.until(lambda: "s later than in training" in ros.status().get("adaptation", ""), "the words", driver.step)
