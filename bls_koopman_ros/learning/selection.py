"""The one rule for what stays: the simplest model that no other clearly beats on held-out multi-step error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..vehicle import Vehicle
from .data.scores import FLOOR, misses, motion_of
from .dictionary.recipe import Recipe

MARGIN = 0.05  # by which a larger model must cut the logarithm of some state's error, times that state's weight
NEW_KIND = 2.0  # times that margin, for a further kind of term
CLOSED_LOOP = 2.5  # times either margin, unless every input was in open loop
LUCK = 40  # over the steps that were fitted: the least margin, since the best of many fits to few is flattered
UNTRACKED = 0.1  # the weight of a state that is neither tracked nor limited
REFUTED = 2.0  # times the error of a tracked state with straight inputs, at which even stated curves are dropped
QUIET = 0.05  # of the mean squared error, added to each block's, so that stretches at rest do not decide
STANDARD_ERRORS = 1.5  # by which it must lead over all states, given how much the held-out blocks disagree


@dataclass(frozen=True, eq=False)
class Candidate:
    """A recipe with its size, in coefficients and entries of memory, and its held-out predictions (k, H, n)."""

    recipe: Recipe
    size: float
    predictions: Array
    levels: Array  # (blocks, n): the logarithm of each held-out block's RMS error
    final: Array  # the RMS errors of all the windows, at the end of the horizon
    weights: Array
    margin: float
    imitates: bool = False  # its products stand in for input curves that the data show

    @property
    def errors(self) -> Array:
        """Each state's error in a typical block, as a share of that of holding its last value."""
        return np.exp(self.levels.mean(axis=0))

    @property
    def score(self) -> float:
        """The weighted geometric mean of the errors."""
        return float(np.exp(np.log(self.errors) @ self.weights / (self.weights.sum() or 1)))

    @property
    def complexity(self) -> tuple[int, int, int, float]:
        """Orders models by their kinds of term, the least sure outside the data last, and then by size."""
        recipe, nodes = self.recipe, bool(self.recipe.node_batches) * (1 + self.recipe.multi_step)
        return nodes, recipe.products + self.imitates, recipe.node_batches, self.size

    def improves(self, other: "Candidate") -> bool:
        """Return whether this is better on the whole, and by the margin in some state."""
        gains = self.weights * np.log(other.errors / self.errors)
        margin = self.margin * (NEW_KIND if self.complexity[:2] > other.complexity[:2] else 1)
        return bool(gains.sum() > 0 and gains.max() > margin)

    def beats(self, other: "Candidate") -> bool:
        """Return whether this is significantly better, by a paired comparison of the held-out blocks."""
        by_block = (other.levels - self.levels) @ self.weights
        standard_error = by_block.std() / max(len(by_block) - 1, 1) ** 0.5
        return self.improves(other) and bool(by_block.mean() > STANDARD_ERRORS * standard_error)


class Rule:
    """Scores predictions of some `measured` windows (k, H + 1, n). `blocks` numbers each window's block.

    Models are ranked on the `familiar` windows, whose inputs are within the range that their fold was fitted to. The
    final model is fitted to all the data, so it does not have to extrapolate to the others.
    Under an autopilot, models that predict alike can disagree about what an input does, so the margins are wider.
    """

    def __init__(
        self, vehicle: Vehicle, measured: Array, blocks: Array, familiar: Array, open_loop: bool, steps: int
    ) -> None:
        self._margin = max(MARGIN * (1 if open_loop else CLOSED_LOOP), LUCK / steps)
        self.measured, self._motion = measured, motion_of(measured)
        # A stated dead band or mixer is a fact. Rough water can hide it from predictions, but not from the controller.
        self.curves_stated = any([vehicle.model.mixer, *(signal.dead_band for signal in vehicle.controlled)])
        self._ranked = familiar | (familiar.mean() < 0.5)
        self._members = np.unique(blocks[self._ranked])[:, None] == blocks[self._ranked]
        self._tracked = np.array([state.name in vehicle.controller.track for state in vehicle.states])
        moved = np.ptp(measured, axis=1).any(axis=0)
        flown_by = self._tracked | [state.limited for state in vehicle.states] | ~self._tracked.any()
        self._weights = moved * np.where(flown_by, 1, UNTRACKED)

    def scored(self, recipe: Recipe, size: float, predictions: Array, enough: float = 0.0) -> Candidate:
        """Errors under a share `enough` of that of holding count as equal."""
        squares, floor = (misses(predictions, self.measured[:, 1:]) / self._motion) ** 2, max(enough, FLOOR) ** 2
        final, squares = np.sqrt(np.maximum(squares[:, -1].mean(axis=0), floor)), squares[self._ranked].mean(axis=1)
        squares = self._members @ squares / self._members.sum(axis=1, keepdims=True)
        squares = np.maximum((squares + QUIET * squares.mean(axis=0)) / (1 + QUIET) * (self._weights > 0), floor)
        return Candidate(recipe, size, predictions, np.log(squares) / 2, final, self._weights, self._margin)

    def select(self, candidates: Sequence[Candidate]) -> tuple[Candidate, Candidate]:
        """Return the model and the best linear one. The model predicts no tracked state worse than that does.

        A loss within the margin is a tie. Else a state that every model predicts alike would veto by luck. Short
        recordings widen the margins until all linear fits tie, so the plain least squares is kept if it leads at all.
        """
        linears = [candidate for candidate in candidates if candidate.recipe.linear]
        plain = [each for each in linears if not each.recipe.multi_step][:1]
        linear = min([simplest(linears), *plain], key=lambda candidate: candidate.score)
        bound = linear.final * np.exp(MARGIN)
        sound = [each for each in candidates if (each.final <= bound)[self._tracked].all()]
        chosen, curved = simplest(sound), [each for each in sound if each.recipe.curves and self.curves_stated]
        if curved and not self._refutes(chosen, simplest(curved)):
            chosen = simplest(curved)
        return linear if chosen.recipe.linear else chosen, linear

    def _refutes(self, other: Candidate, curved: Candidate) -> bool:
        """Return whether a model with straight inputs shows that the learned curves are wrong, and not just hidden.

        Curves are learned beside linear dynamics. So a gain that changes with speed can pass for a bend.
        """
        ratios = (curved.errors / other.errors)[self._tracked]
        return bool(not other.recipe.curves and (ratios > REFUTED).any() and (ratios > np.exp(-MARGIN)).all())

    def simpler(self, chosen: Candidate, candidates: Sequence[Candidate]) -> Candidate | None:
        """Return the model that would be chosen without another's last kind of term, if it still has products."""
        plainer = [each for each in candidates if each.complexity[:2] < chosen.complexity[:2]]
        found = self.select(plainer)[0] if any(each.recipe.linear for each in plainer) else None
        return found if found and found.recipe.products else None


def simplest(candidates: Sequence[Candidate]) -> Candidate:
    """Return the simplest candidate that no other clearly beats."""
    ranked = sorted(candidates, key=lambda candidate: (candidate.complexity, candidate.score))
    return next(candidate for candidate in ranked if not any(other.beats(candidate) for other in candidates))
