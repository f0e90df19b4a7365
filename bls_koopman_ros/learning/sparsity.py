"""Keeping in each state's equation only the signals whose effect is clear."""

import numpy as np

from ..arrays import Array
from ..koopman.lifting import Lifting
from ..koopman.memory import Memory
from .fit.least_squares import JITTER, Regressors

CLUSTERS = 24  # stretches of time
CLEAR = 12.0  # Wald's statistic for one weight; about 3.5 standard deviations


def column_sources(lifting: Lifting, memory: Memory) -> Array:
    """Return the signal behind each linear column of a fit: a state, then an input; or -1 for the constant."""
    inputs, states = memory.states + np.arange(memory.inputs), np.arange(memory.states)
    owners = [states, np.resize(inputs, memory.input_size), np.resize(states, memory.size - memory.input_size)]
    return np.concatenate([[-1], np.concatenate([*owners, lifting.angles, lifting.angles])[lifting.columns], inputs])


def on_the_way(regressors: Regressors, memory: Memory) -> Array:
    """Return the columns of the commands that have not yet come through the delay, and so should get no weight."""
    waiting = memory.states + np.arange(max(memory.delay - 1, 0) * memory.inputs)
    newest = np.arange(regressors.linear - memory.inputs * bool(memory.delay), regressors.linear)
    return np.append(1 + np.flatnonzero(np.isin(regressors.lifting.columns, waiting)), newest)


def clustered_moments(left: Array, right: Array) -> Array:
    """Return each stretch of time's part in the mean of left' right."""
    parts = zip(np.array_split(left, CLUSTERS), np.array_split(right, CLUSTERS), strict=True)
    return np.array([rows.T @ others for rows, others in parts]) / (len(left) + 1)


def solve_among(left: Array, kept: Array, right: Array) -> Array:
    """Solve the normal equations of the columns that are kept."""
    return np.linalg.solve(left.sum(axis=0)[np.ix_(kept, kept)] + JITTER * np.eye(kept.sum()), right)


def clear_effects(left: Array, right: Array, sources: Array, safe: int, worth: float = 0, total: float = 0) -> Array:
    """Drop signals, the least certain first and never the `safe` one, until every one left is clear.

    The certainty is Wald's statistic, with the covariance taken from how much stretches of time disagree. That
    counts what the model leaves out as well as the noise. A signal must also explain a share `worth` of the
    squared error that is left, of a mean square `total`.
    """
    kept, cross = np.ones(len(sources), bool), right.sum(axis=0)
    while True:
        solved = solve_among(left, kept, np.column_stack([cross[kept], np.eye(kept.sum())]))
        weights, inverse, owners = np.zeros(len(kept)), solved[:, 1:], sources[kept]
        weights[kept] = found = solved[:, 0]
        pulls = solve_among(left, kept, (right - left @ weights)[:, kept].T)
        covariance, needed = pulls @ pulls.T, worth * max(total - weights @ cross, 1e-8 * total)
        certainty = {}
        for source in set(owners.tolist()) - {-1, safe}:
            own = np.flatnonzero(owners == source)
            certainty[source] = _against(found, covariance, own) / (CLEAR + 3 * (len(own) - 1))
            if needed:
                certainty[source] = min(certainty[source], _against(found, inverse, own) / needed)
        if min(certainty.values(), default=1) >= 1:
            return kept
        kept &= sources != min(certainty, key=certainty.__getitem__)


def _against(weights: Array, spread: Array, own: Array) -> float:
    """Return w' S^-1 w over some entries."""
    if len(own) == 1:
        return weights[own[0]] ** 2 / (abs(spread[own[0], own[0]]) + 1e-300)
    block = spread[own[:, None], own]
    return float(
        weights[own] @ np.linalg.solve(block + (1e-9 * abs(block.trace()) + 1e-300) * np.eye(len(own)), weights[own])
    )
