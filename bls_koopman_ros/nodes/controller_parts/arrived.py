"""The latched topic `arrived`."""

from rclpy.node import Node
from std_msgs.msg import Bool

from ..common.topics.graph import LATCHED


class Arrived:
    """Publishes each change. A new goal always makes it false first, even if the vehicle is there already."""

    def __init__(self, node: Node, topic: str) -> None:
        self._node, self._publisher = node, node.create_publisher(Bool, topic, LATCHED)
        self._publisher.publish(Bool(data=False))
        self._said = False

    def say(self, arrived: bool) -> None:
        if arrived != self._said:
            self._said = arrived
            self._publisher.publish(Bool(data=arrived))

    def close(self) -> None:
        self.say(False)
        self._node.destroy_publisher(self._publisher)
