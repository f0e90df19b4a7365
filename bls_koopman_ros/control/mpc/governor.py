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
LEAD = 1.25  # of a depth over the level move, so that it arrives as that begins to brake


def top_speeds(model: KoopmanModel) -> Array:
    """Return the most that each position moved in a step of the recording."""
    data, count = model.statistics, len(model.state_names)
    furthest = np.maximum(data.high, -data.low)[:count] * ~model.invariant
    return either_axis(model, np.maximum((np.abs(data.slope[:, :count]) * furthest).max(axis=1), 2 * data.motion))


class Governor:
    """Keeps the positions' targets within what can be reached at a `pace`, as a share of the top speeds.

    A move is nearly straight, depth included. A dive that stopped at full pace would make the tilt leap.
    """

    def __init__(self, model: KoopmanModel, tuning: Tuning, program: Program) -> None:
        self._columns = np.flatnonzero((model.invariant & ~model.wraps)[program.tracked])
        self._positions, self._ends = program.tracked[self._columns], program.knots.ends
        self._tops, self._tilts = top_speeds(model)[self._positions], np.flatnonzero(tuning.allocation.unseen)
        self._limits, self._step = tilt_limits(model, tuning.vehicle)[self._tilts], QUICKENING / tuning.natural_horizon
        self._lead = np.where(np.isin(self._positions, model.plane.axes if model.plane else ()), 1, LEAD)
        self._slowest = SLOWEST if tuning.allocation.eased else 1.0
        self.reset()

    def reset(self) -> None:
        self.pace, self._tilt = self._slowest, 0.0

    def __call__(self, targets: list[float] | Array, state: list[float]) -> Array:
        """Return the targets at each knot. The pace grows while the tilts are mild, and falls in time to stop."""
        here, eased = np.take(state, self._positions), targets + np.zeros((len(self._ends), 1))
        ways = eased[:, self._columns] - here
        steps = np.linalg.norm(ways / self._tops, axis=1) + 1e-300  # to each target, at the top speeds
        eased[:, self._columns] = here + ways * np.minimum(np.outer(self.pace * self._ends / steps, self._lead), 1)
        # The tilt's envelope counts, since a pace that followed each roll would feed it.
        tilt = np.abs(np.take(state, self._tilts) / self._limits).max()
        self._tilt = max(tilt, self._tilt * (1 - SETTLING_TIMES * self._step))
        stopping = np.sqrt(2 * self._step * steps[-1])
        self.pace = max(min(self.pace + self._step * (1 - self._tilt / MILD), stopping, 1.0), self._slowest)
        return eased
