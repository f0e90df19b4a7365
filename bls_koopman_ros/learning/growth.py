"""The step of growth: add nodes to a fit by updating its factorisation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from ..arrays import Array
from ..koopman.lifting import FAN_IN, layer
from .data.windows import Pairs
from .dictionary.random_nodes import draw_nodes
from .fit.least_squares import Factor, Regressors, factorise


class Growth:
    """Least-squares fits of `changes`, one for each subset of rows and each ridge, that gain nodes together."""

    def __init__(
        self,
        regressors: Regressors,
        data: Pairs,
        subsets: Sequence[Array | slice],
        ridges: Sequence[float],
    ) -> None:
        augmented, inputs, self._changes = data
        self.regressors, self._subsets = regressors, subsets
        lifted = regressors.lifting(augmented)
        self._signals = regressors.lifting.signals(lifted)
        self._columns = regressors(lifted, inputs)
        self._upper = np.zeros(0, bool)  # for each node, in the order added: is it an enhancement node?
        self._cross = self._means(self._columns, self._changes)
        grams = self._means(self._columns, self._columns)
        self._factors = [[factorise(gram, regressors.linear, ridge) for gram in grams] for ridge in ridges]

    def solutions(self) -> dict[float, list[Array]]:
        """Return, for each ridge, each subset's coefficients in the order of the regressors."""
        linear = self.regressors.linear
        order = np.concatenate([np.arange(linear), linear + np.argsort(self._upper, kind="stable")])
        return {
            factors[0].ridge: [factor.solve(cross)[order] for factor, cross in zip(factors, self._cross, strict=True)]
            for factors in self._factors
        }

    def grow(self, count: int, upper: bool, rng: np.random.Generator, pool: int = 0) -> None:
        """Add `count` feature nodes, or enhancement nodes if `upper`: the most useful of `pool` random ones."""
        lifting = self.regressors.lifting
        sources = self._signals
        if upper:
            sources = self._columns[:, self.regressors.linear + np.flatnonzero(~self._upper)[:FAN_IN]]
        if not (count and sources.shape[1]):
            return
        weights = draw_nodes(rng, sources[rng.permutation(len(sources))[:2000]], max(pool, count), lifting.activation)
        values = layer(lifting.activation, sources, weights)
        across, corner, cross = (
            self._means(self._columns, values),
            self._means(values, values),
            self._means(values, self._changes),
        )
        chosen = list(range(count))
        if pool > count:
            chosen = self._pick(self._factors[len(self._factors) // 4][0], across[0], corner[0], cross[0], count)
        for factors in list(self._factors):
            try:
                for factor, old, new in zip(factors, across, corner, strict=True):
                    factor.grow(old[:, chosen], new[np.ix_(chosen, chosen)])
            except np.linalg.LinAlgError:  # this ridge is below the rounding error of so many nodes
                self._factors.remove(factors)
        self._columns = np.hstack([self._columns, values[:, chosen]])
        self._cross = np.concatenate([self._cross, cross[:, chosen]], axis=1)
        self._upper = np.append(self._upper, [upper] * count)
        lifting = lifting.grown(enhancements=weights[:, chosen]) if upper else lifting.grown(weights[:, chosen])
        self.regressors = replace(self.regressors, lifting=lifting)

    def _pick(self, factor: Factor, across: Array, corner: Array, cross: Array, count: int) -> list[int]:
        """Orthogonal forward selection on the first subset, each state's residual counting in proportion."""
        border = solve_triangular(factor.lower, across, lower=True, check_finite=False)
        fitted = solve_triangular(factor.lower, self._cross[0], lower=True, check_finite=False)
        total = np.mean(self._changes[self._subsets[0]] ** 2, axis=0)
        residual = np.maximum(total - np.sum(fitted**2, axis=0), 1e-10 * total + 1e-30)
        novel = corner - border.T @ border + factor.ridge * np.eye(len(corner))
        useful = (cross - border.T @ fitted) / np.sqrt(residual)
        chosen: list[int] = []
        for _ in range(count):
            size = np.maximum(np.diag(novel), factor.ridge)
            gain = np.sum(useful**2, axis=1) / size
            gain[chosen] = -1
            best = int(gain.argmax())
            share = novel[:, best] / size[best]
            useful, novel = useful - np.outer(share, useful[best]), novel - np.outer(share, novel[best])
            chosen.append(best)
        return chosen

    def _means(self, left: Array, right: Array) -> Array:
        return np.array([left[rows].T @ right[rows] / len(left[rows]) for rows in self._subsets])
