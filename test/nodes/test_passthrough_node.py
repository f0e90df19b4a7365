"""passthrough_node over DDS, between an autopilot and a vehicle."""

import numpy as np
import pytest
from support import CONFIG

pytest.importorskip("rclpy", reason="rclpy is not installed")
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState

from bls_koopman_ros.learning.preprocess.feedback import Origins
from bls_koopman_ros.recordings.loading import load

pytestmark = pytest.mark.xdist_group("dds")


def test_commands_pass_with_steps_and_nothing_is_sent_once_they_stop(ros):
    node = ros.start("passthrough_node", {"vehicle": CONFIG / "dsrv.yaml", "hold": 0.3, "amplitude": 0.5})
    heard, odom = ros.listen(JointState, "fin_command"), ros.publisher(Odometry, "odom")
    autopilot, state = ros.publisher(JointState, "autopilot/fin_command"), Odometry()
    state.pose.pose.position.z = -100.0

    def tick(states=True):
        if states:
            odom.publish(state)
        autopilot.publish(JointState(name=["fin", "lamp"], position=[0.1, 7.0]))
        ros.spin(0.1)

    ros.until(lambda: heard and abs(heard[-1].position[0] - 0.1) > 0.03, "a step", tick)
    ros.until(lambda: [message.position[0] for message in heard[-5:]] == [0.1] * 5, "no steps", lambda: tick(False))
    assert all(message.name == ["fin", "lamp"] and message.position[1] == 7 for message in heard)
    count = len(heard)
    for _ in range(12):
        odom.publish(state)
        ros.spin(0.1)
    ros.stop(node)
    ros.spin(0.3)
    assert len(heard) <= count + 1 and node.returncode == 0


def test_the_simulated_demonstration_records_steps_on_a_mission(ros, tmp_path, dsrv):
    common = {"vehicle": CONFIG / "dsrv.yaml", "use_sim_time": True}
    recorder = ros.start("recorder_node", {**common, "output": tmp_path / "bag"})
    ros.start("passthrough_node", common)
    steps = {"preset": "dsrv", "lock_step": True, "wait_for": 2, "recorded": True}
    ros.wait(ros.start("dsrv_sim_node", {**steps, "autopilot": "autopilot", "duration": 150}), 120)
    ros.stop(recorder)
    (episode,) = load([tmp_path / "bag"], dsrv[1]).episodes
    assert len(episode) > 1400 and np.ptp(episode.states[:, 3]) > 2 and np.abs(episode.states[:, 4]).max() < 0.17
    assert Origins.of([episode]).excited.all()
