"""The search: offer each group of the dictionary in turn, and score every recipe on the held-out blocks."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..koopman.dynamics import Dynamics
from ..koopman.memory import Memory
from ..vehicle import names
from .data.episodes import steps
from .dictionary.input_curves import input_curves
from .dictionary.memory import lag_options, memories, usual_lags
from .dictionary.products import products
from .dictionary.random_nodes import random_nodes
from .dictionary.recipe import EVERY, RIGID_BODY, Group, Offer, Recipe
from .fold import Fold
from .preprocess.feedback import Origins
from .selection import MARGIN, Candidate, Rule, simplest

Say = Callable[[str], None]

BENT = 0.7  # of the error with straight inputs: where curves leave less, products in their place are a further kind
CURVE = 2  # coefficients that a curve counts as. The controller inverts a curve, so it is preferred to products

DICTIONARY: dict[str, tuple[Group, Callable[[Recipe], Recipe]]] = {  # each group, and a recipe without it
    "physical products": (products, lambda recipe: replace(recipe, products=0)),
    "input curves": (input_curves, lambda recipe: replace(recipe, curves=False)),
    "memory": (memories, lambda recipe: replace(recipe, input_lags=(), state_lags=(), delay=0)),
    "random nodes": (random_nodes, lambda recipe: replace(recipe, node_batches=0)),
}
# Under another memory, other terms may pay.
ORDER = ("physical products", "input curves", "memory", "physical products", "input curves", "random nodes")


class Search:
    """`candidates` has every recipe that was tried, and `fits` each one's model from each fold."""

    def __init__(self, folds: Sequence[Fold], origins: Origins, say: Say) -> None:
        self.folds, self._vehicle, self._say = folds, folds[0].vehicle, say
        self.origins, self._steps = origins, min(steps(fold.training) for fold in folds)
        self.candidates: dict[Recipe, Candidate] = {}
        self.fits: dict[Recipe, list[Dynamics]] = {}
        self._bent = False
        windows = [fold.held_out(Recipe()) for fold in folds]
        blocks = np.concatenate([each.blocks * len(folds) + index for index, each in enumerate(windows)])
        familiar = np.concatenate([fold.familiar(each) for fold, each in zip(folds, windows, strict=True)])
        self.rule = Rule(
            self._vehicle,
            np.concatenate([each.states for each in windows]),
            blocks,
            familiar,
            bool(origins.open_loop.all()),
            self._steps,
        )

    def least_squares(self) -> Candidate:
        """Return the best linear model of single steps. It is quick, and exact if the vehicle is linear."""
        options = lag_options(self._vehicle, self._steps)
        for delay in range(len(self.folds[0].delays)):
            for lags in options:
                self.score(Recipe(*lags, delay, multi_step=False))
        return simplest(list(self.candidates.values()))

    def run(self) -> list[Candidate]:
        """Return the candidates. Least squares is biased under feedback, so there its fits are left out."""
        settings, plain, fed_back = self._vehicle.model, self.least_squares(), self.origins.fed_back.any()
        if self._good_enough(plain):
            return [plain]
        lifted = settings.feature_nodes != 0 and settings.max_nodes > 0
        curves = settings.feature_nodes != 0 and any(fold.curved.curves for fold in self.folds)
        delays = len(self.folds[0].delays)
        first = Recipe(*usual_lags(self._vehicle, self._steps), min(1, delays - 1), products=RIGID_BODY * lifted)
        # The wider products can imitate a curve, but the controller cannot invert them. So curves are tried without.
        bent, straight = self.score(replace(first, curves=curves)), self.score(first)
        self._bent = bent.score < BENT * straight.score
        stated = curves and self.rule.curves_stated
        first = replace(first, curves=stated or (curves and bent.improves(straight)))
        self._leader = self.score(replace(first, products=EVERY * lifted))
        # A false delay hides the true products, and so does a missing one. So the search starts both ways.
        self._offer(replace(self._leader.recipe, delay=0))
        offer = Offer(
            self._vehicle,
            self._steps,
            delays,
            Recipe(*lag_options(self._vehicle, self._steps)[0], curves=stated),
            lambda: self._leader.recipe,
            lambda recipe: self.score(recipe).score,
            self._unhelped,
            self._minor,
        )
        for name in ORDER:
            for recipe in DICTIONARY[name][0](offer):
                if (recipe.products and not lifted) or (
                    recipe.node_batches and (not lifted or self._good_enough(self._leader))
                ):
                    break
                if (
                    (fed_back and not recipe.multi_step)
                    or (recipe.curves and not curves)
                    or (stated and not recipe.curves)
                ):
                    break
                self._offer(recipe)
            self._say(f"{name}: {self._leader.score:.2%} of the error of holding the last value is left")
        if stated:  # their rival, which the search has passed over
            self.score(replace(self._leader.recipe, curves=False, node_batches=0))
        self.score(replace(self._leader.recipe, curves=False, products=0, node_batches=0, multi_step=True))
        found = filter(self._within_cap, self.candidates.values())
        return [candidate for candidate in found if candidate.recipe.multi_step or not fed_back]

    def score(self, recipe: Recipe) -> Candidate:
        """Follow a recipe in every fold, unless one that comes to the same has been."""
        same = [[fold.delays[index] for fold in self.folds] for index in range(recipe.delay + 1)]
        recipe = replace(recipe, delay=same.index(same[-1]))
        recipe = recipe if recipe.products else replace(recipe, linear_states=(), minor_states=())
        if recipe not in self.candidates:
            fits = self.fits[recipe] = [fold.follow(recipe) for fold in self.folds]
            size = np.mean([fold.terms(recipe).used.sum() + _cost(fold.memory(recipe)) for fold in self.folds])
            size += CURVE * len(self.folds[0].coordinates(recipe).curves.thrusts)
            candidate = self.scored(recipe, float(size), fits, self._vehicle.model.threshold)
            imitates = self._bent and recipe.products == EVERY and not recipe.curves
            self.candidates[recipe] = replace(candidate, imitates=imitates)
        return self.candidates[recipe]

    def scored(self, recipe: Recipe, size: float, fits: Sequence[Dynamics], enough: float = 0.0) -> Candidate:
        """Score each fold's fit on that fold's held-out windows."""
        predictions = [fold.held_out(recipe).predicted(fit) for fold, fit in zip(self.folds, fits, strict=True)]
        return self.rule.scored(recipe, size, np.concatenate(predictions), enough)

    def gains(self, recipe: Recipe) -> dict[str, dict[str, float]]:
        """For each group that a recipe uses, return each state's held-out error with it, over that without it."""
        gains = {}
        for name, (group, without) in DICTIONARY.items():
            # Nodes could stand in for any other group, so those are compared with none on either side.
            own = recipe if group is random_nodes else replace(recipe, node_batches=0)
            if without(own) != own:
                shares = self.score(own).errors / self.score(without(own)).errors
                gains[name] = dict(zip(names(self._vehicle.states), shares.tolist(), strict=True))
        return gains

    def _offer(self, recipe: Recipe) -> None:
        trial = self.score(recipe)
        if self._within_cap(trial) and (not self._within_cap(self._leader) or self._leads(trial)):
            self._leader = trial

    def _unhelped(self, recipe: Recipe, other: Recipe) -> tuple[int, ...]:
        gains = np.log(self.score(other).errors / self.score(recipe).errors)
        return tuple(np.flatnonzero(gains < MARGIN).tolist())

    def _minor(self, recipe: Recipe, other: Recipe) -> tuple[int, ...]:
        ours = self.score(recipe)
        return tuple(np.flatnonzero((ours.weights < 1) & (2 * ours.errors > self.score(other).errors)).tolist())

    def _leads(self, trial: Candidate) -> bool:
        """The search goes on from the smaller of two models, unless the larger's gain could count."""
        small, large = sorted((self._leader, trial), key=lambda each: each.complexity)
        return trial is (large if large.improves(small) else small)

    def _good_enough(self, candidate: Candidate) -> bool:
        return bool((candidate.errors <= 1.001 * self._vehicle.model.threshold).all())

    def _within_cap(self, candidate: Candidate) -> bool:
        return all(fit.lifting.nodes < max(self._vehicle.model.max_nodes, 1) for fit in self.fits[candidate.recipe])


def _cost(memory: Memory) -> float:
    """Count a memory as coefficients: one for each filter, and one for each binary digit of the delay."""
    return memory.size - memory.inputs * (memory.delay - np.log2(1 + memory.delay))
