"""The quality of service that states and commands travel with."""

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

# Best effort suits every publisher. A few are queued, so that a stall of a period or two loses none.
STATES = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)

# Reliable suits every subscriber. With only the newest kept, each command tells the driver to stop waiting for those
# before it: a lost one holds up none, and an outage leaves no backlog to deliver. There is no lifespan, since it
# would discard the last neutral too, and a receiver may judge it by a clock that differs from the sender's.
COMMANDS = QoSProfile(depth=1)

# Simulated time waits for each answer, so none is ever late. It does not wait for a recorder, which can fall behind.
SIMULATED_COMMANDS = QoSProfile(depth=1000)


def command_profile(node: Node) -> QoSProfile:
    """Return the profile for this node's commands."""
    return SIMULATED_COMMANDS if node.get_parameter("use_sim_time").value else COMMANDS
