"""The hard limits of the controlled inputs: the last thing that every command passes."""

from collections.abc import Sequence

from ..vehicle import Vehicle


class Limits:
    """Range, change in one period, and neutral of each controlled input, as plain floats for speed."""

    def __init__(self, vehicle: Vehicle) -> None:
        vehicle.require_limits()
        self.each = [(signal.min, signal.max, signal.max_rate * vehicle.period) for signal in vehicle.controlled]
        self.neutral = [signal.rest for signal in vehicle.controlled]

    def toward(self, wanted: Sequence[float], previous: Sequence[float]) -> list[float]:
        """Return the allowed command nearest to `wanted`. Where range and rate disagree, range wins."""
        return [
            min(max(min(max(value, last - change), last + change), low), high)
            for value, last, (low, high, change) in zip(wanted, previous, self.each, strict=True)
        ]

    def within(self, values: list[float]) -> list[float]:
        """Return the nearest values in range."""
        for value, (low, high, _) in zip(values, self.each, strict=True):
            if not low <= value <= high:
                return self.toward(values, values)
        return values
