"""Backward elimination from a quadratic loss: keep the terms whose effect is large enough, and clear."""

import numpy as np

from ...arrays import Array

CLUSTERS = 24  # stretches of time, whose disagreement gives the coefficients' uncertainty
CLEAR = 9.0  # Wald's statistic: three standard errors


def clustered(gradients: Array) -> Array:
    """Sum some rows by stretch of time, and centre the sums."""
    sums = np.array([part.sum(axis=0) for part in np.array_split(gradients, min(CLUSTERS, len(gradients)))])
    return sums - sums.mean(axis=0)


def eliminate(
    values: Array, inverse: Array, pulls: Array, turns: Array, negligible: float, essential: Array | float
) -> tuple[Array, Array]:
    """Drop the least certain coefficient until all are sound. Return the new values, and which are kept.

    `inverse` is that of the loss's Hessian, and `pulls` (clusters, coefficients) is how far each stretch of time
    moves the values. Their spread counts what the model leaves out as well as the noise. A coefficient stays if its
    loss would cost more than `essential`, or more than `negligible` and it is clear of that spread.
    Of those that could go, the lower `turns` go first, and one whose turn is infinite never does.
    """
    kept, removable = np.ones(len(values), bool), np.isfinite(turns)
    while (kept & removable).any():
        cost = values**2 / np.maximum(np.diag(inverse), 1e-300)
        wald = values**2 / np.maximum(np.sum(pulls**2, axis=0), 1e-12 * values**2 + 1e-300)
        with np.errstate(over="ignore"):
            standing = np.maximum(np.minimum(wald / CLEAR, cost / negligible), cost / essential)
        if not (unsound := kept & removable & (standing < 1)).any():
            break
        worst = int(np.argmin(np.where(unsound, standing + turns, np.inf)))
        part, kept[worst] = inverse[worst] / inverse[worst, worst], False
        values, pulls = values - part * values[worst], pulls - np.outer(pulls[:, worst], part)
        inverse = inverse - np.outer(inverse[:, worst], part)
    return values * kept, kept
