"""The two nodes of the latency benchmark: one that times answers, and one that answers with no work."""

import json
import time

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState

from ..files import write_text
from ..messages.fields import stamp_ns
from ..messages.odometry import fill_odometry
from ..simulation.presets import PRESETS
from .common.runtime.parameters import file_setting, quantity
from .common.runtime.process import Finished


class EchoNode(Node):
    """Answers each state on echo/odom with a constant command."""

    def __init__(self) -> None:
        super().__init__("echo")
        self._message = JointState(name=["stern_plane"], position=[0.0])
        self._publisher = self.create_publisher(JointState, "echo/fin_command", 10)
        self.create_subscription(Odometry, "echo/odom", self._answer, qos_profile_sensor_data)

    def finish(self) -> None:
        """Nothing is left to do."""

    def _answer(self, state: Odometry) -> None:
        self._message.header.stamp = state.header.stamp
        self._publisher.publish(self._message)


class ProbeNode(Node):
    """Flies the paper's dive at 100 Hz. Each state goes to the controller and, half a period later, to the echo."""

    def __init__(self) -> None:
        super().__init__("probe")
        self._output = file_setting(self, "output", "the file for the times")
        self._left = round(200 * quantity(self, "duration", 10.0, "s", 1.0, 1e5))
        self._simulator, self._message = PRESETS["dsrv_paper"].simulator(), Odometry()
        self._sides = [self.create_publisher(Odometry, f"{side}odom", 10) for side in ("", "echo/")]
        self.create_subscription(JointState, "fin_command", lambda message: self._answered(0, message), 10)
        self.create_subscription(JointState, "echo/fin_command", lambda message: self._answered(1, message), 10)
        self._sent: list[dict[int | None, float]] = [{}, {}]
        self._times: list[list[float]] = [[], []]
        self._warm_up = 200
        self.create_timer(0.005, self._send)

    def finish(self) -> None:
        results = {"controller": self._times[0], "echo": self._times[1], "unanswered": len(self._sent[0])}
        write_text(self._output, json.dumps(results))

    def _send(self) -> None:
        if not all(side.get_subscription_count() for side in self._sides):
            return
        if not self._left:
            raise Finished
        side = (self._left + self._warm_up) % 2
        stamp = self.get_clock().now().nanoseconds
        fill_odometry(self._message, self._simulator.plant.motion(self._simulator.state).tolist(), stamp)
        if self._warm_up:
            self._warm_up -= 1
        else:
            self._left -= 1
            self._sent[side][stamp] = time.perf_counter()
        self._sides[side].publish(self._message)

    def _answered(self, side: int, message: JointState) -> None:
        now = time.perf_counter()
        if (sent := self._sent[side].pop(stamp_ns(message), None)) is not None:
            self._times[side].append(now - sent)
        if not side:
            self._simulator.command(np.array(message.position))
            self._simulator.advance()
