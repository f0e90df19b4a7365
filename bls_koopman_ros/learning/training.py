"""From episodes to a model: choose its structure, fit it, and measure it on held-out blocks of time."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

from threadpoolctl import threadpool_limits

from .. import __version__
from ..arrays import Array
from ..errors import InputError
from ..koopman.dynamics import Dynamics
from ..koopman.memory import Memory
from ..koopman.model import KoopmanModel
from ..koopman.predictor import roll_lifted
from ..vehicle import Vehicle, names
from .assessment import FEEDBACK, feedback_shares
from .candidates import Candidate, safest
from .edmd import Moments, assemble, stream_moments
from .episodes import Block, Episode, cut_blocks, steps, without
from .measurement import measure
from .policy import GAIN, policy_for
from .refinement import refine
from .regression import Regressors
from .search import best_linear, choose_structure
from .trials import Say, Trials
from .validation import FLOOR, Comparison, Windows

NODE_RIDGES = (1e-9, 1e-7, 1e-5, 1e-3, 1e-1)
MIN_STEPS = 20
HORIZON = 40
WARM_UP = 30
REFINE_ROUNDS = 30
WORKERS = min(os.cpu_count() or 1, 4)  # each holds about 70 MB at the paper's size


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
    horizon, blocks = plan_validation(vehicle, episodes)
    trials = Trials(vehicle, policy_for(blocks, horizon), horizon, seed)
    memory, regressors = choose_structure(trials, feedback_shares(episodes).max() > FEEDBACK, say)
    windows = trials.windows(memory)
    whole, partial = _moments(blocks, trials.policy.groups, memory, regressors, say)

    say("choosing the ridge")
    ridges = trials.ridges if regressors.lifting.nodes else trials.ridges[:1]

    def candidate(ridge: float) -> Candidate:
        return Candidate.scored(regressors, memory, ridge, [one.solve(regressors, ridge) for one in partial], windows)

    with ThreadPoolExecutor(WORKERS) as pool:
        chosen = safest(list(pool.map(candidate, ridges)), trials.policy)
    dynamics = Dynamics(regressors.lifting, memory, regressors.weights(whole.solve(regressors, chosen.ridge)))
    fits, rounds = chosen.fits, 0
    # Growth stops at the threshold. Where the sizes are given, only a fit that is all but exact is left alone.
    enough = vehicle.model.threshold if vehicle.model.feature_nodes is None else 3 * FLOOR
    if trials.policy.multi_step_fit and chosen.score > enough:
        say("fitting whole predictions")
        refined, rounds = _refine_while_it_helps(chosen, partial[0], trials, windows[0])
        fits = [refined]
        if rounds:
            everywhere = Windows.cut(blocks, memory, horizon, _refine_windows(horizon))
            dynamics = refine(dynamics, regressors, whole.gram / whole.rows, everywhere, rounds, lambda trial: True)

    say("fitting A_b and B_b")
    node_ridge, lifted = _node_ridge(fits, regressors, partial, windows, ridges)
    baseline = best_linear(trials)
    held_out = Comparison.of(
        windows,
        relifted=[fit.roll(one.augmented, one.inputs) for fit, one in zip(fits, windows, strict=True)],
        lifted=lifted,
        linear=[
            fit.roll(one.augmented, one.inputs)
            for fit, one in zip(baseline.fits, trials.windows(baseline.memory), strict=True)
        ],
    )
    plain = baseline.regressors
    plain_moments = stream_moments(blocks, baseline.memory, plain)
    provenance = {**origin, "version": __version__, "seed": seed, "steps": steps(episodes), "horizon": horizon}
    provenance |= {
        "episodes": len(episodes),
        "ridge": chosen.ridge,
        "node_ridge": node_ridge,
        "multi_step_rounds": rounds,
    }
    model = KoopmanModel(
        *assemble(dynamics, regressors, whole, node_ridge),
        vehicle.period,
        names(vehicle.states),
        names(vehicle.inputs),
        trials.invariant,
        trials.wraps,
        dynamics.lifting,
        memory,
        measure(dynamics, episodes, blocks),
        provenance,
        Dynamics(plain.lifting, baseline.memory, plain.weights(plain_moments.solve(plain, baseline.ridge))),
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


def _moments(
    blocks: Sequence[Block], groups: list[list[Block]], memory: Memory, regressors: Regressors, say: Say
) -> tuple[Moments, list[Moments]]:
    """Stream the data once. Return the moments of all of it, and of all but each group."""
    done, total = 0, steps(blocks)

    def advance(rows: int) -> None:
        nonlocal done
        if (done + rows) * 5 // total > done * 5 // total:
            say(f"lifting to {regressors.lifting.size} states: {(done + rows) / total:.0%}")
        done += rows

    rest = without(blocks, [block for group in groups for block in group])
    parts = [stream_moments(part, memory, regressors, advance, WORKERS) for part in (*groups, rest)]
    return reduce(add, parts), [reduce(add, parts[:index] + parts[index + 1 :]) for index in range(len(groups))]


def _refine_windows(horizon: int) -> int:
    return max(50, 20_000 // horizon)


def _refine_while_it_helps(start: Candidate, moments: Moments, trials: Trials, held: Windows) -> tuple[Dynamics, int]:
    """Return the multi-step fit with the least held-out error, and the rounds that it took."""
    rounds = [(GAIN * start.score, start.fits[0])]

    def best() -> int:
        return min(range(len(rounds)), key=lambda index: rounds[index][0])

    def watch(trial: Dynamics) -> bool:
        rounds.append((held.score(trial.roll(held.augmented, held.inputs)), trial))
        return len(rounds) - best() <= 10

    windows = Windows.cut(trials.policy.sample, start.memory, trials.horizon, _refine_windows(trials.horizon))
    refine(start.fits[0], start.regressors, moments.gram / moments.rows, windows, REFINE_ROUNDS, watch)
    return rounds[best()][1], best()


def _node_ridge(
    fits: list[Dynamics],
    regressors: Regressors,
    partial: list[Moments],
    windows: list[Windows],
    ridges: Sequence[float],
) -> tuple[float, list[Array]]:
    """Choose the ridge of the nodes' own rows, which only the lifted predictor uses. Return its predictions too."""

    def trial(ridge: float) -> tuple[float, float, list[Array]]:
        predicted = [
            roll_lifted(
                *assemble(fit, regressors, moments, ridge), fit.lifting(one.augmented), one.inputs, fit.memory.states
            )
            for fit, moments, one in zip(fits, partial, windows, strict=True)
        ]
        return sum(map(Windows.score, windows, predicted)), -ridge, predicted

    with ThreadPoolExecutor(WORKERS) as pool:
        _, ridge, predicted = min(pool.map(trial, NODE_RIDGES if len(ridges) > 1 else ridges), key=lambda one: one[:2])
    return -ridge, predicted
