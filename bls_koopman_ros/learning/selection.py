"""The one rule for what stays: the smallest model that no other clearly beats on held-out multi-step error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..vehicle import Vehicle
from .data.scores import FLOOR, misses, motion_of
from .dictionary.recipe import Recipe

MARGIN = 0.05  # by which a larger model must cut the logarithm of some state's error, times that state's weight
UNTRACKED = 0.25  # the weight of a state that matters only through the tracked ones
STANDARD_ERRORS = 1.5  # by which it must lead over all states, given how much the held-out blocks disagree


@dataclass(frozen=True, eq=False)
class Candidate:
    """A recipe with its size, in coefficients and entries of memory, and its held-out predictions (k, H, n)."""

    recipe: Recipe
    size: float
    predictions: Array
    squares: Array  # (blocks, n): each block's part in the squared `errors`
    final: Array  # the same errors at the end of the horizon alone
    weights: Array

    @property
    def errors(self) -> Array:
        """Each state's RMS error, as a share of that of holding its last value."""
        return np.sqrt(self.squares.sum(axis=0))

    @property
    def score(self) -> float:
        """The weighted geometric mean of the errors."""
        return float(np.exp(np.log(self.errors) @ self.weights / (self.weights.sum() or 1)))

    def gains(self, other: "Candidate") -> Array:
        """Return how far this cuts the logarithm of each state's error, times its weight."""
        return self.weights * np.log(other.errors / self.errors)

    def beats(self, other: "Candidate") -> bool:
        """Is this clearly better? The standard error is the jackknife's, over the held-out blocks."""
        gains, count = self.gains(other), len(self.squares)
        ours, theirs = (np.log((1 - np.eye(count)) @ each.squares + 1e-300) / 2 for each in (self, other))
        standard_error = np.std((theirs - ours) @ self.weights) * (count - 1) ** 0.5
        return bool(gains.max() > MARGIN and gains.sum() > STANDARD_ERRORS * standard_error)


class Rule:
    """Scores predictions of some `measured` windows (k, H + 1, n). `blocks` numbers each window's block."""

    def __init__(self, vehicle: Vehicle, measured: Array, blocks: Array) -> None:
        self.measured, self._motion, self._members = measured, motion_of(measured), np.unique(blocks)[:, None] == blocks
        self._tracked = np.array([state.name in vehicle.controller.track for state in vehicle.states])
        moved = np.ptp(measured, axis=1).any(axis=0)
        self._weights = moved * np.where(self._tracked | ~self._tracked.any(), 1, UNTRACKED)

    def scored(self, recipe: Recipe, size: float, predictions: Array, enough: float = 0.0) -> Candidate:
        """Errors under a share `enough` of that of holding count as equal."""
        squares, floor = (misses(predictions, self.measured[:, 1:]) / self._motion) ** 2, max(enough, FLOOR) ** 2
        final, squares = np.sqrt(np.maximum(squares[:, -1].mean(axis=0), floor)), squares.mean(axis=1)
        squares = np.where((squares.mean(axis=0) < floor) | (self._weights == 0), floor, squares) / len(squares)
        return Candidate(recipe, size, predictions, self._members @ squares, final, self._weights)

    def select(self, candidates: Sequence[Candidate]) -> tuple[Candidate, Candidate]:
        """Return the model and the best linear one. The model predicts no tracked state worse than that does."""
        linear = simplest([candidate for candidate in candidates if candidate.recipe.linear])
        return simplest([each for each in candidates if (each.final <= linear.final)[self._tracked].all()]), linear


def simplest(candidates: Sequence[Candidate]) -> Candidate:
    """Return the smallest candidate that no other clearly beats."""
    ranked = sorted(candidates, key=lambda candidate: (candidate.size, candidate.score))
    return next(candidate for candidate in ranked if not any(other.beats(candidate) for other in candidates))
