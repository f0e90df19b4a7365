"""A structure with its held-out errors, and the rules for picking among several."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, rms
from ..koopman.dynamics import Dynamics
from ..koopman.memory import Memory
from .data.windows import Windows
from .fit.least_squares import Regressors
from .policy import GAIN, Policy


@dataclass(frozen=True)
class Candidate:
    """A structure, with its fit and held-out errors (groups, n) when each group of blocks is held out."""

    regressors: Regressors
    ridge: float
    fits: list[Dynamics]
    errors: Array
    motion: Array  # the same errors if the last value is held

    @classmethod
    def scored(
        cls,
        regressors: Regressors,
        memory: Memory,
        ridge: float,
        solutions: Sequence[Array],
        windows: Sequence[Windows],
    ) -> "Candidate":
        fits = [Dynamics(regressors.lifting, memory, regressors.weights(solution)) for solution in solutions]
        return cls.of(regressors, ridge, fits, windows)

    @classmethod
    def of(cls, regressors: Regressors, ridge: float, fits: list[Dynamics], windows: Sequence[Windows]) -> "Candidate":
        errors = [
            group.motion * group.relative(fit.roll(group.augmented, group.inputs))
            for fit, group in zip(fits, windows, strict=True)
        ]
        return cls(regressors, ridge, fits, np.array(errors), np.array([group.motion for group in windows]))

    @property
    def memory(self) -> Memory:
        return self.fits[0].memory

    @property
    def score(self) -> float:
        """The geometric mean over states, in which a tenth off any one state counts the same."""
        return float(np.exp(np.log(rms(self.errors, axis=0) / rms(self.motion, axis=0)).mean()))

    @property
    def leaves(self) -> str:
        return f"leave {self.score:.2%} of the error of holding the last value"

    @property
    def radius(self) -> float:
        """The fastest growth in one step, or 1, outside the data, where the nodes stand still."""
        transitions = [fit.transition(fit.weights[:, : fit.lifting.augmented_size]) for fit in self.fits]
        return max(1.0, float(np.abs(np.linalg.eigvals(np.array(transitions))).max()))

    def beats(self, simpler: "Candidate", gain: float = GAIN) -> bool:
        """Is this clearly better: by a margin, and in most groups?"""
        wins = np.log(self.errors / simpler.errors).mean(axis=1) < 0
        return self.score < gain * simpler.score and wins.mean() > 0.5


def safest(candidates: Sequence[Candidate], policy: Policy) -> Candidate:
    """Of fits that differ in ridge, return the most shrunk one that is nearly as good as any."""
    ranked = sorted(candidates, key=lambda candidate: -candidate.ridge)
    if policy.runaway:
        limit = policy.runaway * ranked[0].radius
        ranked = [candidate for candidate in ranked if candidate.radius <= limit]
    return simplest(ranked)


def simplest(candidates: Sequence[Candidate], threshold: float = 0.0) -> Candidate:
    """Return the first candidate that is nearly as good as any, or meets the threshold."""
    enough = max(min(candidate.score for candidate in candidates) / GAIN, threshold)
    return next(candidate for candidate in candidates if candidate.score <= enough)
