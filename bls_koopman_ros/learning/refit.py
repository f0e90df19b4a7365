"""The final fit of the chosen terms to all the data, and of A_b and B_b around them."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..koopman.dynamics import Dynamics
from ..koopman.predictor import roll_lifted
from ..progress import bar
from .data.episodes import Block, joined, steps, thin, with_warm_ups
from .data.scores import Comparison
from .data.splits import halves
from .data.windows import pairs
from .dictionary.random_nodes import with_nodes
from .dictionary.recipe import Recipe
from .fit.edmd import WORKERS, Moments, assemble, stream_moments
from .fit.finishing import finished, with_reach
from .fit.least_squares import RIDGES, Regressors
from .fit.terms import Terms
from .fold import SEARCH_STEPS, Fold
from .search import Say, Search
from .selection import Candidate, simplest

STEPS, WINDOWS, ROUNDS = 60_000, 600, 4  # of the final multi-step fit
FINISHING_STEPS = 3000
NODE_RIDGES = (1e-9, 1e-8, 1e-7, 1e-5, 1e-3, 1e-1)  # of the nodes' own rows, which only the lifted predictor uses


@dataclass(frozen=True)
class Fit:
    """`dynamics` and `operators`, A_b and B_b, are fitted to all the data, in the coordinates of one `fold`."""

    fold: Fold
    recipe: Recipe
    dynamics: Dynamics
    operators: tuple[Array, Array]
    held_out: list[Dynamics]  # each fold's own fit
    lifted_predictions: Array
    choices: dict[str, float]
    rivals: list[Dynamics] = field(default_factory=list)
    gains: dict[str, dict[str, float]] = field(default_factory=dict)


def refit(search: Search, chosen: Candidate, say: Say) -> Fit:
    """Fit the chosen terms to all the data, and their rivals to halves of it."""
    say("fitting the chosen terms to all the data")
    recipe, (fold, terms) = chosen.recipe, refitted(search, chosen.recipe)
    regressors = [each.terms(recipe).regressors for each in search.folds]
    moments = [
        _moments(each, recipe, own, thin(each.training, SEARCH_STEPS))
        for each, own in zip(search.folds, regressors, strict=True)
    ]
    ridge, lifted = _node_ridge(search, recipe, search.fits[recipe], regressors, moments)
    dynamics, blocks = _finished(fold, recipe, terms.dynamics), thin(fold.blocks, SEARCH_STEPS)
    operators = assemble(dynamics, terms.regressors, _moments(fold, recipe, terms.regressors, fold.blocks), ridge)
    rivals = [_again(fold, recipe, terms, half).dynamics for half in halves(blocks)]
    rivals = [replace(dynamics, weights=fold.coordinates(recipe).confined(rival).weights) for rival in rivals]
    return Fit(
        fold,
        recipe,
        dynamics,
        operators,
        search.fits[recipe],
        lifted,
        {"node_ridge": ridge},
        rivals,
        search.gains(recipe),
    )


def refitted(search: Search, recipe: Recipe) -> tuple[Fold, Terms]:
    """Return the fold whose terms suit all the data best, and those terms fitted to it."""
    if not recipe.multi_step:
        fold = search.folds[0]
        blocks = fold.blocks if fold.memory(recipe).size else with_warm_ups(fold.blocks)
        return fold, fold.least_squares(recipe, fold.stepwise(recipe, thin(blocks, STEPS)))
    fitters = {fold: fold.multi_step(recipe, thin(fold.blocks, STEPS), WINDOWS) for fold in search.folds}
    fold = min(fitters, key=lambda fold: fitters[fold].score(fold.terms(recipe)) if len(fitters) > 1 else 0)
    return fold, fitters[fold].fit([fold.terms(recipe)], ROUNDS)


def baseline(search: Search, recipe: Recipe) -> Dynamics:
    """Return a linear recipe's fit to all the data."""
    fold, terms = refitted(search, recipe)
    return _finished(fold, recipe, terms.dynamics)


def with_stated_nodes(search: Search, recipe: Recipe, say: Say) -> Fit:
    """The paper's own fit: as many random nodes as the vehicle file states, all in every equation, by EDMD."""
    folds, settings = search.folds, search.folds[0].vehicle.model
    regressors = [_drawn(fold, recipe) for fold in folds]
    moments = [_moments(fold, recipe, own, fold.training) for fold, own in zip(folds, regressors, strict=True)]
    whole = moments[0] + _moments(folds[0], recipe, regressors[0], folds[0].others)
    say("choosing the ridge")

    def solved(fold: Fold, own: Regressors, sums: Moments, ridge: float) -> Dynamics:
        memory = fold.memory(recipe)
        return _finished(fold, recipe, Dynamics(own.lifting, memory, sums.solve(own, ridge, slice(memory.states))))

    def trial(ridge: float) -> tuple[Candidate, list[Dynamics]]:
        fits = [solved(*parts, ridge) for parts in zip(folds, regressors, moments, strict=True)]
        return search.scored(recipe, -ridge, fits), fits

    with ThreadPoolExecutor(WORKERS) as pool:
        trials = dict(pool.map(trial, [settings.ridge] if settings.ridge else RIDGES))
    chosen = simplest(list(trials))
    dynamics = solved(folds[0], regressors[0], whole, -chosen.size)
    say("fitting A_b and B_b")
    ridge, lifted = _node_ridge(search, recipe, trials[chosen], regressors, moments)
    operators, choices = assemble(dynamics, regressors[0], whole, ridge), {"ridge": -chosen.size, "node_ridge": ridge}
    return Fit(folds[0], recipe, dynamics, operators, trials[chosen], lifted, choices)


def _again(fold: Fold, recipe: Recipe, terms: Terms, blocks: Sequence[Block]) -> Terms:
    """Fit the same terms to other blocks, by the same estimator."""
    if recipe.node_batches and not recipe.multi_step:
        return fold.stepwise(recipe, blocks).filled(terms, fold.vehicle.model.ridge)
    return fold.multi_step(recipe, blocks, WINDOWS // 4).fit([terms], 2)


def _drawn(fold: Fold, recipe: Recipe) -> Regressors:
    settings, stepwise = fold.vehicle.model, fold.stepwise(recipe, thin(fold.training, SEARCH_STEPS))
    enhancements, rng = settings.enhancement_nodes or 0, np.random.default_rng(fold.seed)
    features = (settings.feature_nodes or max(2, enhancements)) - 1  # the constant is the first
    lifting = replace(stepwise.regressors.lifting, activation=settings.activation or "thin_plate")
    return replace(
        stepwise.regressors, lifting=with_nodes(lifting, stepwise.data.augmented, features, enhancements, rng)
    )


def _finished(fold: Fold, recipe: Recipe, dynamics: Dynamics) -> Dynamics:
    coordinates = fold.coordinates(recipe)
    data = pairs(coordinates(thin(fold.training, FINISHING_STEPS)), dynamics.memory)
    return with_reach(finished(coordinates.confined(dynamics), data), data)


def _moments(fold: Fold, recipe: Recipe, regressors: Regressors, blocks: Sequence[Block]) -> Moments:
    memory = fold.memory(recipe)
    runs = joined(fold.coordinates(recipe)(blocks), memory.delay)
    with bar(f"lifting to {regressors.lifting.size} states", steps(runs)) as progress:
        return stream_moments(runs, memory, regressors, progress.update, WORKERS)


def _node_ridge(
    search: Search, recipe: Recipe, fits: list[Dynamics], regressors: list[Regressors], moments: list[Moments]
) -> tuple[float, Array]:
    """Choose the ridge of the nodes' own rows. Return the lifted predictor's held-out predictions too."""
    windows, stated = [fold.held_out(recipe) for fold in search.folds], search.folds[0].vehicle.model.ridge
    starts = [fit.lifting(each.starts(fit)) for fit, each in zip(fits, windows, strict=True)]

    def trial(ridge: float) -> tuple[float, float, Array]:
        parts = zip(fits, regressors, moments, starts, windows, strict=True)
        predicted = np.concatenate(
            [
                roll_lifted(*assemble(fit, own, sums, ridge), start, each.inputs, fit.memory.states)
                for fit, own, sums, start, each in parts
            ]
        )
        return Comparison.of(search.rule.measured, lifted=predicted).score("lifted"), -ridge, predicted

    with ThreadPoolExecutor(WORKERS) as pool:
        _, ridge, predicted = min(pool.map(trial, [stated] if stated else NODE_RIDGES), key=lambda result: result[:2])
    return -ridge, predicted
