"""Linear models that fit the data about equally well, and may disagree about what the inputs do."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...koopman.dynamics import Dynamics
from ...koopman.memory import Memory
from ..candidates import Candidate
from ..data.episodes import Block, halves, thin, without
from ..data.windows import Windows
from ..dictionary.memory import INPUT_LAGS, STATE_LAGS, stated_memory
from ..fit.edmd import assemble, stream_moments
from ..fit.instruments import LAGS, SHARES, Instrumented
from ..fitting import Fit, predictions
from ..trials import Trials

ROWS = 30_000
AS_WELL = 1.6  # times the best held-out error; most of it is the noise of the first sample, which memory smooths
NEEDED = 0.65  # state lags must cut the error to this share

Kind = tuple[tuple[float, ...], tuple[float, ...], float, str]  # input lags, state lags, share, structure
PLAIN: tuple[Kind, ...] = (
    (LAGS, (), SHARES[0], "sparse"),
    (LAGS, (), SHARES[0], "kinematic"),
    (LAGS, (), SHARES[1], "sparse"),
    (INPUT_LAGS, (), SHARES[0], "sparse"),
    (INPUT_LAGS, (), SHARES[0], "dense"),
)
LAGGED: tuple[Kind, ...] = ((LAGS, STATE_LAGS, SHARES[0], "sparse"), (INPUT_LAGS, STATE_LAGS, SHARES[1], "dense"))


@dataclass(frozen=True)
class Recipe:
    """A memory and a way to fit it."""

    fits: Instrumented
    share: float
    structure: str

    def fit(self, blocks: Sequence[Block]) -> Dynamics:
        return self.fits.fit(blocks, self.share, self.structure)


class Rivalry:
    """The linear recipes for one recording."""

    def __init__(self, trials: Trials, blocks: Sequence[Block], delay: int) -> None:
        self._trials, self._blocks, self._delay = trials, thin(blocks, ROWS), delay
        self._fits: dict[Memory, Instrumented] = {}
        self._windows: dict[Memory, list[Windows]] = {}

    @cached_property
    def recipes(self) -> list[Recipe]:
        """Those that predict held-out blocks nearly as well as any."""
        recipes = self._recipes(PLAIN)
        scores = [self._held_out(recipe).score for recipe in recipes]
        plain = min(scores)
        for recipe in self._recipes(LAGGED):
            # State lags let some of the echo back in. They are worth it where they stand in for unmeasured states.
            if (score := self._held_out(recipe).score) < NEEDED * plain:
                recipes, scores = [*recipes, recipe], [*scores, score]
        return [recipe for recipe, score in zip(recipes, scores, strict=True) if score <= AS_WELL * min(scores)]

    @cached_property
    def best_score(self) -> float:
        return min(self._held_out(recipe).score for recipe in self.recipes)

    def fit(self, recipe: Recipe) -> Fit:
        """Fit a recipe to all the data."""
        dynamics, regressors = recipe.fit(self._blocks), recipe.fits.regressors
        operators = assemble(dynamics, regressors, stream_moments(self._blocks, dynamics.memory, regressors), 1.0)
        held_out, windows = self._held_out(recipe).fits, self._windows[dynamics.memory]
        choices: dict[str, float | str] = {"least_squares_share": recipe.share, "structure": recipe.structure}
        return Fit(dynamics, operators, held_out, windows, predictions(held_out, windows), choices)

    def rivals(self) -> tuple[Dynamics, ...]:
        """Return each recipe's fit to all the data, and fits to halves of it, by recipes in turn."""
        fits = [recipe.fit(self._blocks) for recipe in self.recipes]
        for index, half in enumerate(halves(self._blocks)):
            recipe = self.recipes[index % min(len(self.recipes), 2)]
            fits.append(recipe.fit(half))
        scores = [np.mean([self._score(fit, group) for group in self._windows[fit.memory]]) for fit in fits]
        return tuple(fit for fit, score in zip(fits, scores, strict=True) if score <= AS_WELL * min(scores))

    def _recipes(self, kinds: Sequence[Kind]) -> list[Recipe]:
        memories = [replace(stated_memory(self._trials.vehicle, *kind[:2]), delay=self._delay) for kind in kinds]
        ways = dict.fromkeys((memory, *kind[2:]) for memory, kind in zip(memories, kinds, strict=True))
        return [Recipe(self._instrumented(memory), share, structure) for memory, share, structure in ways]

    def _instrumented(self, memory: Memory) -> Instrumented:
        if memory not in self._fits:
            self._fits[memory] = Instrumented(self._blocks, memory, self._trials.invariant, self._trials.wraps)
            self._windows[memory] = self._trials.windows(memory)
        return self._fits[memory]

    def _held_out(self, recipe: Recipe) -> Candidate:
        fits = [recipe.fit(without(self._blocks, group)) for group in self._trials.policy.groups]
        return Candidate.of(recipe.fits.regressors, 0.0, fits, self._windows[recipe.fits.memory])

    @staticmethod
    def _score(fit: Dynamics, windows: Windows) -> float:
        return windows.score(fit.roll(windows.augmented, windows.inputs))
