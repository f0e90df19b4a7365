"""recorder_node: the vehicle file's topics to a rosbag2, on machines with or without `ros2 bag`."""

import sys
from collections.abc import Callable
from functools import partial

from rclpy.node import Node

from ..errors import InputError
from ..recordings.writer import BagWriter
from ..vehicle import Vehicle, by_topic
from .common.runtime.parameters import file_setting
from .common.topics.graph import definition_folders, resolved, wall_timer
from .common.topics.links import prefixed
from .common.topics.tap import Tap

DIAGNOSTICS = "/diagnostics"


class RecorderNode(Node):
    """Records states, commands, setpoints and diagnostics. It needs the parameters vehicle and output."""

    def __init__(self) -> None:
        super().__init__("recorder_node")
        vehicle = Vehicle.load(file_setting(self, "vehicle", "the vehicle file (.yaml)"))
        vehicle.require_topics()
        self._path = file_setting(self, "output", "the new bag's folder")
        self._needed = list(by_topic([signal for signal in vehicle.as_applied.recorded if signal.topic]))
        self._needed += [topic for topic in by_topic(vehicle.interlocks) if topic not in self._needed]
        self._waiting = [*self._needed, "active_setpoint", "reference", "goal_pose", "plan", "arrived"]
        self._waiting += [f"setpoint/{name}" for name in vehicle.controller.track]
        self._waiting += [topic for topic in by_topic(vehicle.controlled) if topic not in self._waiting]
        self._waiting += [prefixed("shadow", topic) for topic in by_topic(vehicle.controlled)]
        self._waiting.append(DIAGNOSTICS)
        for topic in self._waiting:
            resolved(self, topic)
        self._bag, self._count = BagWriter(self._path, definition_folders()), 0
        self._taps: list[Tap] = []
        namespace = self.get_namespace().encode() + b"\0"
        self._namespace = len(namespace).to_bytes(4, sys.byteorder) + namespace  # as a message holds that text
        wall_timer(self, 0.1, self._subscribe)
        wall_timer(self, 0.5, lambda: self._guarded(self._bag.flush))

    def finish(self) -> None:
        self._guarded(self._bag.close)
        self.get_logger().info(f"{self._count} messages are in {self._path}")
        for topic in (topic for topic in self._needed if topic in self._waiting):
            self.get_logger().warning(f"nothing published {resolved(self, topic)}. Check the namespace and remapping.")

    def _subscribe(self) -> None:
        for topic in list(self._waiting):
            if publishers := self.get_publishers_info_by_topic(topic):
                # Stored under the vehicle file's name, so that the bag trains with it whatever the remapping was.
                stored, kind = "/" + topic.lstrip("/"), publishers[0].topic_type
                self._bag.add_topic(stored, kind)
                self._taps.append(Tap(self, topic, kind, partial(self._write, stored)))
                self._waiting.remove(topic)
        for tap in self._taps:
            tap.cover()

    def _write(self, topic: str, data: bytes) -> None:
        if topic == DIAGNOSTICS and self._namespace not in data:  # it is shared with other vehicles
            return
        self._guarded(partial(self._bag.write, topic, self.get_clock().now().nanoseconds, data))
        self._count += 1

    def _guarded(self, action: Callable[[], None]) -> None:
        try:
            action()
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot write: {error.strerror}. What was recorded so far still reads."
            ) from None
