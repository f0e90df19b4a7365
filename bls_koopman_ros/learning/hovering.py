"""The candidate with second-order terms, and its rivals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..koopman.dynamics import Dynamics
from ..koopman.memory import Memory
from ..koopman.predictor import roll_lifted
from .data.episodes import Block, halves, thin, without
from .data.windows import pairs
from .dictionary.memory import stated_memory
from .fit.edmd import assemble, stream_moments
from .fitting import Fit
from .quadratic import INPUT_LAGS, Quadratic
from .trials import Trials

ROWS = 20_000
STATE_LAGS = (2.0,)  # periods
SPAN = 10  # steps
NODE_RIDGE = 1e-2  # of the nodes' own rows, which only the lifted predictor uses


@dataclass(frozen=True)
class Hovering:
    """`rivals` are the same terms, fitted to halves of the data. `angles` marks the states that only integrate."""

    fit: Fit
    rivals: tuple[Dynamics, ...]
    angles: Array


def fit_hovering(trials: Trials, blocks: Sequence[Block], delay: int) -> Hovering:
    """Choose the terms, and fit them."""
    blocks = thin(blocks, ROWS)
    rateless = _without_rates(blocks, trials)
    memory = replace(stated_memory(trials.vehicle, INPUT_LAGS, STATE_LAGS * bool(rateless.any())), delay=delay)
    terms, windows = Quadratic(blocks, memory, trials.invariant, trials.wraps, rateless), trials.windows(memory)
    dynamics, moments = terms.fit(blocks), stream_moments(blocks, memory, terms.regressors)
    held_out = [terms.fit(without(blocks, group)) for group in trials.policy.groups]
    lifted = [
        roll_lifted(
            *assemble(fit, terms.regressors, moments, NODE_RIDGE),
            fit.lifting(group.augmented),
            group.inputs,
            memory.states,
        )
        for fit, group in zip(held_out, windows, strict=True)
    ]
    operators = assemble(dynamics, terms.regressors, moments, NODE_RIDGE)
    fit = Fit(dynamics, operators, held_out, windows, lifted, {"structure": "quadratic"})
    return Hovering(fit, tuple(map(terms.fit, halves(blocks))), _integrals(dynamics, trials))


def _without_rates(blocks: Sequence[Block], trials: Trials) -> Array:
    """Mark the positions whose moves the other states do not account for."""
    data = pairs(blocks, Memory(len(trials.invariant), len(trials.vehicle.inputs)))
    rows = np.hstack([data.augmented[:, ~trials.invariant], data.changes])
    rows = rows[: len(rows) // SPAN * SPAN].reshape(-1, SPAN, rows.shape[1]).mean(axis=1)
    rates, moves = np.hsplit(rows - rows.mean(axis=0), [np.count_nonzero(~trials.invariant)])
    left = moves - rates @ np.linalg.lstsq(rates, moves, 1e-8)[0] if rates.size else moves
    # Noise is left too, but it alternates, whereas a missing rate lasts from one span to the next.
    return trials.invariant & (np.sum(left[1:] * left[:-1], axis=0) > 0.1 * np.sum(moves**2, axis=0))


def _integrals(dynamics: Dynamics, trials: Trials) -> Array:
    """Mark the states, such as roll and pitch, whose rate at rest is simply another state."""
    count = dynamics.memory.states
    rates = dynamics.linearise(np.zeros((1, dynamics.lifting.augmented_size)))[0][0, :, :count] / trials.vehicle.period
    return (np.abs(rates * (1 - np.eye(count)) - 1) < 0.35).any(axis=1) & ~trials.invariant
