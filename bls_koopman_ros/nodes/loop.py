"""The loop that the controller and the excitation share: answer each reading, and go to neutral on silence."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from rclpy.node import Node

from ..control.inbox import Inbox, Reading
from ..recordings.fields import stamp_ns
from ..vehicle import Vehicle, names
from .graph import likely_cause, resolved, wall_timer
from .links import Inbound, Outbound

RESEND = 0.15  # s of wall time, after which a simulator that repeats its state has missed the answer


class Loop:
    """`answer` gives the inputs for a reading, and `release` those for a period with none."""

    def __init__(
        self,
        node: Node,
        vehicle: Vehicle,
        answer: Callable[[Reading], Mapping[str, float]],
        release: Callable[[], Mapping[str, float]],
        prefix: str = "",
        shadow: bool = False,
    ) -> None:
        vehicle.require_topics()
        self._node, self.vehicle, self._answer, self._release = node, vehicle, answer, release
        self._clock, self._simulated = node.get_clock(), node.get_parameter("use_sim_time").value
        self.inbox, self.active, self.silent = Inbox(vehicle), False, False
        self.afterwards: Callable[[int], None] = lambda stamp: None  # runs once a command is on its way
        self.messages: dict[str, Any] = {}
        self._good = self._clock.now().nanoseconds / 1e9
        self._sent: tuple[Mapping[str, float], int, float] | None = None
        self._outbound = Outbound(node, vehicle.controlled, prefix, shadow)
        self._inbound = Inbound(node, vehicle.measured, self._receive, prefix)
        self._timers = [node.create_timer(vehicle.period, self._watch), wall_timer(node, 1.0, self._complain)]
        self._timers[0].cancel()
        # Discovery takes a second or so, and a simulator may be waiting for a recorder too.
        self._quiet_until = time.monotonic() + (8 if self._simulated else 2.5)

    def now(self) -> float:
        return self._clock.now().nanoseconds / 1e9

    @property
    def state_age(self) -> float:
        return self.now() - self._good

    def start(self) -> None:
        self.active, self.silent, self._good = True, False, self.now()
        self._arm(self.vehicle.timeout)

    def stop(self) -> None:
        """Send neutral at once: nothing will follow to ramp there."""
        if self.active:
            self.active = False
            self._timers[0].cancel()
            neutral = zip(names(self.vehicle.controlled), (one.rest for one in self.vehicle.controlled), strict=True)
            stamp = self._clock.now().nanoseconds
            if self._simulated and self._sent:  # time stands still, and a recording must not see it replace an answer
                stamp = max(stamp, self._sent[1] + round(self.vehicle.period * 1e9))
            self._outbound.publish(dict(neutral), stamp)
            time.sleep(0.1)  # for DDS to deliver it before the process may end

    def close(self) -> None:
        self.stop()
        self._inbound.close()
        self._outbound.close()
        for timer in self._timers:
            self._node.destroy_timer(timer)

    def troubles(self) -> list[str]:
        """Name each topic that is silent or unusable, with the likely cause."""
        lines = []
        for topic, problem in self.inbox.troubles(self.now()).items():
            name = self._inbound.names[topic]
            if problem in ("silent", "no message has arrived"):
                problem = "it is silent: " + likely_cause(self._node, name, self._inbound.kinds.get(topic))
            lines.append(f"no good state on {resolved(self._node, name)}: {problem}")
        return lines

    def _receive(self, topic: str, values: list[float | None], message: Any) -> None:
        now_ns, stamp = self._clock.now().nanoseconds, stamp_ns(message)
        now, self.messages[topic] = now_ns / 1e9, message
        reading = self.inbox.offer(topic, values, None if stamp is None else stamp / 1e9, now)
        if not self.active:
            return
        if reading and (reading.good or not self.silent):
            inputs, stamp = self._answer(reading), now_ns if stamp is None else stamp
            self._outbound.publish(inputs, stamp)
            self._sent = (inputs, stamp, time.monotonic())
            if reading.good:
                self._good = now
                if self.silent:
                    self.silent = False
                    self._arm(self.vehicle.timeout)
            self.afterwards(stamp)
        elif self._simulated and self._sent and self._sent[1] == stamp and time.monotonic() > self._sent[2] + RESEND:
            self._outbound.publish(*self._sent[:2])

    def _arm(self, delay: float) -> None:
        self._timers[0].timer_period_ns = max(round(delay * 1e9), 1000)
        self._timers[0].reset()

    def _watch(self) -> None:
        """Sleep until the time-out could next expire; once it has, tick every period."""
        now_ns = self._clock.now().nanoseconds
        if not 0 < self._good <= now_ns / 1e9:  # the clock has just begun, or gone back
            self._good = now_ns / 1e9
        left = self._good + self.vehicle.timeout - now_ns / 1e9
        if not self.silent:
            self.silent = left <= 0
            self._arm(self.vehicle.period if self.silent else left)
        if self.silent:
            # Just before now, so that a lock-step simulator cannot take it for the answer to its next state.
            self._outbound.publish(self._release(), max(now_ns - 1, 0))
            self.afterwards(now_ns)

    def _complain(self) -> None:
        if self.active and time.monotonic() > self._quiet_until and (self.silent or not self._sent):
            self._quiet_until = time.monotonic() + 5
            for line in self.troubles():
                self._node.get_logger().warning(line)
            for name in self._outbound.unheard():
                self._node.get_logger().warning(f"nothing listens to {name}. Check the driver, its QoS and remapping.")
