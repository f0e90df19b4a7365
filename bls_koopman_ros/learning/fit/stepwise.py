"""Stepwise regression on smoothed steps. It proposes each state's terms, and gives the multi-step fit its start."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...koopman.lifting import Lifting, standardise
from ...koopman.memory import Memory
from ..data.episodes import Block, joined
from ..data.smoothing import clear_widths, slow_width, smoother
from ..data.windows import pairs
from .elimination import clustered, eliminate
from .least_squares import JITTER, Regressors
from .terms import Terms

LEAST_SHARE = 0.02  # share of a state's squared error that a term must explain
LUCK = 12.0  # the best of some hundred useless terms explains about this over the number of independent rows
NOVEL = 1e-7  # share of a column that the others must leave, or the fit would be singular
RIDGE = 0.01  # on the sum of squares, where every node is fitted
ROWS = 4000  # of one Gram matrix


class Stepwise:
    """Least squares on the steps of some blocks, under one memory."""

    def __init__(self, blocks: Sequence[Block], memory: Memory, invariant: Array, wraps: Array) -> None:
        runs = joined(blocks, memory.delay)
        self.memory, self.data, self._lengths = memory, pairs(runs, memory), list(map(len, runs))
        self.invariant = invariant
        lifting = Lifting.linear(self.data.augmented, invariant, wraps)
        self.regressors = Regressors(lifting, *standardise(self.data.inputs))
        self._own = clear_widths(self.data.changes, self._lengths)
        self._slow = np.maximum(self._own, slow_width(len(self.data.changes)))
        columns = self.regressors(lifting(self.data.augmented), self.data.inputs)
        self.offered = (np.ptp(columns, axis=0) > 1e-6) & ~self.regressors.in_transit(memory)
        self.offered[0] = True

    def dense(self) -> Terms:
        """Return the linear model with every term, fitted to single steps as they were measured."""
        used = np.outer(self.offered, np.ones(self.memory.states, bool))
        return self._solved(Terms(self.regressors, self.memory, np.zeros(used.shape), used), np.ones_like(self._own))

    def filled(self, terms: Terms, ridge: float | None) -> Terms:
        """Return the fit with every node in every equation, shrunk by a ridge that by default fades with more data."""
        ridge = ridge or RIDGE / len(self.data.changes)
        return self._solved(replace(terms, used=terms.used | terms.nodes[:, None]), np.ones_like(self._own), ridge)

    def proposed(self, terms: Terms, nodes: Array, most: int, prune: bool) -> Terms:
        """Add to each state up to `most` of the `nodes` (columns, states) that explain what its terms leave.

        With `prune`, then drop the terms that explain too little. Smoothing hides which lag of an input acts, so
        each term comes with its other lags, for the multi-step fit to choose among.
        """
        columns, used = self._columns(terms), terms.used.copy() & (not prune)
        offered = np.append(self.offered, np.ones(len(used) - len(self.offered), bool))
        family = terms.regressors.families(self.memory)
        for width in np.unique([self._own, self._slow]).tolist():
            rows, changes = self._smoothed(columns, width)
            gram = rows.T @ rows / len(rows)
            independent = min(len(columns) / width, ROWS)
            share, room = max(LEAST_SHARE, LUCK / independent), min(most, int(independent / LUCK))
            for state in np.flatnonzero((self._own == width) | (self._slow == width)):
                fit = _Equation(rows, gram, changes[:, state], np.flatnonzero(terms.used[:, state]))
                fit.add_best(nodes[:, state], room, share)
                turns = np.where(~used[:, state] | prune, terms.turns[:, state], np.inf)
                used[fit.pruned(share, nodes[:, state], turns), state] = True
        for chosen in used.T:
            chosen |= offered & np.isin(family, family[chosen])
        return replace(terms, used=used).trimmed()

    def starts(self, terms: Terms) -> list[Terms]:
        """Return fits of the same terms at several widths. Any of them may be unstable, where another is not."""
        widths = np.unique([self._own, self._slow, np.ones_like(self._own)], axis=0)
        fits = [self._solved(terms, each) for each in widths]
        # Slowing a stiff state keeps its steady values, and makes its steps stable.
        slowed = replace(fits[0], coefficients=fits[0].coefficients / np.maximum(self.stiffness(fits[0]), 1))
        linear = self._solved(replace(terms, used=terms.used & ~terms.nodes[:, None]), self._own)
        return [*fits, slowed, replace(linear, used=terms.used)] if terms.lifting.nodes else fits

    def stiffness(self, terms: Terms) -> Array:
        """Return each state's strongest decay in one step. Over 1 it overshoots, and over 2 it is unstable."""
        slopes = terms.dynamics.linearise(self.data.augmented[:: len(self.data.augmented) // 500 + 1])[0]
        return -np.diagonal(slopes, axis1=1, axis2=2).min(axis=0)

    def _solved(self, terms: Terms, widths: Array, ridge: float = 0.0) -> Terms:
        columns, coefficients = self._columns(terms), np.zeros(terms.used.shape)
        for width in np.unique(widths).tolist():
            rows, changes = self._smoothed(columns, width)
            gram, cross = rows.T @ rows / len(rows), rows.T @ changes / len(rows)
            for state in np.flatnonzero(widths == width):
                own = np.flatnonzero(terms.used[:, state])
                square = gram[np.ix_(own, own)] + np.diag(JITTER * (np.diag(gram)[own] + 1) + ridge * terms.nodes[own])
                coefficients[own, state] = np.linalg.solve(square, cross[own, state])
        return replace(terms, coefficients=coefficients)

    def _columns(self, terms: Terms) -> Array:
        return terms.regressors(terms.lifting(self.data.augmented), self.data.inputs)

    def _smoothed(self, columns: Array, width: int) -> tuple[Array, Array]:
        windows = smoother(self._lengths, width)
        if columns.shape[1] > 100 and windows.shape[0] > ROWS:
            windows = windows[np.linspace(0, windows.shape[0] - 1, ROWS).astype(int)]
        return windows @ columns, windows @ self.data.changes


class _Equation:
    """One state's least squares, grown a term at a time by bordering its Cholesky factor."""

    def __init__(self, rows: Array, gram: Array, changes: Array, terms: Iterable[int]) -> None:
        self._rows, self._changes, cross, total = rows, changes, changes @ rows / len(rows), np.mean(changes**2)
        self._gram, self._cross, self._floor = gram, cross, 1e-9 * total + 1e-300
        self._factor, self.terms = np.zeros((0, len(gram))), list[int]()
        self._novel, self._useful, self._error = np.diag(gram).copy(), cross.copy(), total
        for term in terms:
            if self._novel[term] > NOVEL * gram[term, term]:
                self._add(term)

    def add_best(self, offered: Array, most: int, share: float) -> None:
        """Forward selection, while a term explains this `share` of the squared error."""
        for _ in range(most):
            fresh = offered & (self._novel > NOVEL * np.diag(self._gram))
            gains = np.where(fresh, self._useful**2 / np.maximum(self._novel, 1e-300), 0)
            best = int(np.argmax(gains >= gains.max() * (1 - LEAST_SHARE / 4)))  # of equals, the first is the simplest
            if gains[best] <= share * self._error + self._floor:
                return
            self._add(best)

    def pruned(self, share: float, doubtful: Array, turns: Array) -> list[int]:
        """Return the terms that each explain that share. `doubtful` ones must also do so throughout the recording."""
        terms = np.array(self.terms)
        inverse, rows = np.linalg.inv(self._gram[np.ix_(terms, terms)]), self._rows[:, terms]
        weights = inverse @ self._cross[terms]
        pulls = clustered(rows * (self._changes - rows @ weights)[:, None]) @ inverse / len(rows)
        least = share * self._error + self._floor
        kept = eliminate(weights, inverse, pulls, turns[terms], least, np.where(doubtful[terms], np.inf, least))[1]
        return terms[kept].tolist()

    def _add(self, term: int) -> None:
        size = self._novel[term] ** 0.5
        row, part = (self._gram[term] - self._factor[:, term] @ self._factor) / size, self._useful[term] / size
        self._factor, self._error = np.vstack([self._factor, row]), max(self._error - part**2, 0.0)
        self._novel, self._useful = self._novel - row**2, self._useful - row * part
        self.terms.append(int(term))
