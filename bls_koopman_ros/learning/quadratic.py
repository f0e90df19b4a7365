"""A model with a few second-order terms, for vehicles that hover.

In body axes a rigid body's drag, Coriolis forces and kinematics are products of two states, or a state times its
own size. At rest such a vehicle has almost no damping and at speed a great deal, so no one linear model serves, and
random nodes do not hold beyond their data. Here each term is kept only where its effect is clear.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..koopman.dynamics import Dynamics
from ..koopman.lifting import QUADRATIC, Lifting, standardise
from ..koopman.memory import Memory
from .data.episodes import Block
from .data.smoothing import smoothed, smoothing_lag
from .data.windows import pairs
from .fit.least_squares import Regressors
from .sparsity import clear_effects, clustered_moments, column_sources, on_the_way, solve_among

INPUT_LAGS = (1.0, 3.0)  # periods
MOST_STATES = 12  # that enter products
REACH = 2.0  # recorded ranges beyond either end, over which the terms are believed
WORTH = 0.02  # of a state's squared error: what a term must explain


def products(states: Array) -> Array:
    """Return x_i |x_i| for each column, then x_i x_j for each i <= j."""
    first, second = np.triu_indices(states.shape[1])
    return np.hstack([states * np.abs(states), states[:, first] * states[:, second]])


class Quadratic:
    """The terms that some blocks bear out, and their fits to any subset of those blocks."""

    def __init__(
        self, blocks: Sequence[Block], memory: Memory, invariant: Array, wraps: Array, rateless: Array
    ) -> None:
        self.memory, self._blocks, data = memory, blocks, pairs(blocks, memory)
        lifting = Lifting.linear(data.augmented, invariant, wraps, QUADRATIC)
        linear = Regressors(lifting, *standardise(data.inputs))
        # A high-pass filter stands in for the rate of a position that has no other. The rest of them go unused.
        owners, filters = (
            column_sources(lifting, memory)[1 : 1 + len(lifting.columns)],
            lifting.columns >= memory.states + memory.input_size,
        )
        filters &= lifting.columns < lifting.augmented_size
        needed = filters & np.isin(owners, np.flatnonzero(rateless))
        factors = np.flatnonzero((lifting.columns < memory.states) | needed)[:MOST_STATES]
        sizes = np.hypot(lifting.centre, lifting.scale)[factors]
        terms = products(data.augmented[:, lifting.columns[factors]] / sizes)
        columns = np.hstack([linear(lifting(data.augmented), data.inputs), terms, data.changes])
        columns[:, on_the_way(linear, memory)] = columns[:, 1 + np.flatnonzero(filters & ~needed)] = 0
        begins = [index for index, pair in enumerate(zip(blocks, blocks[1:], strict=False), 1) if not _adjoin(*pair)]
        lag, edges = smoothing_lag([block.episode for block in blocks], invariant), np.cumsum([0, *map(len, blocks)])
        runs = np.split(columns, edges[begins])
        self._rows = np.vstack([smoothed(run, lag) for run in runs])
        self._settled = np.concatenate([np.arange(len(run)) >= min(2 * lag, len(run) // 2) for run in runs])
        self._size = linear.linear + terms.shape[1]
        sources = np.append(column_sources(lifting, memory), memory.states + memory.inputs + np.arange(terms.shape[1]))
        left, right, total = self._moments(blocks)
        self._kept = [
            clear_effects(left, right[..., state], sources, -1, WORTH, total[state]) for state in range(memory.states)
        ]
        used = np.flatnonzero(np.any(self._kept, axis=0)[linear.linear :])
        weights, self._to_nodes = _nodes(used, len(factors))
        # A node reads standardised signals, so its weights put back their centres.
        reads = np.zeros((1 + len(lifting.columns), weights.shape[1]))
        reads[0], reads[1 + factors] = (
            (lifting.centre[factors] / sizes) @ weights,
            (lifting.scale[factors] / sizes)[:, None] * weights,
        )
        margin = REACH * (lifting.high - lifting.low)
        lifting = replace(lifting, feature_weights=reads, low=lifting.low - margin, high=lifting.high + margin)
        self.regressors, self._used = replace(linear, lifting=lifting), linear.linear + used

    def fit(self, blocks: Collection[Block]) -> Dynamics:
        left, right, _ = self._moments(blocks)
        solution = np.zeros((self._size, self.memory.states))
        for state, kept in enumerate(self._kept):
            solution[kept, state] = solve_among(left, kept, right.sum(axis=0)[kept, state])
        coefficients = np.vstack([solution[: self.regressors.linear], self._to_nodes @ solution[self._used]])
        return Dynamics(self.regressors.lifting, self.memory, self.regressors.weights(coefficients))

    def _moments(self, blocks: Collection[Block]) -> tuple[Array, Array, Array]:
        chosen = set(blocks)
        rows = self._rows[
            np.repeat([block in chosen for block in self._blocks], list(map(len, self._blocks))) & self._settled
        ]
        moments = clustered_moments(rows[:, : self._size], rows)
        return (
            moments[..., : self._size],
            moments[..., self._size :],
            np.sum(rows[:, self._size :] ** 2, axis=0) / (len(rows) + 1),
        )


def _adjoin(earlier: Block, later: Block) -> bool:
    return earlier.episode is later.episode and earlier.stop == later.start


def _nodes(used: Array, count: int) -> tuple[Array, Array]:
    """Return the weights (factors, nodes) of nodes r(a) = max(a, 0)^2, and each node's part in each term.

    x |x| = r(x) - r(-x), x^2 = r(x) + r(-x), and 4 x y = (x + y)^2 - (x - y)^2.
    """
    units, (first, second) = np.eye(count), np.triu_indices(count)
    arguments, parts = [], []
    for place, term in enumerate(used.tolist()):
        if term < count:
            halves = [(units[term], 1.0, -1.0)]
        else:
            left, right = units[first[term - count]], units[second[term - count]]
            halves = [(left + sign * right, sign / 4, sign / 4) for sign in (1, -1) if (left + sign * right).any()]
        for argument, ahead, astern in halves:
            arguments += [argument, -argument]
            parts += [share * (np.arange(len(used)) == place) for share in (ahead, astern)]
    return np.reshape(arguments, (len(arguments), count)).T, np.reshape(parts, (len(parts), len(used)))
