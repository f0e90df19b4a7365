"""A flight's `Port` on a ROS node."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.timer import Timer

from ...flight.port import Listener, Port
from ...messages.topics import Delivery, Message, Topic, Value
from ...vehicle import Signal, Vehicle
from .topics.graph import LATCHED, message_class, resolved, wall_timer
from .topics.links import Inbound, Outbound, Tapped
from .topics.qos import COMMANDS

_PROFILES = {Delivery.NEWEST: COMMANDS, Delivery.LATCHED: LATCHED}
_USUAL = QoSProfile(depth=50)


class RosTimer:
    def __init__(self, timer: Timer) -> None:
        self._timer, self.cancel, self.is_due = timer, timer.cancel, timer.is_ready

    def restart(self, period: float) -> None:
        self._timer.timer_period_ns = max(round(period * 1e9), 1000)
        self._timer.reset()


class RosPort(Port):
    """`close` takes all that was made through it off the node again."""

    def __init__(self, node: Node) -> None:
        self.name, self.namespace, self.log = node.get_fully_qualified_name(), node.get_namespace(), node.get_logger()
        self._node, self._clock = node, node.get_clock()
        self.simulated = bool(node.get_parameter("use_sim_time").value)
        self._closers: list[Callable[[], object]] = []

    def now_ns(self) -> int:
        return self._clock.now().nanoseconds

    def timer(self, period: float, callback: Callable[[], Any], simulated: bool = False) -> RosTimer:
        timer = self._node.create_timer(period, callback) if simulated else wall_timer(self._node, period, callback)
        self._closers.append(partial(self._node.destroy_timer, timer))
        return RosTimer(timer)

    def publisher(self, topic: Topic[Value]) -> Callable[[Value], None]:
        resolved(self._node, topic.name)
        publisher = self._node.create_publisher(_class(topic.kind), topic.name, _PROFILES.get(topic.delivery, _USUAL))
        self._closers.append(partial(self._node.destroy_publisher, publisher))
        return lambda value: publisher.publish(topic.write(value, lambda kind: _class(kind)()))

    def subscribe(self, topic: Topic[Value], listener: Callable[[Value], None]) -> None:
        def receive(message: Message) -> None:
            assert topic.read
            listener(topic.read(message))

        resolved(self._node, topic.name)
        profile = _PROFILES.get(topic.delivery, _USUAL)
        subscription = self._node.create_subscription(_class(topic.kind), topic.name, receive, profile)
        self._closers.append(partial(self._node.destroy_subscription, subscription))

    def publishers(self, topic: str) -> int:
        return self._node.count_publishers(resolved(self._node, topic))

    def inlet(self, signals: Sequence[Signal], listener: Listener, prefix: str = "", lasting: bool = False) -> Inbound:
        inlet = (Tapped if lasting else Inbound)(self._node, signals, listener, prefix)
        self._closers.append(inlet.close)
        return inlet

    def outlet(self, vehicle: Vehicle, prefix: str = "", shadow: bool = False) -> Outbound:
        outlet = Outbound(self._node, vehicle, prefix, shadow)
        self._closers.append(outlet.close)
        return outlet

    def close(self) -> None:
        while self._closers:
            self._closers.pop()()


@cache
def _class(kind: str) -> type[Message]:
    return message_class(kind, kind)
