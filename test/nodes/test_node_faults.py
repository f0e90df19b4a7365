"""Clocks, optional topics and command fields, through the commanding nodes as real processes."""

import shutil
import subprocess
import time
from pathlib import Path

import pytest
from support import CONFIG

pytest.importorskip("rclpy", reason="rclpy is not installed")
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from std_msgs.msg import Int8, UInt16MultiArray
from test_nodes import set_parameter
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from bls_koopman_ros.messages.fields import set_time, stamp_ns

pytestmark = pytest.mark.xdist_group("dds")
HOUR = 3600 * 10**9
FIN = '''topic: fin_command
    type: sensor_msgs/msg/JointState
    field: "position[0]"'''
PWM = 'topic: pwm\n    field: "data[2]"\n    scale: -0.001\n    offset: 1.5'


def changed(tmp_path, *replacements, added=""):
    text = (CONFIG / "dsrv.yaml").read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "vehicle.yaml").write_text(text + added)
    return tmp_path / "vehicle.yaml"


def log_of(ros, process):
    ros.stop(process)
    return process.stderr.read().decode()


class Level:
    """Reports a vehicle that is level at 30 m, at 10 Hz, on a clock that is `error` ns from the node's."""

    def __init__(self, ros, kind=JointState, topic="fin_command"):
        self.ros, self.commands, self.stamps = ros, ros.listen(kind, topic), []
        self.odom = ros.publisher(Odometry, "odom")

    def send(self, error=0):
        message = Odometry()
        message.pose.pose.position.z = -30.0
        self.stamps.append(time.time_ns() + error)
        set_time(message.header.stamp, self.stamps[-1])
        self.odom.publish(message)
        self.ros.spin(0.1)

    def fly(self, count, error=0):
        """Send states until `count` more commands have come, and return those."""
        before = len(self.commands)
        self.ros.until(lambda: len(self.commands) >= before + count, "commands", lambda: self.send(error))
        return self.commands[before:]


def test_a_drivers_clock_moves_neither_the_reference_nor_the_commands_stamps(ros):
    process, began = ros.controller(capture=True), time.time_ns()
    driver, setpoints = Level(ros), ros.listen(JointState, "active_setpoint")
    driver.fly(3)
    end = JointTrajectoryPoint(positions=[330.0])
    end.time_from_start.sec = 3000
    ros.publisher(JointTrajectory, "reference").publish(JointTrajectory(joint_names=["depth"], points=[end]))
    ros.until(lambda: driver.commands and stamp_ns(driver.commands[-1]) in driver.stamps, "an answer", driver.send)
    driver.send(HOUR)
    for error in (0, HOUR, -HOUR, 0, -5 * 10**9):
        driver.fly(4, error)
        ros.until(lambda: ros.status()["mode"] == "active", "control", lambda error=error: driver.send(error))
    passed = (time.time_ns() - began) / 1e9
    assert all(began < stamp_ns(command) < time.time_ns() for command in driver.commands)
    assert 30.2 < max(setpoint.position[0] for setpoint in setpoints) < 30 + 0.1 * passed
    log = log_of(ros, process)
    assert "/odom stepped forward by 3" in log and "/odom stepped back by 7" in log


@pytest.mark.parametrize(("clock", "error"), [("auto", -HOUR), ("receive", 0)])
def test_commands_are_stamped_on_the_nodes_clock(ros, tmp_path, clock, error):
    vehicle = changed(tmp_path, ("unit: m/s", f"unit: m/s, clock: {clock}"))
    process, began = ros.start("excitation_node", {"vehicle": vehicle}), time.time_ns()
    driver = Level(ros)
    ros.until(lambda: any(command.position[0] for command in driver.commands), "a step", lambda: driver.send(error))
    ros.stop(process)
    ros.spin(0.1)
    stamps = list(map(stamp_ns, driver.commands))
    assert began < min(stamps) and max(stamps) < time.time_ns() and not set(stamps) & set(driver.stamps)


def test_the_simulator_counts_answers_in_real_time_and_in_lock_step_without_simulated_time(ros):
    ros.controller()
    for lock_step in (False, True):
        parameters = {"preset": "dsrv", "duration": 1.0, "wait_for": 1, "lock_step": lock_step}
        log = ros.start("dsrv_sim_node", parameters, capture=True).communicate(timeout=60)[1].decode()
        assert "states were answered" in log and ": 0 of" not in log


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler to build the stepped clock with")
def test_neutral_follows_silence_after_the_system_clock_steps_back(ros, tmp_path):
    library, step = tmp_path / "stepped_clock.so", tmp_path / "step"
    source = Path(__file__).with_name("stepped_clock.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True, timeout=60)
    ros.environment |= {"LD_PRELOAD": str(library), "CLOCK_STEP_FILE": str(step)}
    ros.controller(**{"setpoint.depth": 45})
    driver = Level(ros)
    ros.until(lambda: driver.commands and driver.commands[-1].position[0] > 0.1, "the fin", driver.send)
    step.write_text("-3600")
    ros.until(lambda: [command.position[0] for command in driver.commands[-3:]] == [0] * 3, "neutral")
    assert stamp_ns(driver.commands[-1]) < time.time_ns() - HOUR / 2


@pytest.mark.parametrize("shadow", [False, True])
def test_constants_go_with_every_command_and_limits_must_fit_in_flight(ros, tmp_path, shadow):
    vehicle = changed(tmp_path, (FIN, PWM), added='constants:\n  /pwm: {"data[*]": 65535, "data[3]": 7}\n')
    ros.listen(UInt16MultiArray, "pwm")
    process = ros.controller(capture=True, vehicle=vehicle, shadow=shadow, **{"setpoint.depth": 45})
    driver = Level(ros, UInt16MultiArray, "shadow/pwm" if shadow else "pwm")
    ros.until(lambda: driver.commands and driver.commands[-1].data[2] < 1480, "the fin", driver.send)
    result = set_parameter(ros, "max.stern_plane", 1.6)
    assert not result.successful and "max.stern_plane" in result.reason and "does not fit uint16" in result.reason
    assert set_parameter(ros, "min.stern_plane", 0.0).successful
    log = log_of(ros, process)
    ros.until(lambda: driver.commands[-1].data[2] == 1500, "neutral")
    assert {(*command.data[:2], *command.data[3:]) for command in driver.commands} == {(65535, 65535, 7)}
    assert "neutral 0 is sent as 1500 in data[2]" in log and "defaults to 0, which is an end" in log


@pytest.mark.parametrize(("node", "kind"), [("bemp_controller_node", "std_msgs/msg/Int8"), ("excitation_node", "")])
def test_a_range_that_does_not_fit_is_refused(ros, tmp_path, node, kind):
    commands = ros.listen(Int8, "fin")
    vehicle = changed(tmp_path, (FIN, f"topic: fin\n    type: {kind}\n    field: data\n    scale: 0.001"))
    parameters = {"vehicle": vehicle, "model": CONFIG.parent / "models" / "dsrv.npz"}
    process = ros.start(node, parameters, capture=True)
    errors = process.communicate(timeout=60)[1].decode()
    ros.spin(0.1)
    assert process.returncode == 2 and "Traceback" not in errors and not commands
    assert "vehicle.yaml: inputs.stern_plane" in errors and "-349 and 349, which does not fit int8" in errors


def test_excitation_goes_on_when_the_first_topic_is_optional_and_never_comes(ros, tmp_path):
    first = "heave_rate: {topic: odom, type: nav_msgs/msg/Odometry,"
    vehicle = changed(tmp_path, (first, "heave_rate: {topic: dvl, optional: true, min: -3, max: 3,"))
    process = ros.start("excitation_node", {"vehicle": vehicle, "duration": 4.0}, capture=True)
    commands, odom = ros.listen(JointState, "fin_command"), ros.node.create_publisher(Odometry, "odom", 10)
    ros.node.create_timer(0.1, lambda: odom.publish(Odometry()))
    ros.until(lambda: process.poll() is not None, "the end")
    assert process.returncode == 0 and any(command.position[0] for command in commands)
    assert "/dvl: it is silent: nothing publishes it" in log_of(ros, process)
