"""passthrough_node: an autopilot's commands go on to the vehicle, with small steps added."""

import time

from rclpy.node import Node

from ..control.estimation.inbox import Inbox
from ..control.passthrough import PassThrough
from ..errors import InputError
from ..flight.port import named
from ..messages.fields import stamp_ns
from ..vehicle import Vehicle
from .common.runtime.parameters import file_setting, quantity, setting
from .common.topics.graph import Message, resolved, wall_timer
from .common.topics.links import Inbound, Outbound


class PassThroughNode(Node):
    """Adds steps to the commands of an autopilot or a pilot. It needs the parameter vehicle."""

    def __init__(self) -> None:
        super().__init__("passthrough_node")
        self._vehicle = vehicle = Vehicle.load(file_setting(self, "vehicle", "the vehicle file (.yaml)"))
        vehicle.require_topics()
        prefix = setting(self, "autopilot", "autopilot", "the autopilot sends each command topic under this prefix")
        self._adder = PassThrough(
            vehicle,
            quantity(self, "seed", 0, "seed of the steps", 0, 2**31 - 1),
            quantity(self, "amplitude", 0.15, "largest step, as a share of each input's half range", 0.0, 1.0),
            quantity(self, "hold", 0.0, "typical length of a step, s; 0: from the period and rate limits", 0.0, 1e5),
        )
        self._left = quantity(self, "duration", 1200.0, "s of steps; then commands pass as they are", 0.1, 1e7)
        self._simulated = bool(self.get_parameter("use_sim_time").value)
        self._inbox, self._last = Inbox(vehicle, self._simulated), -1e9
        self._outbound = Outbound(self, vehicle)
        Inbound(self, vehicle.measured, self._on_state)
        self._commands = Inbound(self, vehicle.controlled, self._on_command, prefix)
        for topic, name in self._commands.names.items():
            if resolved(self, name) == resolved(self, topic):
                raise InputError(f"parameter autopilot: {name} is the vehicle's own topic. Give a prefix.")
        wall_timer(self, 5.0, self._complain)

    def finish(self) -> None:
        """Nothing will reach the vehicle from now on, so leave it at neutral, unless its commands had stopped."""
        if self._flowing():
            neutral = {signal.name: signal.rest for signal in self._vehicle.controlled}
            self._outbound.publish(neutral, self.get_clock().now().nanoseconds + self._simulated)
            time.sleep(0.1)  # for DDS to deliver it

    def _now(self, message: Message = None) -> float:
        if not self._simulated:
            return time.monotonic()
        return (stamp_ns(message) or self.get_clock().now().nanoseconds) / 1e9  # it may overtake its /clock message

    def _flowing(self) -> bool:
        return self._now() - self._last <= self._vehicle.timeout

    def _on_state(self, topic: str, values: list[float | None], message: Message) -> None:
        stamp, now = stamp_ns(message), self.get_clock().now().nanoseconds / 1e9
        steady = now if self._simulated else time.monotonic()
        reading = self._inbox.offer(topic, values, None if stamp is None else stamp / 1e9, now, steady)
        if reading and reading.good:
            self._adder.observe(reading.measured, self._now(message))

    def _on_command(self, topic: str, values: list[float | None], message: Message) -> None:
        adder, now, paused = self._adder, self._now(message), self._adder.paused
        self._outbound.forward(topic, message, adder.add(named(self._vehicle.controlled, topic, values), now))
        self._left -= min(max(now - self._last, 0.0), self._vehicle.timeout)
        self._last = now
        if self._left <= 0 and not adder.finished:
            adder.finished = True
            self.get_logger().info("the steps are done; commands now pass as they are")
        if adder.paused and adder.paused != paused and not adder.finished:
            self.get_logger().warning(f"fading the steps out: {adder.paused}", throttle_duration_sec=2.0)

    def _complain(self) -> None:
        commands = self._commands
        for topic in commands.names if not self._flowing() else ():
            self.get_logger().warning(f"no command to pass on from {commands.name(topic)}: {commands.cause(topic)}")
