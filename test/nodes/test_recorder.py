"""The recorder as a real process, with publishers of every QoS."""

import pytest
import yaml
from support import LINEAR_YAML

pytest.importorskip("rclpy", reason="rclpy is not installed")
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64

from bls_koopman_ros.nodes.common.topics.copies import MEMORY, Copies
from bls_koopman_ros.recordings.formats.rosbag.bag import Bag

pytestmark = pytest.mark.xdist_group("dds")
OFFERS = (
    QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL),
    QoSProfile(depth=100),
    QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT),
)


def test_later_publishers_that_offer_less_are_recorded_and_nothing_twice(ros, tmp_path):
    def send(publisher, value=None):
        sent.append(float(len(sent)) if value is None else value)
        publisher.publish(Float64(data=sent[-1]))
        ros.spin(0.01)

    (tmp_path / "boat.yaml").write_text(LINEAR_YAML)
    sent, publishers = [], [ros.node.create_publisher(Float64, "fins", OFFERS[0])]
    send(publishers[0])  # before there is a recorder
    recorder = ros.start("recorder_node", {"vehicle": tmp_path / "boat.yaml", "output": tmp_path / "run"})
    ros.until(publishers[0].get_subscription_count, "the recorder")
    for offer in OFFERS[1:]:
        publishers.append(ros.node.create_publisher(Float64, "fins", offer))
        ros.until(publishers[-1].get_subscription_count, "a match", lambda: send(publishers[0]))
        for _ in range(30):  # the recorder's side matches a moment later
            send(publishers[0])
        for publisher in publishers * 5:
            send(publisher)
            send(publisher, -1.0)
    ros.spin(0.5)
    ros.stop(recorder)
    messages = Bag(tmp_path / "run").messages(lambda topic: True)
    assert sorted(deserialize_message(bytes(data), Float64).data for _, _, data in messages) == sorted(sent)

    metadata = yaml.safe_load((tmp_path / "run" / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert metadata["relative_file_paths"] == [path.name for path in tmp_path.rglob("*.mcap")] == ["run_0.mcap"]


def test_copies_are_forgotten():
    copies = Copies()
    assert [copies.is_new(b"a", subscription, 0) for subscription in (0, 0, 1, 1, 1)] == [1, 1, 0, 0, 1]
    assert copies.is_new(b"a", 0, MEMORY + 1)
