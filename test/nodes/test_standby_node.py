"""The node when it is not in command: under `engage`, and in shadow with no commands to hear."""

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed")
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, String
from test_node_faults import Level, changed, log_of
from test_nodes import set_parameter

pytestmark = pytest.mark.xdist_group("dds")
ENGAGE = """
engage:
  armed: {topic: armed, field: data, values: [true]}
  mode: {topic: mode, type: std_msgs/msg/String, field: data, values: [MANUAL]}
"""


def test_nothing_is_sent_until_every_condition_is_met_and_one_neutral_when_it_ends(ros, tmp_path):
    def reach(message):
        ros.until(lambda: ros.status().get("message", "").startswith(message), message, vehicle.send)

    mode = ros.node.create_publisher(String, "mode", QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL))
    mode.publish(String(data="MANUAL"))  # latched, and never again
    controller = ros.controller(vehicle=changed(tmp_path, added=ENGAGE), capture=True, **{"setpoint.depth": 40.0})
    vehicle = Level(ros)
    reach("standby; engage.armed is not known")
    assert "/armed: nothing publishes it" in ros.status()["message"]
    armed = ros.publisher(Bool, "armed")
    armed.publish(Bool(data=False))
    reach("standby; engage.armed is not true")
    ros.spin(1.0)  # silence sends nothing either
    assert not vehicle.commands
    for _ in range(2):
        vehicle.send()
        armed.publish(Bool(data=True))
        fins = [abs(command.position[0]) for command in vehicle.fly(4)]
        assert fins[0] < 0.053 and fins[3] > 0.1
        armed.publish(Bool(data=False))
        reach("standby")
        vehicle.send()
        assert vehicle.commands[-1].position[0] == 0
        vehicle.commands.clear()
        for _ in range(5):
            vehicle.send()
    assert "reversed" not in log_of(ros, controller)
    ros.spin(0.3)
    assert not vehicle.commands


def test_a_shadow_that_hears_no_commands_says_so_and_judges_nothing(ros):
    controller = ros.controller(shadow=True, capture=True, **{"setpoint.depth": 45.0})
    vehicle = Level(ros, topic="shadow/fin_command")
    vehicle.fly(50)
    status = ros.status()
    assert status["message"].startswith("active; hears no commands") and "/fin_command" in status["message"]
    assert float(status["prediction_error"]) == 0
    pilot = ros.publisher(JointState, "fin_command")
    ros.until(
        lambda: ros.status()["message"] == "active",
        "it to hear the pilot",
        lambda: (pilot.publish(JointState(name=["stern_plane"], position=[0.0])), vehicle.send()),
    )
    log = log_of(ros, controller)
    assert "hears no commands" in log and "missing" not in log and "frozen" not in log


def test_the_verdict_goes_with_a_live_change_and_comes_back_with_the_value(ros):
    ros.controller()
    for dither, verdict in ((0.0, "ready to fly"), (0.1, "not checked with these settings"), (0.0, "ready to fly")):
        assert set_parameter(ros, "dither", dither).successful
        ros.until(lambda verdict=verdict: ros.status().get("verdict", "").startswith(verdict), verdict)
        assert ("ready" in ros.status()["verdict"]) == (not dither)
