"""A driver for a host of its own. It subscribes reliably, and reports each command's stamp, arrival time and angle."""

import sys
import time

import rclpy
from sensor_msgs.msg import JointState


def report(command):
    stamp = command.header.stamp.sec + command.header.stamp.nanosec / 1e9
    print("command", stamp, time.time(), command.position[0], file=sys.stderr, flush=True)


if __name__ == "__main__":
    rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
    node = rclpy.create_node("driver")
    node.create_subscription(JointState, "fin_command", report, 100)
    while True:
        rclpy.spin_once(node, timeout_sec=0.1)
