"""Trial fits: each is made on a sample of the blocks, and scored on blocks that it has not seen."""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array
from ..koopman.lifting import Lifting, standardise
from ..koopman.memory import Memory
from ..vehicle import Vehicle
from .candidates import Candidate, safest
from .data.episodes import steps
from .data.windows import Windows, pairs
from .fit.least_squares import Regressors
from .growth import Growth
from .policy import GAIN, Policy

WINDOWS = 200

Say = Callable[[str], None]


class Trials:
    """Makes each fit once, however often it is asked for."""

    def __init__(self, vehicle: Vehicle, policy: Policy, horizon: int, seed: int) -> None:
        self.vehicle, self.policy, self.horizon, self.seed = vehicle, policy, horizon, seed
        self.ridges = policy.ridges if vehicle.model.ridge is None else (vehicle.model.ridge,)
        self.invariant = np.array([state.invariant for state in vehicle.states])
        self.wraps = np.array([state.wraps for state in vehicle.states])
        self._linear: dict[Memory, Candidate] = {}
        self._grown: dict[tuple[Memory, int], Candidate] = {}

    def windows(self, memory: Memory) -> list[Windows]:
        """Return each held-out group's windows."""
        most = min(WINDOWS, 50 * WINDOWS // self.horizon + 50) // len(self.policy.groups)
        return [Windows.cut(group, memory, self.horizon, most) for group in self.policy.groups]

    def linear(self, memory: Memory) -> Candidate:
        """Fit the model with no nodes."""
        if memory not in self._linear:
            self._linear[memory] = self._best(self._start(memory, self.ridges[:1]), memory, self.windows(memory))
        return self._linear[memory]

    def grown(self, memory: Memory, cap: int, say: Say = lambda text: None) -> Candidate:
        """Return the best of the policy's draws of up to `cap` nodes."""
        if (memory, cap) not in self._grown:
            rng = np.random.default_rng(self.seed)
            draws = (self._grow(memory, cap, rng, say) for _ in range(self.policy.draws))
            self._grown[memory, cap] = min(draws, key=lambda draw: draw.score)
        return self._grown[memory, cap]

    def _grow(self, memory: Memory, cap: int, rng: np.random.Generator, say: Say) -> Candidate:
        """Algorithm 1: add nodes until the held-out error meets the threshold, stops improving or reaches the cap."""
        policy, settings, best = self.policy, self.vehicle.model, self.linear(memory)
        growth, windows = self._start(memory, self.ridges), self.windows(memory)
        cap = min(cap - 1, steps(policy.sample) // 4 - growth.regressors.linear)
        first = policy.first_batch or max(8, (cap + 1) // 2)
        nodes = idle = 0
        while best.score > settings.threshold and idle < 2 and nodes < cap:
            batch = min(max(first, nodes // 2), cap - nodes)
            upper = batch // 3 if settings.enhancement_nodes is None else 0
            growth.grow(batch - upper, False, rng, policy.pool)
            growth.grow(upper, True, rng, policy.pool)
            nodes += batch
            trial = self._best(growth, memory, windows)
            say(f"growing: {nodes + 1} nodes {trial.leaves}")
            better = trial.beats(best) if not best.regressors.lifting.nodes else trial.score < GAIN * best.score
            best, idle = (trial, 0) if better else (best, idle + 1)
        return best

    def _start(self, memory: Memory, ridges: Sequence[float]) -> Growth:
        sample, data = self.policy.sample, pairs(self.policy.sample, memory)
        activation = self.vehicle.model.activation or self.policy.activation
        lifting = Lifting.linear(data.augmented, self.invariant, self.wraps, activation)
        lengths = [len(block) for block in sample]
        masks = [np.repeat([block not in group for block in sample], lengths) for group in self.policy.groups]
        subsets: list[Array | slice] = [slice(None) if mask.all() else mask for mask in masks]  # a slice copies nothing
        return Growth(Regressors(lifting, *standardise(data.inputs)), data, subsets, ridges)

    def _best(self, growth: Growth, memory: Memory, windows: Sequence[Windows]) -> Candidate:
        fits = growth.solutions().items()
        candidates = [Candidate.scored(growth.regressors, memory, ridge, fit, windows) for ridge, fit in fits]
        return safest(candidates, self.policy)
