"""A vehicle file's topics on the live graph: states in, commands out."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rclpy.node import Node

from ..errors import InputError
from ..recordings.fields import Mapper, set_time
from ..vehicle import Signal, by_topic
from .graph import full_name, message_class, resolved, type_on_graph, wall_timer
from .qos import COMMANDS, STATES

Listener = Callable[[str, list[float | None], Any], None]  # (the vehicle file's topic, values, message)


def prefixed(prefix: str, topic: str) -> str:
    """Put a topic, absolute or not, under a relative prefix."""
    return f"{prefix}/{topic.lstrip('/')}" if prefix else topic


class Links:
    """One side of each topic of some signals. A topic whose type the file omits is linked once others show it."""

    def __init__(self, node: Node, signals: Sequence[Signal], prefix: str = "") -> None:
        self._node, self._groups = node, by_topic(signals)
        self.names = {topic: prefixed(prefix, topic) for topic in self._groups}
        self.kinds: dict[str, str] = {}
        self._like = self.names
        self._timer: Any = None

    def close(self) -> None:
        if self._timer:
            self._node.destroy_timer(self._timer)
            self._timer = None

    def _connect(self) -> None:
        """Link the topics whose types are known by now, and keep trying the rest."""
        for topic in [topic for topic in self._groups if topic not in self.kinds]:
            signals = self._groups[topic]
            resolved(self._node, self.names[topic])
            kind = next((one.type for one in signals if one.type), None) or type_on_graph(self._node, self._like[topic])
            if kind:
                message = message_class(kind, topic)
                self._link(topic, message, Mapper(signals, message()))
                self.kinds[topic] = full_name(kind)
        if len(self.kinds) == len(self._groups):
            Links.close(self)
        elif not self._timer:
            self._timer = wall_timer(self._node, 0.05, self._connect)

    def _link(self, topic: str, message: Any, mapper: Mapper) -> None:
        raise NotImplementedError


class Inbound(Links):
    """Subscribes, and hands each message's values to a listener."""

    def __init__(self, node: Node, signals: Sequence[Signal], listener: Listener, prefix: str = "") -> None:
        super().__init__(node, signals, prefix)
        self._listener = listener
        self._subscriptions: list[Any] = []
        self._connect()

    def named(self, topic: str, values: list[float | None]) -> dict[str, float]:
        """Return the values that a message had, by signal."""
        return {one.name: value for one, value in zip(self._groups[topic], values, strict=True) if value is not None}

    def close(self) -> None:
        super().close()
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _link(self, topic: str, message: Any, mapper: Mapper) -> None:
        def receive(received: Any) -> None:
            self._listener(topic, mapper.read(received), received)

        self._subscriptions.append(self._node.create_subscription(message, self.names[topic], receive, STATES))


class Outbound(Links):
    """Publishes commands. In `shadow` they go under shadow/, and never to the topics that drive the vehicle."""

    def __init__(self, node: Node, signals: Sequence[Signal], prefix: str = "", shadow: bool = False) -> None:
        super().__init__(node, signals, prefix)
        self._outlets: list[tuple[Any, Any, Mapper, bool]] = []
        if shadow:
            self.names = {topic: prefixed("shadow", topic) for topic in self._groups}
            live = {resolved(node, name) for name in (*self._like.values(), *self._groups)}
            for name in live & {resolved(node, name) for name in self.names.values()}:
                raise InputError(
                    f"shadow mode would publish on {name}, which drives the vehicle. Remove that remapping."
                )
        self._connect()

    def publish(self, inputs: Mapping[str, float], stamp_ns: int) -> None:
        for publisher, message, mapper, stamped in self._outlets:
            mapper.write(message, [inputs[signal.name] for signal in mapper.signals])
            if stamped:
                set_time(message.header.stamp, stamp_ns)
            publisher.publish(message)

    def unheard(self) -> list[str]:
        """Name the topics that nothing listens to."""
        heard = {publisher.topic_name for publisher, *_ in self._outlets if publisher.get_subscription_count()}
        return [name for name in (resolved(self._node, name) for name in self.names.values()) if name not in heard]

    def close(self) -> None:
        super().close()
        for publisher, *_ in self._outlets:
            self._node.destroy_publisher(publisher)

    def _link(self, topic: str, message: Any, mapper: Mapper) -> None:
        reused = message()
        try:
            mapper.write(reused, [signal.offset for signal in mapper.signals])
        except (AttributeError, IndexError, TypeError, ValueError, OverflowError):
            fields = ", ".join(f"'{signal.field}'" for signal in mapper.signals)
            raise InputError(
                f"topic {topic}: cannot write a number into {fields}. Name a plain numeric field."
            ) from None
        publisher = self._node.create_publisher(message, self.names[topic], COMMANDS)
        self._outlets.append((publisher, reused, mapper, hasattr(reused, "header")))
