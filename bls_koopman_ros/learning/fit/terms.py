"""A model while it is being fitted: which terms each state's equation has, and their coefficients."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...koopman.dynamics import Dynamics
from ...koopman.lifting import Lifting
from ...koopman.memory import Memory
from .least_squares import Regressors


@dataclass(frozen=True)
class Terms:
    """`coefficients` (columns, states) are those of the regressors, and are zero outside `used`."""

    regressors: Regressors
    memory: Memory
    coefficients: Array
    used: Array

    @property
    def lifting(self) -> Lifting:
        return self.regressors.lifting

    @cached_property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.lifting, self.memory, self.regressors.weights(self.coefficients))

    @property
    def nodes(self) -> Array:
        """Which columns are nodes, of any kind."""
        return np.arange(len(self.used)) >= self.regressors.linear

    @property
    def random(self) -> Array:
        """Which columns are random nodes."""
        return self.nodes & (np.arange(len(self.used)) < self.regressors.linear + self.lifting.random_nodes)

    @property
    def remembered(self) -> Array:
        """Which columns are entries of the memory."""
        columns = self.lifting.columns
        entries = (columns >= self.memory.states) & (columns < self.lifting.augmented_size)
        return np.pad(entries, (1, len(self.used) - 1 - len(columns)))

    @property
    def turns(self) -> Array:
        """The order (columns, states) in which terms are pruned: memory, then inputs, then the rest.

        Near trim, filtered inputs predict as well as the states do. But only through the states does a controller
        learn of a disturbance, and only they hold at frequencies that the log did not visit.
        The constant stays, and so does each state's own damping: without it, a disturbance would never die out.
        """
        order, columns = np.outer(2.0 * ~self.remembered, np.ones(self.memory.states)), self.lifting.columns
        order[1 + len(columns) : self.regressors.linear] = 1
        order[0] = order[1 : 1 + len(columns)][columns[:, None] == np.arange(self.memory.states)] = np.inf
        return order

    def widened(self, lifting: Lifting) -> "Terms":
        """Return the same model in a lifting that has further nodes at the end of each kind."""
        old = _counts(self.lifting)
        places = np.repeat(self.regressors.linear + np.cumsum(old), _counts(lifting) - old)
        coefficients, used = (np.insert(part, places, 0, axis=0) for part in (self.coefficients, self.used))
        return Terms(replace(self.regressors, lifting=lifting), self.memory, coefficients, used)

    def trimmed(self) -> "Terms":
        """Drop the nodes that nothing uses."""
        lifting, kept = self.lifting, self.used.any(axis=1) | ~self.nodes
        _, lower, upper, products = np.split(kept, self.regressors.linear + np.cumsum([0, *_counts(lifting)[:2]]))
        read = np.asarray(lifting.enhancement_weights[1:, upper].any(axis=1))
        lower[: len(read)] |= read
        lifting = replace(
            lifting,
            feature_weights=lifting.feature_weights[:, lower],
            enhancement_weights=lifting.enhancement_weights[np.append(True, lower[: len(read)])][:, upper],
            products=replace(lifting.products, factors=lifting.products.factors[products]),
        )
        return Terms(replace(self.regressors, lifting=lifting), self.memory, self.coefficients[kept], self.used[kept])


def _counts(lifting: Lifting) -> Array:
    return np.array([lifting.features, lifting.random_nodes - lifting.features, len(lifting.products)])
