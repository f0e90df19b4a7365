"""Linear fits by instrumental variables, for logs that were flown under an autopilot.

An autopilot feeds each sample's noise into the command, and least squares takes that echo for the input's effect.
What was known one step earlier foretells the true motion and not the noise, so the fit is made through that.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...koopman.dynamics import Dynamics
from ...koopman.lifting import Lifting, standardise
from ...koopman.memory import Memory
from ..data.episodes import Block
from ..data.windows import pairs
from ..dictionary.memory import INPUT_LAGS
from ..sparsity import clear_effects, clustered_moments, column_sources, on_the_way, solve_among
from .least_squares import Regressors

LAGS = (1.0, 6.0)  # periods: enough for an actuator, and too few to mimic an autopilot
SHARES = (0.02, 0.002)  # of least squares in a fit
PAST_STATES = (1.0, 4.0, 16.0)  # periods: the filters of the states among the instruments


class Instrumented:
    """The linear fits of one memory, to any subset of some blocks."""

    def __init__(self, blocks: Sequence[Block], memory: Memory, invariant: Array, wraps: Array) -> None:
        self.memory, self._blocks, data = memory, blocks, pairs(blocks, memory)
        lifting = Lifting.linear(data.augmented, invariant, wraps)
        self.regressors = Regressors(lifting, *standardise(data.inputs))
        self._invariant = invariant
        self._sources = column_sources(lifting, memory)
        past = pairs(blocks, replace(memory, input_lags=INPUT_LAGS, state_lags=PAST_STATES, delay=0))
        earlier = np.hstack([np.delete(past.augmented, np.flatnonzero(invariant), axis=1), past.inputs])
        sent = data.augmented[:, memory.states : memory.states + memory.input_size]
        instruments = np.hstack([np.roll(earlier, 1, axis=0), sent])
        centre, spread = standardise(instruments)
        self._instruments = np.column_stack([np.ones(len(sent)), (instruments - centre) / spread])
        self._columns = np.hstack([self.regressors(lifting(data.augmented), data.inputs), data.changes])
        self._columns[:, on_the_way(self.regressors, memory)] = 0

    def fit(self, blocks: Collection[Block], share: float, structure: str = "dense") -> Dynamics:
        """Solve W' X w = W' Y, with W = share X + (1 - share) P X, where P projects on the instruments.

        This is Theil's k-class estimator. A share of 1 is least squares; a little of that steadies the directions
        in which only noise moves. The inputs get none of it, since even a little brings back the echo.

        In the `kinematic` structure an invariant state moves by the other states alone, as a position does by its
        velocity. In the `sparse` one each state moves only by the signals whose effect is clear.
        """
        chosen, size = set(blocks), self.regressors.linear
        rows = np.concatenate([(np.arange(len(block)) > 0) & (block in chosen) for block in self._blocks])
        (columns, changes), instruments = np.hsplit(self._columns[rows], [size]), self._instruments[rows]
        gram = instruments.T @ instruments + 1e-9 * (len(columns) + 1) * np.eye(instruments.shape[1])
        foretold = instruments @ np.linalg.solve(gram, instruments.T @ columns)
        columns[:, -self.memory.inputs :] = foretold[:, -self.memory.inputs :]
        moments = clustered_moments(share * columns + (1 - share) * foretold, np.hstack([columns, changes]))
        solution = np.zeros((size, changes.shape[1]))
        for state, invariant in enumerate(self._invariant):
            left, right, kept = moments[..., :size], moments[..., size + state], np.ones(size, bool)
            if structure == "kinematic" and invariant:
                kept = self._sources < self.memory.states
            elif structure == "sparse":
                kept = clear_effects(left, right, self._sources, state)
            solution[kept, state] = solve_among(left, kept, right.sum(axis=0)[kept])
        return Dynamics(self.regressors.lifting, self.memory, self.regressors.weights(solution))
