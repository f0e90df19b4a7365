"""Telling a new message from the copy that another subscription to its topic has delivered already."""

from collections import Counter, OrderedDict

MEMORY = 10.0  # s; a reliable copy that was lost on the way follows within a few of DDS's 3 s heartbeats


class Copies:
    """Goes by content, since not every rclpy says who sent a message.

    A driver may well send the same bytes many times. They count as often as any one subscription has had them.
    """

    def __init__(self) -> None:
        self._seen: OrderedDict[bytes, tuple[float, Counter[int]]] = OrderedDict()

    def join(self, subscription: int) -> None:
        """Start a new subscription level with the others, since it will never have what came before it."""
        for _, counts in self._seen.values():
            counts[subscription] = max(counts.values())

    def is_new(self, data: bytes, subscription: int, now: float) -> bool:
        while self._seen and next(iter(self._seen.values()))[0] < now - MEMORY:
            self._seen.popitem(last=False)
        _, counts = self._seen.pop(data, (now, Counter()))
        self._seen[data] = now, counts
        most = max(counts.values(), default=0)
        counts[subscription] += 1
        return counts[subscription] > most
