"""A scripted pilot's sticks."""

import numpy as np

SHALLOW, DEEP = 3.0, 12.0  # m, between which a dive is kept


class Sticks:
    """Each stick holds a random position for 1 to 5 s, and is centred a third of the time."""

    def __init__(self, names: tuple[str, ...], seed: int) -> None:
        self._rng, self._until = np.random.default_rng([seed, 20]), dict.fromkeys(names, 0.0)
        self._positions = dict.fromkeys(names, 0.0)

    def at(self, time: float, depth: float = SHALLOW) -> dict[str, float]:
        """Return each stick's position, from -1 to 1. Positive heave is up."""
        for name in (name for name, until in self._until.items() if time >= until):
            self._until[name] = time + self._rng.uniform(1, 5)
            self._positions[name] = self._rng.uniform(-1, 1) * (self._rng.random() > 1 / 3)
            if name == "heave" and not SHALLOW < depth < DEEP:
                self._positions[name] = np.sign(depth - DEEP) * self._rng.uniform(0.4, 1)
        return self._positions
