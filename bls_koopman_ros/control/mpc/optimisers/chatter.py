"""Noticing inputs that chatter from plan to plan.

A linearised plan misses the curvature that an error multiplies. With a large error it can then overshoot at every
step, and send an input from stop to stop. Levenberg and Marquardt's remedy is to keep each plan near the last. That
slows an honest move too, so it is applied only to an input that has been turning back.
"""

from ....arrays import Array
from ..tuning.margins import JITTER

FADING = 0.95  # of an input's reversals, that is left after a step
FIRMEST = 0.05  # of the errors' pull. With more, a plan can no longer keep up with its limits


class Chatter:
    """Sums each input's recent reversals, in half ranges, beyond what noise could cause."""

    def __init__(self, half: Array) -> None:
        self._half, self._reversals, self._moves = half.tolist(), [0.0] * len(half), [0.0] * len(half)

    def note(self, inputs: list[float], previous: list[float]) -> None:
        for index, half in enumerate(self._half):
            move, last = (inputs[index] - previous[index]) / half, self._moves[index]
            reversal = min(abs(move), abs(last)) if move * last < 0 else 0.0
            self._reversals[index] = FADING * self._reversals[index] + max(reversal - 4 * JITTER, 0.0)
            self._moves[index] = move

    def restraints(self) -> list[float]:
        """Return each input's, as a share of the errors' pull, or nothing while all are calm."""
        return [min(each, FIRMEST) for each in self._reversals] if max(self._reversals) > FIRMEST / 100 else []
