"""A reference governor, for a craft that holds position though its recording does not show how it tilts.

An autopilot that kept the craft level hid its tilting, so the model foresees far too little. Only the measured tilt
can then say how fast the craft may move.
"""

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from .qp.program import Program
from .tuning.levelling import tilt_limits
from .tuning.rules import SETTLING_TIMES, Tuning, either_axis

SLOWEST = 0.05  # of the recording's top speeds. Each move begins at this
QUICKENING = 1.3  # of those speeds, that the pace may gain or lose in a horizon
MILD = 0.7  # of a tilt's limit, under which the pace grows. The rest is for the overshoot


class Governor:
    """Keeps the positions' targets within what can be reached at a `pace`, as a share of the top speeds."""

    def __init__(self, model: KoopmanModel, tuning: Tuning, program: Program) -> None:
        data, count = model.statistics, len(model.state_names)
        self._columns = np.flatnonzero((model.invariant & ~model.wraps)[program.tracked])
        self._positions, self._ends = program.tracked[self._columns], program.knots.ends
        furthest = np.maximum(data.high, -data.low)[:count] * ~model.invariant
        tops = either_axis(model, np.maximum((np.abs(data.slope[:, :count]) * furthest).max(axis=1), 2 * data.motion))
        self._tops, self._tilts = tops[self._positions], np.flatnonzero(tuning.allocation.unseen)
        self._limits, self._step = tilt_limits(model, tuning.vehicle)[self._tilts], QUICKENING / tuning.natural_horizon
        self.reset()

    def reset(self) -> None:
        self.pace, self._tilt = SLOWEST, 0.0

    def __call__(self, targets: list[float] | Array, state: list[float]) -> Array:
        """Return the targets at each knot. The pace grows while the tilts are mild, and falls in time to stop."""
        here, eased = np.take(state, self._positions), targets + np.zeros((len(self._ends), 1))
        ways = eased[:, self._columns] - here
        steps = np.linalg.norm(ways / self._tops, axis=1) + 1e-300  # to each target, at the top speeds
        eased[:, self._columns] = here + ways * np.minimum(self.pace * self._ends / steps, 1)[:, None]
        # The tilt's envelope counts, since a pace that followed each roll would feed it.
        tilt = np.abs(np.take(state, self._tilts) / self._limits).max()
        self._tilt = max(tilt, self._tilt * (1 - SETTLING_TIMES * self._step))
        stopping = np.sqrt(2 * self._step * steps[-1])
        self.pace = max(min(self.pace + self._step * (1 - self._tilt / MILD), stopping, 1.0), SLOWEST)
        return eased
