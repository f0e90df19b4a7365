"""The simulator nodes: one simulated vehicle, in real time or in lock-step with /clock."""

import time
from dataclasses import fields

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState

from ..arrays import Array
from ..errors import InputError
from ..messages.fields import Mapper, set_time, stamp_ns
from ..messages.odometry import fill_odometry
from ..messages.topics import prefixed
from ..simulation.conditions import Conditions
from ..simulation.missions import mission, stock_autopilot
from ..simulation.presets import PRESETS, Preset
from ..simulation.simulator import STEP
from .common.runtime.parameters import quantity, setting
from .common.runtime.process import Finished
from .common.topics.graph import resolved, wall_timer

TICK_NS = round(STEP * 1e9)
REPEAT = 0.25  # s of wall time without an answer, after which lock-step sends its state again


class _Autopilot:
    """The vehicle's stock autopilot on seeded missions. Its commands go out under a prefix, for another to pass on."""

    def __init__(self, node: Node, preset: Preset, seed: int, prefix: str) -> None:
        self._states, self._inputs = preset.plant.states, preset.vehicle().inputs
        self._pilot, self._mission = stock_autopilot(preset), mission(preset, seed)
        self._message, self._mapper = JointState(), Mapper(self._inputs, JointState())
        self._publisher = node.create_publisher(
            JointState, resolved(node, prefixed(prefix, str(self._inputs[0].topic))), 10
        )

    def answer(self, measured: Array, time: float, stamp: int) -> None:
        commands = self._pilot(dict(zip(self._states, measured.tolist(), strict=True)), self._mission(time))
        self._mapper.write(self._message, [float(commands[signal.name]) for signal in self._inputs])
        set_time(self._message.header.stamp, stamp)
        self.repeat()

    def repeat(self) -> None:
        self._publisher.publish(self._message)


class SimulatorNode(Node):
    """Publishes odom, and takes the commands of the shipped vehicle file."""

    def __init__(self, name: str, presets: tuple[str, ...]) -> None:
        super().__init__(name)
        chosen = setting(self, "preset", presets[0], f"the defaults of the other parameters: {' or '.join(presets)}")
        if chosen not in presets:
            raise InputError(f"parameter preset: '{chosen}' is not one of {', '.join(presets)}.")
        preset = PRESETS[chosen]
        conditions = {
            condition.name: quantity(
                self,
                condition.name,
                getattr(preset.conditions, condition.name),
                condition.metadata["description"],
                *condition.metadata["range"],
            )
            for condition in fields(Conditions)
        }
        start = {
            state: quantity(self, f"start.{state}", preset.start.get(state, 0.0), f"{state} at the start, in SI units")
            for state in preset.plant.states
        }
        self._lock_step = setting(
            self, "lock_step", False, "publish /clock, and advance as soon as each state is answered"
        )
        self._duration = quantity(self, "duration", 0.0, "s to simulate before exiting; 0 for no end", 0.0, 1e9)
        self._listeners = quantity(self, "wait_for", 0, "subscribers that odom must have before the run starts", 0, 100)
        self._recorded = setting(self, "recorded", False, "also wait until a recorder listens to the commands")
        prefix = setting(self, "autopilot", "", "fly missions by the stock autopilot, sending its commands under this")
        self._simulator, inputs = preset.simulator(start, **conditions), preset.vehicle().inputs
        self._mapper, self._message = Mapper(inputs, JointState()), Odometry()
        self._odom = self.create_publisher(Odometry, "odom", 1000)
        self._clock_publisher = self.create_publisher(Clock, "/clock", 10) if self._lock_step else None
        self._topic = str(inputs[0].topic)
        self.create_subscription(JointState, self._topic, self._on_command, 100)
        self._autopilot = None
        if prefix:
            self._autopilot = _Autopilot(
                self,
                preset.changed({f"start.{name}": value for name, value in start.items()}),
                conditions["seed"],
                prefix,
            )
        self._origin = self._stamp = -1
        self._ready = self._sent = 0.0
        self._states = self._answers = 0
        self._answered = False
        self._timer = wall_timer(self, 0.05, self._begin)

    def finish(self) -> None:
        self.get_logger().info(f"{self._answers} of {self._states} states were answered in {self._simulator.time:g} s")

    def _begin(self) -> None:
        if (
            self._odom.get_subscription_count() < self._listeners
            or len(self.get_subscriptions_info_by_topic(self._topic)) <= self._recorded
        ):
            return
        self._ready = self._ready or time.monotonic()
        if self._listeners and time.monotonic() < self._ready + 0.5:  # the other ends are still finding each other
            return
        self.destroy_timer(self._timer)
        # Lock-step begins at 1 s, because ROS reads a stamp of zero as "not set".
        self._origin = 10**9 if self._lock_step else self.get_clock().now().nanoseconds
        if self._lock_step:
            wall_timer(self, REPEAT, self._repeat)
            self._publish_next()
        else:
            self.create_timer(self._simulator.conditions.period, self._tick)
            self._publish()

    def _on_command(self, message: JointState) -> None:
        values, answers = self._mapper.read(message), stamp_ns(message) == self._stamp
        if self._origin < 0 or (self._lock_step and not answers):
            return
        self._answers += answers and not self._answered
        self._answered |= answers
        if None not in values:
            self._simulator.command(np.array(values))
        if self._lock_step:
            self._advance()
            self._publish_next()

    def _tick(self) -> None:
        """Catch up with the clock, so that a stall does not slow the vehicle."""
        period = self._simulator.conditions.period
        behind = round(
            ((self.get_clock().now().nanoseconds - self._origin) / 1e9 - self._simulator.time) / period - 0.25
        )
        for _ in range(min(behind, 1000)):
            self._advance()
        if behind > 0:
            self._publish()

    def _advance(self) -> None:
        self._simulator.advance()
        if self._duration and self._simulator.time >= self._duration:
            time.sleep(0.3)  # for a recorder to take the last messages
            raise Finished

    def _publish_next(self) -> None:
        while not self._publish():  # nothing answers a dropout
            self._advance()

    def _publish(self) -> bool:
        stamp, measured = self._origin + self._simulator.ticks * TICK_NS, self._simulator.measure()
        if self._clock_publisher:
            self._time = Clock()
            set_time(self._time.clock, stamp)
            self._clock_publisher.publish(self._time)
        if measured is not None:
            fill_odometry(self._message, self._simulator.plant.motion(measured).tolist(), stamp)
            self._stamp, self._sent, self._answered, self._states = stamp, time.monotonic(), False, self._states + 1
            self._odom.publish(self._message)
            if self._autopilot:
                self._autopilot.answer(measured, self._simulator.time, stamp)
        return measured is not None

    def _repeat(self) -> None:
        if self._clock_publisher and time.monotonic() > self._sent + REPEAT:
            self._clock_publisher.publish(self._time)
            self._odom.publish(self._message)
            if self._autopilot:
                self._autopilot.repeat()


class DsrvSimulator(SimulatorNode):
    """Simulates the DSRV: publishes odom, and takes fin_command."""

    def __init__(self) -> None:
        super().__init__("dsrv_sim_node", ("dsrv_paper", "dsrv"))


class AuvSimulator(SimulatorNode):
    """Simulates the torpedo AUV: publishes odom, and takes actuator_command."""

    def __init__(self) -> None:
        super().__init__("auv_sim_node", ("auv",))


class RovSimulator(SimulatorNode):
    """Simulates the ROV: publishes odom, and takes thruster_command."""

    def __init__(self) -> None:
        super().__init__("rov_sim_node", ("rov",))
