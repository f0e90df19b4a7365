"""The quality of service that states and commands travel with."""

from rclpy.qos import QoSProfile, ReliabilityPolicy

# Best effort suits every publisher. A few are queued, so that a stall of a period or two loses none.
STATES = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
COMMANDS = QoSProfile(depth=100)
