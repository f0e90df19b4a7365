"""Hearing every publisher of a topic once, whatever its QoS and whenever it comes."""

import time
from collections.abc import Callable
from functools import partial

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from .copies import Copies
from .graph import message_class

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks  # type: ignore[no-redef]

DEPTH = 5000


class Tap:
    """Hands a topic's messages, still serialised, to a listener.

    It asks for as much as the publishers offer, so that a reliable one loses nothing and a latched one gives its
    past. A later one that offers less gets a subscription beside the first, since replacing that would leave a gap.
    """

    def __init__(self, node: Node, topic: str, kind: str, listener: Callable[[bytes], None]) -> None:
        self._node, self._topic, self._kind, self._listener = node, topic, kind, listener
        self._message = message_class(kind, topic)
        self._requests: list[QoSProfile] = []
        self._subscriptions: list[Subscription] = []
        self._copies = Copies()

    def cover(self) -> None:
        """Subscribe for the publishers that no subscription matches yet."""
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        offers = [publisher.qos_profile for publisher in publishers if publisher.topic_type == self._kind]
        unheard = [offer for offer in offers if not any(_satisfies(offer, request) for request in self._requests)]
        if not unheard:
            return
        request = QoSProfile(depth=DEPTH)
        if not all(map(_reliable, unheard)):
            request.reliability = ReliabilityPolicy.BEST_EFFORT
        if not self._requests and all(map(_latched, unheard)):  # a second would fetch the same past again
            request.durability = DurabilityPolicy.TRANSIENT_LOCAL
        # In place of rclpy's warning that the newcomer will never be heard.
        events = SubscriptionEventCallbacks(incompatible_qos=lambda _: self.cover())
        receive = partial(self._receive, len(self._requests))
        self._subscriptions.append(
            self._node.create_subscription(
                self._message, self._topic, receive, request, event_callbacks=events, raw=True
            )
        )
        self._copies.join(len(self._requests))
        self._requests.append(request)

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _receive(self, subscription: int, data: bytes) -> None:
        if len(self._requests) == 1 or self._copies.is_new(data, subscription, time.monotonic()):
            self._listener(data)


def _reliable(profile: QoSProfile) -> bool:
    return profile.reliability == ReliabilityPolicy.RELIABLE


def _latched(profile: QoSProfile) -> bool:
    return profile.durability == DurabilityPolicy.TRANSIENT_LOCAL


def _satisfies(offer: QoSProfile, request: QoSProfile) -> bool:
    return _reliable(offer) >= _reliable(request) and _latched(offer) >= _latched(request)
