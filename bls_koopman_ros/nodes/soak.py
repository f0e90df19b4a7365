"""The soak benchmark's vehicle: 100 Hz, with sensor faults, setpoints and parameter changes."""

import json
import math
import time
from collections import Counter

import numpy as np
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.client import Client
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.task import Future
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from ..arrays import Array
from ..files import write_text
from ..messages.fields import stamp_ns
from ..messages.odometry import fill_odometry
from ..simulation.presets import PRESETS
from .common.runtime.parameters import file_setting, quantity
from .common.runtime.process import Finished

PRESET, PERIOD = PRESETS["dsrv_paper"], 0.01
FAULTS = {"NaN": 20, "wild": 2, "frozen": 200, "silence": 80, "bad stamp": 1}  # the steps that each lasts
FAULT_EVERY, CHANGE_EVERY, SETPOINT_EVERY = 701, 307, 1109  # steps; primes, so that they meet in every way
LIMITS = 0.35, 0.52  # of the fin, rad


class SoakNode(Node):
    """Counts illegal commands and late steps. A step is late if its answer has not come within a period."""

    def __init__(self) -> None:
        super().__init__("soak")
        self._output = file_setting(self, "output", "the file for the counts")
        self._steps = round(quantity(self, "duration", 3600.0, "s", 1.0, 1e5) / PERIOD)
        self._simulator = PRESET.simulator({"depth": 50.0}, position_noise=1e-4, angle_noise=1e-5, velocity_noise=1e-4)
        self._rng, self._message, self._counts = np.random.default_rng(0), Odometry(), Counter[str]()
        self._states = self.create_publisher(Odometry, "odom", 10)
        self._setpoints = self.create_publisher(Float64, "setpoint/depth", 10)
        self._client: Client = self.create_client(SetParameters, "bemp_controller_node/set_parameters")
        self.create_subscription(JointState, "fin_command", self._answered, 100)
        self._sent: dict[int | None, tuple[float, bool]] = {}  # by stamp: when, and whether in a parameter change
        self._change: Future | None = None
        self._lowest = PRESET.vehicle().inputs[0].min
        self._limits = [(math.inf, -self._lowest)]  # until when each upper limit may be in force
        self._step, self._frozen, self._slowest, self._depths = -100, 0.0, 0.0, [50.0, 50.0]
        self.create_timer(PERIOD, self._tick)

    def finish(self) -> None:
        self._counts["unanswered"] = len(self._sent)
        figures = {**self._counts, "slowest": self._slowest, "shallowest": self._depths[0], "deepest": self._depths[1]}
        write_text(self._output, json.dumps(figures))

    def _tick(self) -> None:
        if not (self._states.get_subscription_count() and self._client.service_is_ready()):
            return
        self._step = step = self._step + 1
        if step > self._steps + 20:
            raise Finished
        if step > self._steps:
            return
        if step > 0 and not step % SETPOINT_EVERY:
            self._setpoints.publish(Float64(data=self._rng.uniform(45, 55)))
            self._counts["setpoints"] += 1
        if step > 0 and not step % CHANGE_EVERY and not self._change:
            self._change_a_parameter()
        self._simulator.advance()
        depth = self._simulator.state.item(3)
        self._depths = [min(self._depths[0], depth), max(self._depths[1], depth)]
        self._send(self._simulator.measure(), step)

    def _send(self, state: Array | None, step: int) -> None:
        assert state is not None
        fault, stamp = list(FAULTS)[step // FAULT_EVERY % len(FAULTS)], self.get_clock().now().nanoseconds
        fault = fault if step >= FAULT_EVERY and step % FAULT_EVERY < FAULTS[fault] else ""
        self._counts["faults"] += bool(fault) and not step % FAULT_EVERY
        self._frozen = self._frozen if fault == "frozen" else state.item(3)
        state[3] = {"NaN": math.nan, "wild": state[3] + 20, "frozen": self._frozen}.get(fault, state[3])
        if fault == "silence":
            return
        fill_odometry(
            self._message, self._simulator.plant.motion(state).tolist(), stamp + 3600 * 10**9 * (fault == "bad stamp")
        )
        if step > 0 and fault != "bad stamp":  # whose answer bears the controller's own time
            self._sent[stamp] = time.perf_counter(), self._change is not None
            self._counts.update({"states": 1, "states in a change": self._change is not None})
        self._states.publish(self._message)

    def _change_a_parameter(self) -> None:
        options = {
            "track.depth": (30, 70),
            "effort.stern_plane": (0.1, 0.3),
            "max.stern_plane": LIMITS,
            "horizon": (16, 24),
        }
        name = list(options)[self._counts["changes"] % len(options)]
        value = self._rng.uniform(*options[name])
        if name == "max.stern_plane":
            self._limits.append((math.inf, value))
        parameter = Parameter(name, value=round(value) if name == "horizon" else value).to_parameter_msg()
        self._change = self._client.call_async(SetParameters.Request(parameters=[parameter]))
        self._change.add_done_callback(self._changed)

    def _changed(self, future: Future) -> None:
        response, now = future.result(), time.perf_counter()
        self._counts.update({"changes": 1, "refused changes": not (response and response.results[0].successful)})
        *older, newest = self._limits  # a command under an older limit may still be on its way
        self._limits = [*((min(until, now + 0.1), limit) for until, limit in older if now < until), newest]
        self._change = None

    def _answered(self, message: JointState) -> None:
        now, fin = time.perf_counter(), message.position[0]
        most = max(limit for until, limit in self._limits if now < until)
        self._counts["illegal"] += not self._lowest <= fin <= most
        self._simulator.command(np.array([fin]))
        if sent := self._sent.pop(stamp_ns(message), None):
            self._slowest, late = max(self._slowest, now - sent[0]), now - sent[0] > PERIOD
            self._counts.update({"late": late, "late in a change": late and sent[1]})
