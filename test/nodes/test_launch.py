"""The launch files under launch_testing. They need a ROS install in which this package is built."""

import atexit
import shutil
import socket
import sys
import tempfile
import time
import unittest
from pathlib import Path

import numpy as np
import pytest

REASON = "launch, launch_ros and launch_testing come only with a ROS 2 install"
pytest.importorskip("launch_testing", reason=REASON)
pytest.importorskip("launch_ros", reason=REASON)
import launch_testing.actions
import launch_testing.asserts
from ament_index_python.packages import get_package_share_path
from launch.actions import ExecuteProcess, GroupAction, IncludeLaunchDescription, SetEnvironmentVariable
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from bls_koopman_ros.recordings.flights.reading import read_flight
from bls_koopman_ros.recordings.loading import load
from bls_koopman_ros.simulation.presets import PRESETS
from bls_koopman_ros.vehicle import Vehicle
from bls_koopman_ros.workflows.collection import collect_excited
from bls_koopman_ros.workflows.session import private_environment
from launch import LaunchDescription

SHARE, DSRV = get_package_share_path("bls_koopman_ros"), PRESETS["dsrv"]
FILES = {"model": DSRV.model_path, "vehicle": DSRV.vehicle_path}
ARDUSUB = {
    name: Path(__file__).parents[1] / "promises" / "format4" / f"ardusub.{suffix}"
    for name, suffix in (("model", "npz"), ("vehicle", "yaml"))
}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def included(name, **arguments):
    source = PythonLaunchDescriptionSource(str(SHARE / "launch" / f"{name}.launch.py"))
    return GroupAction([IncludeLaunchDescription(source, launch_arguments=[(k, str(v)) for k, v in arguments.items()])])


def actions(case, folder):
    if case == "dive":
        return [included("dive", depth=8, lock_step=True, duration=15, namespace="boat", record=folder / "bag")]
    if case == "rov":
        return [included("dive", sim="rov", north=1, lock_step=True, duration=10, record=folder / "bag")]
    if case == "vehicle":
        parameters = [{"preset": "dsrv", "duration": 6, "wait_for": 2, "current_down": 0.5}]
        driver = Node(
            package="bls_koopman_ros",
            executable="dsrv_sim_node",
            parameters=parameters,
            remappings=[("odom", "nav/state")],
        )
        return [driver, included("vehicle", **FILES, remap="odom:=nav/state", record=folder / "bag")]
    if case == "ardupilot":  # the stand-in's pilot switches to MANUAL unasked
        address = f"127.0.0.1:{free_port()}"
        stand_in = ExecuteProcess(
            cmd=[sys.executable, "-m", "bls_koopman_ros", "stand-in", "--link", f"udpout:{address}"]
        )
        return [stand_in, included(case, **ARDUSUB, link=f"udpin:{address}", force=True, record=folder / "bag")]
    if case in ("collect", "passthrough"):
        return [included(case, sim="dsrv", duration=60, output=folder / "bag")]
    collect_excited(folder / "bag", DSRV, 20, 0, {})
    return [included("replay", **FILES, bag=folder / "bag", output=folder)]


@pytest.mark.launch_test
@launch_testing.parametrize("case", ["dive", "rov", "vehicle", "collect", "passthrough", "replay", "ardupilot"])
def generate_test_description(case):
    folder, environment = Path(tempfile.mkdtemp()), private_environment()
    atexit.register(shutil.rmtree, folder)  # descriptions are also made just to be checked, and never run
    private = [
        SetEnvironmentVariable(name, environment[name]) for name in ("ROS_DOMAIN_ID", "ROS_AUTOMATIC_DISCOVERY_RANGE")
    ]
    description = LaunchDescription([*private, *actions(case, folder), launch_testing.actions.ReadyToTest()])
    return description, {"folder": folder}


class TestRunning(unittest.TestCase):
    def test_the_run_gets_to_its_end(self, proc_output, case):
        last_words = {"collect": "range covered", "replay": "largest difference", "ardupilot": "engaged. Any"}
        last_words = last_words.get(case, "states were answered")
        proc_output.assertWaitFor(last_words, timeout=120, stream="stdout" if case == "replay" else "stderr")
        if case == "ardupilot":
            time.sleep(5)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)

    def test_the_result(self, case, folder, proc_output):
        if case == "ardupilot":
            flight = read_flight(folder / "bag", Vehicle.load(ARDUSUB["vehicle"]))
            self.assertIn("BE-MPC active", [event.text for event in flight.events])
            self.assertLess(np.nanmax(np.abs(flight.states["depth"] - flight.setpoints["depth"])), 0.2)
            self.assertIn(b"back to ALT_HOLD", b"".join(output.text for output in proc_output))
            return
        vehicle = PRESETS[{"dive": "dsrv_paper", "rov": "rov"}.get(case, "dsrv")].vehicle()
        episode = max(load([folder / "bag"], vehicle).episodes, key=len)
        if case == "dive":
            self.assertAlmostEqual(episode.states[-1, 3], 8, delta=0.02)
        elif case == "rov":
            self.assertAlmostEqual(episode.states[-1, 0], 1, delta=0.1)
        elif case == "vehicle":  # it holds its first depth against the current
            self.assertLess(episode.inputs.min(), -0.1)
        elif case in ("collect", "passthrough"):
            self.assertGreater(len(episode), 500)
            self.assertGreater(episode.inputs.std(), 0.05 if case == "collect" else 0.02)
        else:
            self.assertEqual(len((folder / "replay.csv").read_text().splitlines()), 201)
