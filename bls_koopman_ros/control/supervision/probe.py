"""Telling an outside force from a failed actuator, by letting go for a moment.

While the controller fights either, they look alike: the miss opposes a command that stands at its limit. At neutral
they differ. A failed actuator's miss goes with its command, and a force stays. A stop would send neutral too.
"""

import numpy as np

from ...arrays import Array

SAMPLES = 3  # that are averaged before letting go
HALF = 0.5  # between a miss that goes with the push, and one that stays
OVERRATED = 0.6  # of a sound actuator's push, that the model may be wrong by at a limit. A dead one's is all of it


class Probe:
    """Each sample is a pair of rows, with an entry for each score: the miss, and the modelled push."""

    def __init__(self, before: list[Array], suspects: Array) -> None:
        self._before, self._suspects = np.mean(before, axis=0), suspects
        self.samples: list[Array] = []

    def shows_a_force(self) -> bool:
        """Return whether every suspect's miss has stayed, once the first third has let the actuators run down."""
        return all(self._stayed(part.mean(axis=0)) for part in np.array_split(self.samples, 3)[1:])

    def _stayed(self, after: Array) -> bool:
        (miss, push), (later_miss, later_push) = (
            (pair * np.sign(self._before[0]))[:, self._suspects] for pair in (self._before, after)
        )
        let_go = later_push - push  # positive where the command opposed the miss
        opposed = -push > miss / 4  # a reversed actuator that is twice as strong as its model misses by that
        # A failure of one thruster among several loses only its share of the push.
        failing = let_go * np.minimum(miss / (np.abs(push) + 1e-300), 1)
        answered = (let_go > -HALF * push) & (miss - later_miss < OVERRATED * failing)
        return bool(np.where(opposed, answered, later_miss > HALF * miss).all())
