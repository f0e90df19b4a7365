"""However a node is told to end, and whatever has become of its terminal, its last command is neutral."""

import os
import signal
import subprocess
import sys

import pytest
from support import CONFIG, MODELS

pytest.importorskip("rclpy", reason="rclpy is not installed")
from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from sensor_msgs.msg import JointState

from bls_koopman_ros.nodes.common.runtime.process import LAUNCHED_BY
from bls_koopman_ros.recordings.formats.rosbag.bag import Bag

pytestmark = pytest.mark.xdist_group("dds")
VEHICLE = {"vehicle": CONFIG / "dsrv.yaml"}
NODES = {
    "bemp_controller_node": {**VEHICLE, "model": MODELS / "dsrv.npz", "setpoint.depth": 500},
    "excitation_node": {**VEHICLE, "hold": 100.0},
}


class Helm:
    """A simulated vehicle, and the commands that it is sent."""

    def __init__(self, ros):
        self.ros, self.commands = ros, ros.listen(JointState, "fin_command")
        self.simulator = ros.start("dsrv_sim_node", {"preset": "dsrv"})

    def wait_for_the_fin(self):
        self.ros.spin(0.1)
        self.commands.clear()
        self.ros.until(lambda: self.commands and abs(self.commands[-1].position[0]) > 0.04, "the fin")

    def assert_ends_through_neutral(self, process):
        self.ros.until(lambda: process.poll() is not None, "the node to end")
        self.ros.spin(0.1)
        assert (process.returncode, self.commands[-1].position[0]) == (0, 0)


def change(ros, **transition):
    return ros.call(ChangeState, "change_state", ChangeState.Request(transition=Transition(**transition))).success


@pytest.mark.parametrize("node", NODES)
def test_a_dropped_terminal_ends_a_node_through_neutral(ros, node):
    helm, (process, terminal) = Helm(ros), ros.on_a_terminal(ros.command(node, NODES[node]))
    helm.wait_for_the_fin()
    os.close(terminal)
    helm.assert_ends_through_neutral(process)


def test_a_node_whose_launch_has_gone_ends_through_neutral(ros):
    launch = ros.spawn(["sleep", "600"])
    helm, environment = Helm(ros), ros.environment | {LAUNCHED_BY: str(launch.pid)}
    process = ros.spawn(ros.command("bemp_controller_node", NODES["bemp_controller_node"]), env=environment)
    helm.wait_for_the_fin()
    ros.stop(launch)
    helm.assert_ends_through_neutral(process)


@pytest.mark.skipif(sys.platform != "linux", reason="the signals and /proc are Linux's")
def test_no_signal_that_can_be_caught_is_left_to_kill_or_suspend_a_node(ros):
    helm, process = Helm(ros), ros.start("bemp_controller_node", NODES["bemp_controller_node"])
    helm.wait_for_the_fin()
    spared = [f"SIG{name}" for name in ("KILL", "STOP", "SEGV", "BUS", "FPE", "ILL", "CHLD", "CONT", "URG", "WINCH")]
    # The process is held while they are sent, so that every one of them is there before it can act on the first.
    process.send_signal(signal.SIGSTOP)
    for number in signal.valid_signals() - {getattr(signal, name) for name in spared}:
        process.send_signal(number)
    process.send_signal(signal.SIGCONT)
    helm.assert_ends_through_neutral(process)


def test_under_nohup_flight_outlasts_a_hang_up_ctrl_z_and_a_closed_log(ros):
    command = ["nohup", *ros.command("bemp_controller_node", NODES["bemp_controller_node"])]
    helm, process = Helm(ros), ros.spawn(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    helm.wait_for_the_fin()
    process.stdout.close()
    for number in (signal.SIGHUP, signal.SIGTSTP, signal.SIGPIPE):
        process.send_signal(number)
    ros.spin(0.3)
    helm.wait_for_the_fin()
    process.send_signal(signal.SIGQUIT)
    helm.assert_ends_through_neutral(process)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs /proc")
def test_a_terminal_that_takes_no_more_does_not_hold_up_control(ros):
    command = ros.command("bemp_controller_node", NODES["bemp_controller_node"])
    helm, (process, terminal) = Helm(ros), ros.on_a_terminal(command)
    helm.wait_for_the_fin()
    os.write(terminal, b"\x13")  # Ctrl-S
    ros.stop(helm.simulator)  # the controller logs the silence, and must still bring the fin back
    helm.commands.clear()
    ros.until(lambda: [command.position[0] for command in helm.commands[-3:]] == [0] * 3, "neutral")
    process.terminate()
    helm.assert_ends_through_neutral(process)
    os.close(terminal)


@pytest.mark.parametrize(("labels", "number"), [((), signal.SIGINT), (("configure", "cleanup"), signal.SIGTERM)])
def test_an_idle_node_ends(ros, labels, number):
    process = ros.controller(autostart=False)
    assert all(change(ros, label=label) for label in labels)
    assert ros.call(GetState, "get_state", GetState.Request()).current_state.id == State.PRIMARY_STATE_UNCONFIGURED
    ros.spin(0.3)
    process.send_signal(number)
    assert process.wait(30) == 0


def test_a_transition_that_is_not_valid_is_refused_and_flight_goes_on(ros):
    helm, process = Helm(ros), ros.start("bemp_controller_node", NODES["bemp_controller_node"])
    helm.wait_for_the_fin()
    for transition in ({"id": Transition.TRANSITION_CONFIGURE}, {"id": 255}, {"label": "cleanup"}):
        assert not change(ros, **transition)
    helm.wait_for_the_fin()
    assert change(ros, id=Transition.TRANSITION_ACTIVE_SHUTDOWN)
    process.terminate()
    helm.assert_ends_through_neutral(process)


def test_a_dive_whose_terminal_drops_stops_its_nodes_and_leaves_a_whole_bag(ros, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    command = [sys.executable, "-m", "bls_koopman_ros", "dive", "--sim", "dsrv", "--duration", "1e5"]
    environment = ros.environment | {"TMPDIR": str(scratch)}
    process, terminal = ros.on_a_terminal([*command, "--output", tmp_path], env=environment)
    ros.until(lambda: sum(path.stat().st_size for path in tmp_path.rglob("*.mcap")) > 50_000, "some data")
    os.close(terminal)
    assert process.wait(60) == 0 and not list(scratch.iterdir())
    bag = Bag(tmp_path / "bag")
    assert list(bag.messages(lambda topic: True)) and not bag.contents.losses
