"""A reference governor, for a craft that holds position though its recording does not show how it tilts.

An autopilot that kept the craft level hid its tilting, so the model foresees far too little. Only the measured tilt
can then say how fast the craft may move.
"""

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from .qp.program import Program
from .tuning.levelling import tilt_limits
from .tuning.rules import SETTLING_TIMES, Tuning

SLOWEST, FASTEST = 0.1, 1.3  # of the recording's RMS speed, along the plane. Each move begins at the first
UPRIGHT = 0.6  # of the same, off the plane. Water that comes from two sides at once tilts a hull most
MILD = 0.7  # of a tilt's limit, under which the pace grows. The rest is for the overshoot


class Governor:
    """Keeps the positions' targets within what can be reached at a `pace`."""

    def __init__(self, model: KoopmanModel, tuning: Tuning, program: Program) -> None:
        assert model.plane
        reaches, self._axes = np.outer(model.statistics.motion, program.knots.ends), model.plane.axes
        self._columns, self._reaches = np.searchsorted(program.tracked, self._axes), reaches[self._axes[0]]
        self._upright = [
            (column, index, UPRIGHT * reaches[index])
            for column, index in enumerate(program.tracked.tolist())
            if model.invariant[index] and index not in model.plane
        ]
        self._tilts = np.flatnonzero(tuning.allocation.unseen)
        self._limits = tilt_limits(model, tuning.vehicle)[self._tilts]
        self._step = 1 / tuning.natural_horizon
        self.reset()

    def reset(self) -> None:
        self.pace, self._tilt = SLOWEST, 0.0

    def __call__(self, targets: list[float] | Array, state: list[float]) -> Array:
        """Return the targets at each knot. The pace grows while it holds the craft back, and the tilts are mild."""
        here, eased = np.take(state, self._axes), targets + np.zeros((len(self._reaches), 1))
        ways = eased[:, self._columns] - here
        shares = np.minimum(self.pace * self._reaches / (np.hypot(*ways.T) + 1e-300), 1)
        eased[:, self._columns] = here + ways * shares[:, None]
        for column, index, reaches in self._upright:
            eased[:, column] = np.clip(eased[:, column], state[index] - reaches, state[index] + reaches)
        tilt = np.abs(np.take(state, self._tilts) / self._limits).max()
        # The tilt's envelope counts, since a pace that followed each roll would feed it.
        self._tilt = max(tilt, self._tilt * (1 - SETTLING_TIMES * self._step))
        change = 2 * (1 - self._tilt / MILD)
        if shares[len(shares) // 3] == 1:  # it has all but arrived
            change = min(change, -self.pace)
        self.pace = min(max(self.pace + self._step * change, SLOWEST), FASTEST)
        return eased
