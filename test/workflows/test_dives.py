"""Simulator, controller, recorder and player together, each in its own process."""

import csv
import re
import shlex

import numpy as np
import pytest
from support import CONFIG, MODELS, ROOT

pytest.importorskip("rclpy", reason="rclpy is not installed")
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState

from bls_koopman_ros.cli.main import main
from bls_koopman_ros.learning.train import train
from bls_koopman_ros.recordings.loading import load

pytestmark = pytest.mark.xdist_group("dds")
LOCK_STEP = {"preset": "dsrv", "lock_step": True, "wait_for": 2, "recorded": True}


def at_depth(states, depth):
    return lambda: len(states) > 30 and all(abs(one.pose.pose.position.z + depth) < 0.15 for one in states[-30:])


def test_lock_step_repeats_exactly_and_replay_gives_the_same_commands(tmp_path, dsrv):
    runs = []
    for name in ("first", "second"):
        arguments = ["--sim", "dsrv", "--depth", "35", "--duration", "30", "--set", "dropout=0.05"]
        assert main(["dive", *arguments, "--output", str(tmp_path / name)]) == 0
        runs.append(max(load([tmp_path / name / "bag"], dsrv[1]).episodes, key=len))
    assert len(runs[0]) > 290 and runs[0].states[-1, 3] == pytest.approx(35, abs=0.1)
    assert np.array_equal(runs[0].states, runs[1].states) and np.array_equal(runs[0].inputs, runs[1].inputs)
    files = ["--model", str(MODELS / "dsrv.npz"), "--vehicle", str(CONFIG / "dsrv.yaml")]
    assert main(["replay", str(tmp_path / "first" / "bag"), *files, "--output", str(tmp_path)]) == 0
    with (tmp_path / "replay.csv").open() as stream:
        table = np.array(list(csv.reader(stream))[1:], float)
    assert len(table) > 270 and table[:, 1].max() > 0.3
    np.testing.assert_allclose(table[:, 2], table[:, 1], atol=1e-9)


def test_a_shadow_controller_never_publishes_a_command(ros):
    ros.controller(shadow=True, **{"setpoint.depth": 40})
    ros.start("dsrv_sim_node", {"preset": "dsrv"})
    shadow = ros.listen(JointState, "shadow/fin_command")
    ros.until(lambda: shadow and shadow[-1].position[0] > 0.04, "a shadow command")
    assert ros.node.count_publishers("fin_command") == 0


def test_the_dive_goes_on_when_the_controller_is_killed_and_restarted(ros):
    states, parameters = ros.listen(Odometry, "odom"), {"setpoint.depth": 36}
    first = ros.controller(**parameters)
    ros.start("dsrv_sim_node", {"preset": "dsrv", "wait_for": 2})
    ros.until(lambda: states and states[-1].pose.pose.position.z < -31, "the dive to begin")
    first.kill()
    ros.controller(**parameters)
    ros.until(at_depth(states, 36), "the depth")


def test_a_killed_recorders_bag_still_trains(ros, tmp_path, dsrv):
    common = {"vehicle": CONFIG / "dsrv.yaml", "use_sim_time": True}
    recorder = ros.start("recorder_node", {**common, "output": tmp_path / "bag"})
    ros.start("excitation_node", {**common, "duration": 1e5})
    ros.start("dsrv_sim_node", LOCK_STEP)
    ros.until(lambda: sum(path.stat().st_size for path in tmp_path.rglob("*.mcap")) > 400_000, "some data")
    recorder.kill()
    recorder.wait()
    data = load([tmp_path / "bag"], dsrv[1])
    assert "cut short" in data.warnings[0]
    assert train(dsrv[1], data.episodes).held_out.score("relifted") < 0.1


def test_two_vehicles_keep_to_their_namespaces(ros):
    base, heard = ros.namespace, {}
    for name, depth in (("one", 32), ("two", 28)):
        ros.namespace, heard[depth] = f"{base}/{name}", ros.listen(Odometry, f"{name}/odom")
        ros.controller(**{"setpoint.depth": depth})
        ros.start("dsrv_sim_node", {"preset": "dsrv"})
    for depth, states in heard.items():
        ros.until(at_depth(states, depth), f"a depth of {depth}")


@pytest.mark.xdist_group("tutorial")
def test_the_tutorial(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config").symlink_to(CONFIG)
    commands = re.findall(r"^bls-koopman (.*)$", (ROOT / "docs" / "tutorial.md").read_text(), re.M)
    assert {command.split()[0] for command in commands} >= {"collect", "inspect", "train", "check", "evaluate", "dive"}
    for command in commands:
        assert main(shlex.split(command)) == 0, command
    summary = (tmp_path / "out" / "auv-dive" / "summary.txt").read_text()
    assert len(re.findall(r"^(depth|heading|speed) .*: within", summary, re.M)) == 3, summary
