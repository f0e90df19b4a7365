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
CLUSTERS = 24  # stretches of time
CLEAR = 12.0  # Wald's statistic for one weight; about 3.5 standard deviations
PAST_STATES = (1.0, 4.0, 16.0)  # periods: the filters of the states among the instruments


class Instrumented:
    """The linear fits of one memory, to any subset of some blocks."""

    def __init__(self, blocks: Sequence[Block], memory: Memory, invariant: Array, wraps: Array) -> None:
        self.memory, self._blocks, data = memory, blocks, pairs(blocks, memory)
        lifting = Lifting.linear(data.augmented, invariant, wraps)
        self.regressors = Regressors(lifting, *standardise(data.inputs))
        self._invariant = invariant
        # The signal behind each column: a state, then an input; or -1 for the constant.
        inputs, states = memory.states + np.arange(memory.inputs), np.arange(memory.states)
        owners = [states, np.resize(inputs, memory.input_size), np.resize(states, memory.size - memory.input_size)]
        self._sources = np.concatenate(
            [[-1], np.concatenate([*owners, lifting.angles, lifting.angles])[lifting.columns], inputs]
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
        parts = np.array_split(np.hstack([share * columns + (1 - share) * foretold, columns, changes]), CLUSTERS)
        moments = np.array([part[:, :size].T @ part[:, size:] for part in parts]) / (len(columns) + 1)
        solution = np.zeros((size, changes.shape[1]))
        for state, invariant in enumerate(self._invariant):
            left, right, kept = moments[..., :size], moments[..., size + state], np.ones(size, bool)
            if structure == "kinematic" and invariant:
                kept = self._sources < self.memory.states
            elif structure == "sparse":
                kept = _clear_effects(left, right, self._sources, state)
            solution[kept, state] = _solve(left, kept, right.sum(axis=0)[kept])
        return Dynamics(self.regressors.lifting, self.memory, self.regressors.weights(solution))


def _solve(left: Array, kept: Array, right: Array) -> Array:
    return np.linalg.solve(left.sum(axis=0)[np.ix_(kept, kept)] + JITTER * np.eye(kept.sum()), right)


def _clear_effects(left: Array, right: Array, sources: Array, state: int) -> Array:
    """Drop signals from one state's equation, the least certain first, until every one left is clear.

    The certainty is Wald's statistic, with the covariance taken from how much stretches of time disagree. That
    counts what a linear model leaves out as well as the noise.
    """
    kept = np.ones(len(sources), bool)
    while True:
        weights, owners = _solve(left, kept, right.sum(axis=0)[kept]), sources[kept]
        pulls = _solve(left, kept, (right[:, kept] - left[:, kept][:, :, kept] @ weights).T).T
        covariance, certainty = pulls.T @ pulls, {}
        for source in set(owners.tolist()) - {-1, state}:
            own = owners == source
            spread = np.linalg.pinv(covariance[np.ix_(own, own)], 1e-8, hermitian=True)
            certainty[source] = weights[own] @ spread @ weights[own] / (CLEAR + 3 * (own.sum() - 1))
        if min(certainty.values(), default=1) >= 1:
            return kept
        kept &= sources != min(certainty, key=certainty.__getitem__)
