"""recorder_node: the vehicle file's topics to a rosbag2, on machines with or without `ros2 bag`."""

import sys
from functools import partial

from rclpy.node import Node

from ..flight.recording import FLUSH, Recording
from ..messages.topics import DIAGNOSTICS
from ..vehicle import Vehicle
from .common.runtime.parameters import file_setting
from .common.topics.graph import definition_folders, resolved, wall_timer
from .common.topics.tap import Tap


class RecorderNode(Node):
    """Records states, commands, setpoints and diagnostics. It needs the parameters vehicle and output."""

    def __init__(self) -> None:
        super().__init__("recorder_node")
        vehicle = Vehicle.load(file_setting(self, "vehicle", "the vehicle file (.yaml)"))
        vehicle.require_topics()
        path = file_setting(self, "output", "the new bag's folder")
        self._waiting = Recording.topics(vehicle)
        for topic in self._waiting:
            resolved(self, topic)
        self._recording = Recording(path, definition_folders())
        self._needed = Recording.needed(vehicle)
        self._taps: list[Tap] = []
        namespace = self.get_namespace().encode() + b"\0"
        self._namespace = len(namespace).to_bytes(4, sys.byteorder) + namespace  # as a message holds that text
        wall_timer(self, 0.1, self._subscribe)
        wall_timer(self, FLUSH, self._recording.flush)

    def finish(self) -> None:
        self.get_logger().info(self._recording.close())
        for topic in (topic for topic in self._needed if topic in self._waiting):
            self.get_logger().warning(f"nothing published {resolved(self, topic)}. Check the namespace and remapping.")

    def _subscribe(self) -> None:
        for topic in list(self._waiting):
            if publishers := self.get_publishers_info_by_topic(topic):
                self._recording.add(topic, kind := publishers[0].topic_type)
                self._taps.append(Tap(self, topic, kind, partial(self._write, topic)))
                self._waiting.remove(topic)
        for tap in self._taps:
            tap.cover()

    def _write(self, topic: str, data: bytes) -> None:
        if topic != DIAGNOSTICS.name or self._namespace in data:  # it is shared with other vehicles
            self._recording.write(topic, self.get_clock().now().nanoseconds, data)
