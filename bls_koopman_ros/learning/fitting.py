"""The final fit of a chosen structure to all the data: its ridges, its multi-step rounds, and A_b and B_b."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import reduce
from operator import add

from ..arrays import Array
from ..koopman.dynamics import Dynamics
from ..koopman.memory import Memory
from ..koopman.predictor import roll_lifted, roll_midpoint
from ..koopman.statistics import Statistics
from ..progress import bar
from .candidates import Candidate, safest
from .data.episodes import Block, steps, without
from .data.windows import FLOOR, Windows
from .fit.edmd import Moments, assemble, stream_moments
from .fit.least_squares import Regressors
from .fit.multi_step import refine
from .policy import GAIN
from .trials import Say, Trials

NODE_RIDGES = (1e-9, 1e-7, 1e-5, 1e-3, 1e-1)
REFINE_ROUNDS = 30
WORKERS = min(os.cpu_count() or 1, 4)  # each holds about 70 MB at the paper's size


@dataclass(frozen=True)
class Fit:
    """`dynamics` and `operators`, A_b and B_b, are fitted to all the data, and `held_out` to all but each group."""

    dynamics: Dynamics
    operators: tuple[Array, Array]
    held_out: list[Dynamics]
    windows: list[Windows]
    lifted_predictions: list[Array]
    choices: Mapping[str, float | str]


def fit_structure(trials: Trials, blocks: Sequence[Block], memory: Memory, regressors: Regressors, say: Say) -> Fit:
    """Fit one memory and set of nodes."""
    settings, windows = trials.vehicle.model, trials.windows(memory)
    whole, partial = _moments(blocks, trials.policy.groups, memory, regressors)
    say("choosing the ridge")
    ridges = trials.ridges if regressors.lifting.nodes else trials.ridges[:1]

    def candidate(ridge: float) -> Candidate:
        solutions = [moments.solve(regressors, ridge) for moments in partial]
        return Candidate.scored(regressors, memory, ridge, solutions, windows)

    with ThreadPoolExecutor(WORKERS) as pool:
        chosen = safest(list(pool.map(candidate, ridges)), trials.policy)
    dynamics = Dynamics(regressors.lifting, memory, regressors.weights(whole.solve(regressors, chosen.ridge)))
    fits, rounds = chosen.fits, 0
    # Growth stops at the threshold. Where the sizes are given, only a fit that is all but exact is left alone.
    enough = settings.threshold if settings.feature_nodes is None else 3 * FLOOR
    if trials.policy.multi_step_fit and chosen.score > enough:
        say("fitting whole predictions")
        refined, rounds = _refine_while_it_helps(chosen, partial[0], trials, windows[0])
        fits = [refined]
        if rounds:
            everywhere = Windows.cut(blocks, memory, trials.horizon, _refine_windows(trials.horizon))
            dynamics = refine(dynamics, regressors, whole.gram / whole.rows, everywhere, rounds, lambda trial: True)
    say("fitting A_b and B_b")
    node_ridge, lifted = _node_ridge(fits, regressors, partial, windows, ridges)
    choices = {"ridge": chosen.ridge, "node_ridge": node_ridge, "multi_step_rounds": rounds}
    return Fit(dynamics, assemble(dynamics, regressors, whole, node_ridge), fits, windows, lifted, choices)


def refit(candidate: Candidate, blocks: Sequence[Block]) -> Dynamics:
    """Return a candidate's one-step fit to other blocks."""
    regressors, memory = candidate.regressors, candidate.memory
    solution = stream_moments(blocks, memory, regressors).solve(regressors, candidate.ridge)
    return Dynamics(regressors.lifting, memory, regressors.weights(solution))


def predictions(fits: Sequence[Dynamics], windows: Sequence[Windows]) -> list[Array]:
    """Return each fit's predictions of its group's windows."""
    return [fit.roll(group.augmented, group.inputs) for fit, group in zip(fits, windows, strict=True)]


def relifted_predictions(fit: Fit, statistics: Statistics) -> tuple[bool, list[Array]]:
    """Say whether relifting at the midpoint is clearly better, and return the better held-out predictions."""
    plain = predictions(fit.held_out, fit.windows)
    if not fit.dynamics.lifting.nodes or fit.dynamics.memory.input_size:  # with memory, nodes read the inputs
        return False, plain
    pairs = zip(fit.held_out, fit.windows, strict=True)
    halved = [roll_midpoint(dynamics, statistics, group.augmented, group.inputs) for dynamics, group in pairs]
    better = sum(map(Windows.score, fit.windows, halved)) < GAIN * sum(map(Windows.score, fit.windows, plain))
    return better, halved if better else plain


def _moments(
    blocks: Sequence[Block], groups: list[list[Block]], memory: Memory, regressors: Regressors
) -> tuple[Moments, list[Moments]]:
    """Stream the data once. Return the moments of all of it, and of all but each group."""
    rest = without(blocks, [block for group in groups for block in group])
    with bar(f"lifting to {regressors.lifting.size} states", steps(blocks)) as progress:
        parts = [stream_moments(part, memory, regressors, progress.update, WORKERS) for part in (*groups, rest)]
    return reduce(add, parts), [reduce(add, parts[:index] + parts[index + 1 :]) for index in range(len(groups))]


def _refine_windows(horizon: int) -> int:
    return max(50, 20_000 // horizon)


def _refine_while_it_helps(start: Candidate, moments: Moments, trials: Trials, held: Windows) -> tuple[Dynamics, int]:
    """Return the multi-step fit with the least held-out error, and the rounds that it took."""
    rounds = [(GAIN * start.score, start.fits[0])]

    def best() -> int:
        return min(range(len(rounds)), key=lambda index: rounds[index][0])

    def watch(trial: Dynamics) -> bool:
        progress.update()
        rounds.append((held.score(trial.roll(held.augmented, held.inputs)), trial))
        return len(rounds) - best() <= 10

    windows = Windows.cut(trials.policy.sample, start.memory, trials.horizon, _refine_windows(trials.horizon))
    with bar("fitting whole predictions", REFINE_ROUNDS) as progress:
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
                *assemble(fit, regressors, moments, ridge),
                fit.lifting(group.augmented),
                group.inputs,
                fit.memory.states,
            )
            for fit, moments, group in zip(fits, partial, windows, strict=True)
        ]
        return sum(map(Windows.score, windows, predicted)), -ridge, predicted

    with ThreadPoolExecutor(WORKERS) as pool:
        _, ridge, predicted = min(
            pool.map(trial, NODE_RIDGES if len(ridges) > 1 else ridges), key=lambda result: result[:2]
        )
    return -ridge, predicted
