"""A vehicle file's topics on the live graph: states in, commands out."""

from collections.abc import Mapping, Sequence

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription
from rclpy.timer import Timer

from ....errors import InputError
from ....flight.port import Listener
from ....messages.commands import CommandMessage
from ....messages.fields import Mapper, parse
from ....messages.slots import locate
from ....messages.topics import prefixed
from ....vehicle import Signal, Vehicle, by_topic, place
from .graph import Message, full_name, likely_cause, message_class, resolved, type_on_graph, wall_timer
from .qos import STATES, command_profile
from .tap import Tap


def topic_type(node: Node, signals: Sequence[Signal], name: str) -> str | None:
    """Return the type of the topic that some signals share: the vehicle file's, else that of `name` on the graph."""
    return next((signal.type for signal in signals if signal.type), None) or type_on_graph(node, name)


class Links:
    """One side of each topic of some signals. A topic whose type the file omits is linked once others show it."""

    def __init__(self, node: Node, signals: Sequence[Signal], prefix: str = "") -> None:
        self._node, self._groups = node, by_topic(signals)
        self.names = {topic: prefixed(prefix, topic) for topic in self._groups}
        self.kinds: dict[str, str] = {}
        self._like = self.names
        self._timer: Timer | None = None

    def close(self) -> None:
        if self._timer:
            self._node.destroy_timer(self._timer)
            self._timer = None

    def _connect(self) -> None:
        """Link the topics whose types are known by now, and keep trying the rest."""
        for topic in [topic for topic in self._groups if topic not in self.kinds]:
            resolved(self._node, self.names[topic])
            kind = topic_type(self._node, self._groups[topic], self._like[topic])
            if kind:
                self._link(topic, message_class(kind, topic))
                self.kinds[topic] = full_name(kind)
        if len(self.kinds) == len(self._groups):
            Links.close(self)
        elif not self._timer:
            self._timer = wall_timer(self._node, 0.05, self._connect)

    def _link(self, topic: str, message: type[Message]) -> None:
        raise NotImplementedError


class Inbound(Links):
    """Subscribes, and hands each message's values to a listener."""

    def __init__(self, node: Node, signals: Sequence[Signal], listener: Listener, prefix: str = "") -> None:
        super().__init__(node, signals, prefix)
        self._listener = listener
        self._subscriptions: list[Subscription] = []
        self._connect()

    def name(self, topic: str) -> str:
        return resolved(self._node, self.names[topic])

    def cause(self, topic: str) -> str:
        return likely_cause(self._node, self.names[topic], self.kinds.get(topic))

    def poll(self) -> None:
        """Hand on what has arrived, while the executor is held up in another callback."""
        for subscription in self._subscriptions:
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, False)
            if taken:
                subscription.callback(taken[0])  # type: ignore[call-arg]

    def close(self) -> None:
        super().close()
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _link(self, topic: str, message: type[Message]) -> None:
        mapper = Mapper(self._groups[topic], message())

        def receive(received: Message) -> None:
            self._listener(topic, mapper.read(received), received)

        self._subscriptions.append(self._node.create_subscription(message, self.names[topic], receive, STATES))


class Tapped(Inbound):
    """Hears every publisher whatever its QoS, and what a latched one sent before."""

    def __init__(self, node: Node, signals: Sequence[Signal], listener: Listener, prefix: str = "") -> None:
        self._taps: list[Tap] = []
        super().__init__(node, signals, listener, prefix)
        self._covering = wall_timer(node, 0.2, self._cover) if signals else None

    def close(self) -> None:
        super().close()
        if self._covering:
            self._node.destroy_timer(self._covering)
        for tap in self._taps:
            tap.close()

    def _link(self, topic: str, message: type[Message]) -> None:
        mapper = Mapper(self._groups[topic], message())

        def receive(data: bytes) -> None:
            received = deserialize_message(data, message)
            self._listener(topic, mapper.read(received), received)

        package = message.__module__.partition(".")[0]
        self._taps.append(Tap(self._node, self.names[topic], f"{package}/msg/{message.__name__}", receive))

    def _cover(self) -> None:
        for tap in self._taps:
            tap.cover()


class Outbound(Links):
    """Publishes commands. In `shadow` they go under shadow/, and never to the topics that drive the vehicle."""

    def __init__(self, node: Node, vehicle: Vehicle, prefix: str = "", shadow: bool = False) -> None:
        super().__init__(node, vehicle.controlled, prefix)
        self._vehicle = vehicle
        self._outlets: dict[str, tuple[Publisher, CommandMessage]] = {}
        self._logged: dict[str, tuple[str, str | None]] = {}
        if shadow:
            self.names = {topic: prefixed("shadow", topic) for topic in self._groups}
            live = {resolved(node, name) for name in (*self._like.values(), *self._groups)}
            for name in live & {resolved(node, name) for name in self.names.values()}:
                raise InputError(
                    f"shadow mode would publish on {name}, which drives the vehicle. Remove that remapping."
                )
        try:
            self._connect()
        except InputError:
            self.close()
            raise

    def configure(self, vehicle: Vehicle) -> None:
        """Take new limits, which may move a neutral that was left to its default."""
        self._vehicle = vehicle
        self._log_neutrals()

    def publish(self, inputs: Mapping[str, float], stamp_ns: int) -> None:
        for publisher, command in self._outlets.values():
            command.write(inputs, stamp_ns)
            publisher.publish(command.message)

    def forward(self, topic: str, message: Message, inputs: Mapping[str, float]) -> None:
        """Publish somebody else's message with these inputs in it, and its other fields as they are."""
        if topic in self._outlets:
            publisher, command = self._outlets[topic]
            for signal in (signal for signal in self._vehicle.controlled if signal.name in inputs):
                locate(message, parse(signal))[0].put(command.raw(signal, inputs[signal.name]))
            publisher.publish(message)

    def unheard(self) -> list[str]:
        """Name the topics that nothing listens to."""
        heard = {publisher.topic_name for publisher, _ in self._outlets.values() if publisher.get_subscription_count()}
        return [name for name in (resolved(self._node, name) for name in self.names.values()) if name not in heard]

    def close(self) -> None:
        super().close()
        for publisher, _ in self._outlets.values():
            self._node.destroy_publisher(publisher)

    def _connect(self) -> None:
        super()._connect()
        self._log_neutrals()

    def _link(self, topic: str, message: type[Message]) -> None:
        command = CommandMessage(self._vehicle, topic, message())
        publisher = self._node.create_publisher(message, self.names[topic], command_profile(self._node))
        self._outlets[topic] = publisher, command

    def _log_neutrals(self) -> None:
        """Say what each input's neutral is sent as, and again if that changes. A field's type may round it."""
        for signal in self._vehicle.controlled:
            topic = str(signal.topic)
            outlet = self._outlets.get(topic)
            raw = (outlet[1].raw(signal, signal.rest) if outlet else signal.raw(signal.rest)) + 0  # never -0
            line = (
                f"{place(signal)}: neutral {signal.rest:g} is sent as {raw:.10g} "
                f"in {signal.field} on {resolved(self._node, self.names[topic])}"
            )
            warning, logged = signal.doubtful_rest, self._logged.get(signal.name, ("", None))
            self._logged[signal.name] = line, warning
            if line != logged[0]:
                self._node.get_logger().info(line)
            if warning and warning != logged[1]:
                self._node.get_logger().warning(warning)
