"""Tuning an autopilot's gains, so that it is a fair baseline."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from ..arrays import Array


def tuned(score: Callable[[Array], float], start: tuple[float, ...], trials: int, fine: int = 5) -> Array:
    """Return the gains with the lowest score that Nelder and Mead's method finds, searching their logarithms.

    The gain at index `fine` is a share of a limit, and gets a small first step.
    """
    steps = np.where(np.arange(len(start)) == fine, 0.05, math.log(2))
    simplex = np.log(start) + np.vstack([0 * steps, np.diag(steps)])
    options = {"initial_simplex": simplex, "maxfev": trials, "adaptive": True}
    return np.exp(minimize(lambda logs: score(np.exp(logs)), simplex[0], method="Nelder-Mead", options=options).x)
