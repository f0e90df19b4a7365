"""One mapper reads and writes fields, for bags and for live messages."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from bls_koopman_ros.messages.definitions import blank_message
from bls_koopman_ros.messages.fields import EULER, Mapper, euler, quaternion
from bls_koopman_ros.recordings.formats.rosbag.decoding import decoder
from bls_koopman_ros.recordings.formats.rosbag.storage import Channel
from bls_koopman_ros.vehicle import Input


@given(st.floats(-3.1, 3.1), st.floats(-1.5, 1.5), st.floats(-3.1, 3.1), st.floats(0.1, 10))
def test_euler_angles_agree_with_scipy(roll, pitch, yaw, length):
    expected = Rotation.from_euler("ZYX", [yaw, pitch, roll]).as_quat()
    assert abs(np.dot(quaternion(roll, pitch, yaw), expected)) == pytest.approx(1)
    assert [euler(angle, *(length * expected)) for angle in EULER] == pytest.approx([roll, pitch, yaw], abs=1e-9)


def test_a_joint_is_found_by_name_wherever_it_is():
    message = blank_message("sensor_msgs/msg/JointState")
    mapper = Mapper([Input("fin", "fins", "position[port]", scale=2, offset=1)], message)
    message.name, message.position = ["aft", "port"], np.array([5.0, 7.0])
    assert mapper.read(message) == [15]
    message.name = ["aft", "fore"]
    assert mapper.read(message) == [None]


@pytest.mark.parametrize(
    ("kind", "fields", "expected"),
    [
        ("std_msgs/msg/Float64", ["data"], lambda m: [m.data]),
        ("std_msgs/msg/Int16", ["data"], lambda m: [m.data]),
        ("std_msgs/msg/Float64MultiArray", ["data[2]", "data[0]"], lambda m: [m.data[2], m.data[0]]),
        ("std_msgs/msg/UInt16MultiArray", ["data[1]"], lambda m: [m.data[1]]),
        ("sensor_msgs/msg/JointState", ["position[a]", "effort[b]"], lambda m: [m.position[0], m.effort[1]]),
        ("sensor_msgs/msg/JointState", ["position[b]", "position[0]"], lambda m: [m.position[1], m.position[0]]),
        ("geometry_msgs/msg/Twist", ["angular.z", "linear.x"], lambda m: [m.angular.z, m.linear.x]),
        ("geometry_msgs/msg/WrenchStamped", ["wrench.torque.y"], lambda m: [m.wrench.torque.y]),
    ],
)
def test_a_command_written_live_reads_back_from_its_bytes(kind, fields, expected):
    serialization = pytest.importorskip("rclpy.serialization", reason="rclpy is not installed")
    from bls_koopman_ros.nodes.common.topics.graph import message_class

    signals = [Input(f"u{index}", "t", field, scale=-0.5, offset=3) for index, field in enumerate(fields)]
    message, values = message_class(kind, "t")(), [1.0, -2.0][: len(fields)]
    for _ in range(2):
        Mapper(signals, message).write(message, values)
    recorded = decoder(Channel("t", kind), ())(serialization.serialize_message(message))
    assert expected(recorded) == [4, 10][: len(fields)]
    assert Mapper(signals, recorded).read(recorded) == values
