"""What is written to the channels, and whether something else writes them too."""

import math
from collections import deque

from .channels import CHANNELS, Pulses
from .firmware import IGNORED

UNTOUCHED = (IGNORED,) * CHANNELS  # writes nothing, but counts as the pilot's input on ArduSub
RELEASED = (0,) * CHANNELS  # gives the channels back to a radio receiver
MEMORY = 2.0  # s within which a sent command may still come back in RC_CHANNELS
SETTLING = 0.5  # s after the first command, in which RC_CHANNELS may still show what was there before
CENTRED = 40  # microseconds from neutral
STRANGERS = 2  # readings within the memory that nothing sent explains


class Overrides:
    """The channels are ours from the first command until another writer shows."""

    def __init__(self) -> None:
        self._sent: deque[tuple[float, Pulses]] = deque()
        self._strange: deque[float] = deque(maxlen=STRANGERS)
        self._taken = math.inf
        self.reading: Pulses | None = None

    @property
    def ours(self) -> bool:
        return math.isfinite(self._taken)

    def note_sent(self, pulses: Pulses, now: float) -> None:
        self._taken = min(self._taken, now)
        self._sent.append((now, pulses))
        while self._sent[0][0] < now - MEMORY:
            self._sent.popleft()

    def let_go(self) -> None:
        self._taken = math.inf
        self._strange.clear()

    def shows_a_stranger(self, reading: Pulses, neutral: Pulses, ours_is_neutral: bool, now: float) -> bool:
        """Take the channels as the autopilot has them. A change of mode may have put them at neutral."""
        self.reading, explanations = reading, [pulses for _, pulses in self._sent] + [neutral] * ours_is_neutral
        if now > self._taken + SETTLING and not any(_near(reading, pulses, 0) for pulses in explanations):
            self._strange.append(now)
            return len(self._strange) == STRANGERS and now - self._strange[0] < MEMORY
        return False

    def are_left_over(self, neutral: Pulses) -> bool:
        """Return whether a command of ours came after a joystick's last, and so still stands."""
        reading = self.reading or neutral
        return not _near(reading, neutral, 0) and any(_near(reading, pulses, 0) for _, pulses in self._sent)

    def are_centred(self, neutral: Pulses) -> bool:
        return self.reading is None or _near(self.reading, neutral, CENTRED)


def _near(reading: Pulses, pulses: Pulses, within: int) -> bool:
    return all(sent == IGNORED or abs(read - sent) <= within for read, sent in zip(reading, pulses, strict=True))
