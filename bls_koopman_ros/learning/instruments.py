"""Linear fits by instrumental variables, for logs that were flown under an autopilot.

An autopilot feeds each sample's noise into the command, and least squares takes that echo for the input's effect.
What was known one step earlier foretells the true motion and not the noise, so the fit is made through that.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..koopman.dynamics import Dynamics
from ..koopman.lifting import Lifting, standardise
from ..koopman.memory import Memory
from .episodes import Block
from .memories import INPUT_LAGS
from .regression import JITTER, Regressors
from .validation import pairs

LAGS = (1.0, 6.0)  # periods: enough for an actuator, and too few to mimic an autopilot
SHARES = (0.02, 0.002)  # of least squares in a fit
PAST_STATES = (1.0, 4.0, 16.0)  # periods: the filters of the states among the instruments


class Instrumented:
    """The linear fits of one memory, to any subset of some blocks."""

    def __init__(self, blocks: Sequence[Block], memory: Memory, invariant: Array, wraps: Array) -> None:
        self.memory, self._blocks, data = memory, blocks, pairs(blocks, memory)
        lifting = Lifting.linear(data.augmented, invariant, wraps)
        self.regressors = Regressors(lifting, *standardise(data.inputs))
        self._invariant, self._stateful = (
            invariant,
            (lifting.columns < memory.states) | (lifting.columns >= lifting.augmented_size),
        )
        past = pairs(blocks, replace(memory, input_lags=INPUT_LAGS, state_lags=PAST_STATES, delay=0))
        earlier = np.hstack([np.delete(past.augmented, np.flatnonzero(invariant), axis=1), past.inputs])
        sent = data.augmented[:, memory.states : memory.states + memory.input_size]
        instruments = np.hstack([np.roll(earlier, 1, axis=0), sent])
        centre, spread = standardise(instruments)
        self._instruments = np.column_stack([np.ones(len(sent)), (instruments - centre) / spread])
        self._columns = np.hstack([self.regressors(lifting(data.augmented), data.inputs), data.changes])
        # Commands that are still on their way get no weight.
        waiting = memory.states + np.arange(max(memory.delay - 1, 0) * memory.inputs)
        self._columns[:, 1 + np.flatnonzero(np.isin(lifting.columns, waiting))] = 0
        if memory.delay:
            self._columns[:, self.regressors.linear - memory.inputs : self.regressors.linear] = 0

    def fit(self, blocks: Collection[Block], share: float, kinematic: bool = False) -> Dynamics:
        """Solve X' M X w = X' M Y, with M = share I + (1 - share) P, where P projects on the instruments.

        This is Theil's k-class estimator. A share of 1 is least squares; a little of that steadies the directions
        in which only noise moves. The inputs get none of it, since even a little brings back the echo.

        If `kinematic`, an invariant state moves by the other states alone, as a position does by its velocity.
        """
        chosen = set(blocks)
        rows = np.concatenate([(np.arange(len(block)) > 0) & (block in chosen) for block in self._blocks])
        columns, instruments, count = self._columns[rows], self._instruments[rows], max(rows.sum(), 1)
        across, gram = instruments.T @ columns / count, instruments.T @ instruments / count
        foretold = across.T @ np.linalg.solve(gram + 1e-9 * np.eye(len(gram)), across)
        moments, size = share * columns.T @ columns / count + (1 - share) * foretold, self.regressors.linear
        inputs = slice(size - self.memory.inputs, size)
        moments[inputs], moments[:, inputs] = foretold[inputs], foretold[:, inputs]
        solution = np.linalg.solve(moments[:size, :size] + JITTER * np.eye(size), moments[:size, size:])
        if kinematic:
            own = np.append(0, 1 + np.flatnonzero(self._stateful))
            rates = np.linalg.solve(moments[np.ix_(own, own)] + JITTER * np.eye(len(own)), moments[own, size:])
            solution[:, self._invariant] = 0
            solution[np.ix_(own, self._invariant)] = rates[:, self._invariant]
        return Dynamics(self.regressors.lifting, self.memory, self.regressors.weights(solution))
