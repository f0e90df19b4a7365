"""A fit's extrapolation beyond its data, and the filter for its predictions' initial state."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...koopman.dynamics import LEAD_IN, Dynamics
from ...koopman.products import SIZE
from ..data.windows import Pairs

POINTS = 200  # at which slopes are averaged
REACHES = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0)  # recorded ranges beyond either end of a signal's
GROWTH = 0.05  # of a state in one step, that products may add where they are believed. More is drag of the wrong sign
DECAY = 1.5  # the same, that they may take away. At 2 the step itself would be unstable


def finished(dynamics: Dynamics, data: Pairs) -> Dynamics:
    """Beyond the data, run on with the average slope: the linear terms alone may be unstable without the nodes."""
    lifting, count = dynamics.lifting, dynamics.memory.states
    slopes = dynamics.linearise(data.augmented[:: len(data.augmented) // POINTS + 1])[0]
    extrapolation = slopes.mean(axis=0) - dynamics.weights[:, : lifting.augmented_size] if lifting.nodes else None
    misses = data.changes - np.hstack([lifting(data.augmented), data.inputs]) @ dynamics.weights.T
    return replace(dynamics, extrapolation=extrapolation, start_gains=_start_gains(misses[:, :count]))


def _start_gains(misses: Array) -> Array:
    """Return each state's Kalman gain 1 - c, where its one-step misses are the moving average e[k] - c e[k - 1]."""
    correlation = np.sum(misses[1:] * misses[:-1], axis=0) / (np.sum(misses**2, axis=0) + 1e-300)
    negative = np.clip(-correlation, 1e-9, 0.5)
    return np.maximum(1 - (1 - np.sqrt(1 - 4 * negative**2)) / (2 * negative), 2 / LEAD_IN)


def with_reach(dynamics: Dynamics, data: Pairs) -> Dynamics:
    """Let products hold beyond each signal's recorded range, as laws do, for as far as each state stays damped.

    Random nodes mean nothing outside their data, so a model that has any is left as it is.
    """
    lifting = dynamics.lifting
    if lifting.random_nodes or not lifting.products:
        return dynamics
    points, spans = data.augmented[:: len(data.augmented) // 12 + 1], lifting.high - lifting.low
    unbounded = replace(dynamics, lifting=replace(lifting, low=lifting.low - np.inf, high=lifting.high + np.inf))

    def own_slopes(at: Array) -> Array:
        return np.diagonal(unbounded.linearise(at)[0], axis1=1, axis2=2)

    bounds, usual = np.array([lifting.low, lifting.high]), own_slopes(points)
    least, most = np.minimum(usual.min(axis=0), -DECAY), np.maximum(usual.max(axis=0), 0) + GROWTH
    lawful = np.setdiff1d(lifting.products.signals, _stand_ins(dynamics))
    for signal in np.intersect1d(lawful, np.flatnonzero(lifting.columns < points.shape[1])):
        for side, (sign, edge) in enumerate(((-1, lifting.low), (1, lifting.high))):
            for reach in REACHES:
                moved, bound = points.copy(), edge[signal] + sign * reach * spans[signal]
                moved[:, lifting.columns[signal]] = lifting.centre[signal] + bound * lifting.scale[signal]
                if (((slopes := own_slopes(moved)) < least) | (slopes > most)).any():
                    break
                bounds[side, signal] = bound
    unread = ~np.isin(np.arange(len(spans)), lifting.products.signals)
    bounds += np.outer([-1, 1], REACHES[-1] * spans * unread)
    reaching = replace(dynamics, lifting=replace(lifting, low=bounds[0], high=bounds[1]))
    return replace(reaching, extrapolation=_edge_slopes(unbounded, reaching.lifting.reach, points))


def _edge_slopes(unbounded: Dynamics, reach: tuple[Array, Array], points: Array) -> Array:
    """Return the products' slope in each entry at the two ends of its reach. On average, drag may have almost none."""
    slopes = np.zeros((unbounded.memory.states, points.shape[1]))
    for entry in np.flatnonzero(np.isfinite(reach[0])):
        moved = np.vstack([points, points])
        moved[:, entry] = np.repeat([bound[entry] for bound in reach], len(points))
        slopes[:, entry] = unbounded.linearise(moved)[0][..., entry].mean(axis=0) - unbounded.weights[:, entry]
    return slopes


def _stand_ins(dynamics: Dynamics) -> Array:
    """Return the signals whose x |x| drives another rate. That is no drag, and only stands in for some other term."""
    lifting, states = dynamics.lifting, np.arange(dynamics.memory.states)
    products, signals = lifting.products, lifting.products.signals[:, 0]
    drives = dynamics.weights[:, lifting.size - len(products) : lifting.size] != 0
    others = np.isin(states, lifting.columns)[:, None] & (states[:, None] != lifting.columns[signals])
    squares = (products.forms[:, 0] == SIZE) & (signals == products.signals[:, 1])
    return signals[squares & (drives & others).any(axis=0)]
