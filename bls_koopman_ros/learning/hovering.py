"""The candidate with second-order terms, and its rivals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..koopman.dynamics import Dynamics
from ..koopman.predictor import roll_lifted
from .edmd import assemble, stream_moments
from .episodes import Block, halves, thin, without
from .fitting import Fit
from .memories import stated_memory
from .quadratic import INPUT_LAGS, Quadratic
from .trials import Trials

ROWS = 20_000
NODE_RIDGE = 1e-2  # of the nodes' own rows, which only the lifted predictor uses


@dataclass(frozen=True)
class Hovering:
    """`rivals` are the same terms, fitted to halves of the data. `angles` marks the states that only integrate."""

    fit: Fit
    rivals: tuple[Dynamics, ...]
    angles: Array


def fit_hovering(trials: Trials, blocks: Sequence[Block], delay: int) -> Hovering:
    """Choose the terms, and fit them."""
    blocks, memory = thin(blocks, ROWS), replace(stated_memory(trials.vehicle, INPUT_LAGS, ()), delay=delay)
    terms, windows = Quadratic(blocks, memory, trials.invariant, trials.wraps), trials.windows(memory)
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


def _integrals(dynamics: Dynamics, trials: Trials) -> Array:
    """Mark the states, such as roll and pitch, whose rate at rest is simply another state."""
    count = dynamics.memory.states
    rates = dynamics.linearise(np.zeros((1, dynamics.lifting.augmented_size)))[0][0, :, :count] / trials.vehicle.period
    return (np.abs(rates * (1 - np.eye(count)) - 1) < 0.35).any(axis=1) & ~trials.invariant
