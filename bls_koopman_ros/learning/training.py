"""From episodes to a model: choose its structure, fit it, and measure it on held-out blocks of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from .. import __version__
from ..errors import InputError
from ..koopman.model import KoopmanModel
from ..vehicle import Vehicle, names
from .assessment import FEEDBACK, feedback_shares
from .directions import confined, idle_directions
from .episodes import Block, Episode, cut_blocks, steps
from .fitting import fit_structure, predictions, refit
from .measurement import measure
from .policy import policy_for
from .search import best_linear, choose_structure
from .trials import Say, Trials
from .validation import Comparison

MIN_STEPS = 20
HORIZON = 40
WARM_UP = 30


@dataclass(frozen=True)
class Training:
    """A model fitted to all the data, and how the same recipe did on blocks that it had not seen."""

    model: KoopmanModel
    held_out: Comparison


def train(
    vehicle: Vehicle,
    episodes: Sequence[Episode],
    seed: int = 0,
    say: Say = lambda text: None,
    origin: dict[str, Any] | None = None,
) -> Training:
    """Fit a model. `origin` says where the data came from, and goes into the model's provenance."""
    # The search is thousands of small products, which several BLAS threads slow down severalfold.
    with threadpool_limits(1, "blas"):
        return _train(vehicle, episodes, seed, say, origin or {})


def _train(vehicle: Vehicle, episodes: Sequence[Episode], seed: int, say: Say, origin: dict[str, Any]) -> Training:
    idle = idle_directions(vehicle, episodes)
    episodes = confined(episodes, idle)
    horizon, blocks = plan_validation(vehicle, episodes)
    trials = Trials(vehicle, policy_for(blocks, horizon), horizon, seed)
    memory, regressors = choose_structure(trials, feedback_shares(episodes).max() > FEEDBACK, say)
    fit, baseline = fit_structure(trials, blocks, memory, regressors, say), best_linear(trials)
    held_out = Comparison.of(
        fit.windows,
        relifted=predictions(fit.held_out, fit.windows),
        lifted=fit.lifted_predictions,
        linear=predictions(baseline.fits, trials.windows(baseline.memory)),
    )
    provenance = {**origin, "version": __version__, "seed": seed, "steps": steps(episodes), "horizon": horizon}
    model = KoopmanModel(
        *fit.operators,
        vehicle.period,
        names(vehicle.states),
        names(vehicle.inputs),
        trials.invariant,
        trials.wraps,
        fit.dynamics.lifting,
        memory,
        measure(fit.dynamics, episodes, blocks),
        {**provenance, "episodes": len(episodes), **fit.choices},
        refit(baseline, blocks),
        idle,
        False,
        (),
    )
    return Training(model, held_out)


def plan_validation(vehicle: Vehicle, episodes: Sequence[Episode]) -> tuple[int, list[Block]]:
    """Return the horizon of validation, in steps, and the blocks. Refuse data too scant to validate."""
    total = steps(episodes)
    if total < MIN_STEPS:
        raise InputError(
            f"only {total} usable steps of {vehicle.period:g} s, and training needs {MIN_STEPS}. "
            f"Record for longer, or check the period in {vehicle.source}."
        )
    settings = vehicle.model
    forgetful = settings.input_lags == () and not settings.state_lags and not settings.input_delay
    horizon = settings.horizon or max(2, min(HORIZON, total // 20))
    while True:
        blocks = cut_blocks(episodes, horizon, 0 if forgetful else WARM_UP)
        long = [block for block in blocks if len(block) >= horizon]
        if horizon == 1 or (len(long) >= 2 and 2 * steps(long) >= steps(blocks)):
            return horizon, blocks
        horizon = horizon * 3 // 4 or 1
