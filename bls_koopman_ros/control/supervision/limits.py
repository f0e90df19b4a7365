"""The hard limits of the controlled inputs: the last thing that every command passes."""

import math
from collections.abc import Sequence

from ...vehicle import Vehicle


class Limits:
    """Range, change in one period, and neutral of each controlled input, as plain floats for speed."""

    def __init__(self, vehicle: Vehicle) -> None:
        vehicle.require_limits()
        self.each = [(signal.min, signal.max, signal.max_rate * vehicle.period) for signal in vehicle.controlled]
        self.neutral = [signal.rest for signal in vehicle.controlled]

    def toward(self, wanted: Sequence[float], previous: Sequence[float]) -> list[float]:
        """Return the allowed command nearest to `wanted`. Where range and rate disagree, range wins. NaN is neutral."""
        command = []
        for index, (low, high, change) in enumerate(self.each):
            value, last = wanted[index], previous[index]
            if not last - change <= value <= last + change:
                value = self.neutral[index] if math.isnan(value) else value
                value = value if math.isnan(last) else min(max(value, last - change), last + change)
            command.append(value if low <= value <= high else high if value > high else low)
        return command
