"""A driver that differs from the simulator in every way needs only a vehicle file, to fly and to train from."""

import numpy as np
import pytest
from support import MODELS

pytest.importorskip("rclpy", reason="rclpy is not installed")
from geometry_msgs.msg import Twist, TwistStamped, Wrench
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64, Float64MultiArray

from bls_koopman_ros.cli.main import main
from bls_koopman_ros.messages.fields import quaternion
from bls_koopman_ros.recordings.loading import load
from bls_koopman_ros.simulation.presets import PRESETS
from bls_koopman_ros.vehicle import Vehicle

pytestmark = pytest.mark.xdist_group("dds")

# North-east-down, degrees and feet; three rates; one topic with no header and one on its own clock; no types.
VEHICLE = """
period: 0.1
states:
  depth: {topic: feet, field: data, scale: 0.3048, invariant: true}
  heading: {topic: imu, field: orientation.yaw, invariant: true, wraps: true}
  speed: {topic: dvl, field: twist.linear.x}
  pitch: {topic: imu, field: orientation.pitch, min: -0.349, max: 0.349}
  roll: {topic: imu, field: orientation.roll}
  sway_rate: {topic: dvl, field: twist.linear.y}
  heave_rate: {topic: dvl, field: twist.linear.z}
  roll_rate: {topic: imu, field: angular_velocity.x, scale: 0.0174533}
  pitch_rate: {topic: imu, field: angular_velocity.y, scale: 0.0174533}
  yaw_rate: {topic: imu, field: angular_velocity.z, scale: 0.0174533}
inputs:
  rudder: {topic: helm, field: angular.z, scale: 0.0174533, min: -0.26, max: 0.26, max_rate: 0.52}
  stern_plane: {topic: planes, field: "data[1]", scale: -0.0174533, min: -0.26, max: 0.26, max_rate: 0.52}
  propeller: {topic: thrust, field: force.x, scale: 10, offset: 500, min: 600, max: 1525, max_rate: 300}
controller:
  track: {depth: 1, heading: 30, speed: 10}
"""


class Driver:
    def __init__(self, node):
        self.node, self.command, self.history = node, np.array([0.0, 0.0, 900.0]), []
        self.simulator = PRESETS["auv"].simulator({"heading": 3.0}, period=0.02)
        self.imu, self.dvl, self.feet = (
            node.create_publisher(kind, topic, qos_profile_sensor_data)
            for kind, topic in ((Imu, "imu"), (TwistStamped, "dvl"), (Float64, "feet"))
        )
        node.create_subscription(Twist, "helm", lambda m: self.command.put(0, np.radians(m.angular.z)), 1)
        node.create_subscription(Float64MultiArray, "planes", lambda m: self.command.put(1, -np.radians(m.data[1])), 1)
        node.create_subscription(Wrench, "thrust", lambda m: self.command.put(2, 500 + 10 * m.force.x), 1)
        node.create_timer(0.02, self.tick)

    def tick(self):
        self.simulator.command(self.command)
        self.simulator.advance()
        _, _, depth, roll, pitch, heading, *velocity = self.simulator.measure().tolist()
        imu, dvl, count = Imu(), TwistStamped(), self.simulator.ticks // 2
        imu.header.stamp = self.node.get_clock().now().to_msg()
        imu.orientation.x, imu.orientation.y, imu.orientation.z, imu.orientation.w = quaternion(roll, pitch, heading)
        imu.angular_velocity.x, imu.angular_velocity.y, imu.angular_velocity.z = np.degrees(velocity[3:]).tolist()
        self.imu.publish(imu)
        if count % 4 == 0:
            self.feet.publish(Float64(data=depth / 0.3048))
        if count % 10 == 3:
            dvl.header.stamp.sec, dvl.header.stamp.nanosec = imu.header.stamp.sec - 500_000, imu.header.stamp.nanosec
            dvl.twist.linear.x, dvl.twist.linear.y, dvl.twist.linear.z = velocity[:3]
            self.dvl.publish(dvl)
        self.history.append(self.simulator.state[[2, 5, 6]])


def test_a_foreign_driver_is_flown_recorded_and_replayed(ros, tmp_path):
    path = tmp_path / "foreign.yaml"
    path.write_text(VEHICLE)
    recorder = ros.start("recorder_node", {"vehicle": path, "output": tmp_path / "bag"})
    ros.controller("auv", vehicle=path, **{"setpoint.depth": 42, "setpoint.heading": -2.9, "setpoint.speed": 1.9})
    driver, goal = Driver(ros.node), [42, 2 * np.pi - 2.9, 1.9]
    ros.until(
        lambda: (
            len(driver.history) > 150 and (np.abs(np.subtract(driver.history[-150:], goal)) < [0.1, 0.017, 0.05]).all()
        ),
        "the goal",
    )
    ros.stop(recorder)
    episode = max(load([tmp_path / "bag"], Vehicle.load(path)).episodes, key=len)
    assert episode.states[-1, [0, 2]] == pytest.approx([42, 1.9], abs=0.15) and episode.inputs[:, 2].max() > 1000
    files = ["--model", str(MODELS / "auv.npz"), "--vehicle", str(path)]
    assert main(["replay", str(tmp_path / "bag"), *files, "--output", str(tmp_path)]) == 0
    table = np.genfromtxt(tmp_path / "replay.csv", delimiter=",", names=True)[-len(episode) // 2 :]
    assert np.nanmean(np.abs(table["recorded_propeller"] - table["shadow_propeller"])) < 20
