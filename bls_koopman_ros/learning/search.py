"""Choosing, on held-out multi-step error, what the `model:` section leaves out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, rms
from ..koopman.dynamics import Dynamics
from ..koopman.lifting import Lifting, standardise
from ..koopman.memory import Memory
from ..vehicle import Vehicle
from .episodes import Block, hold_out, steps, thin, without
from .growth import Growth
from .random_nodes import draw_lifting
from .regression import RIDGES, Regressors
from .validation import Windows, pairs

INPUT_LAGS = (0.7, 2.0, 6.0, 15.0)  # periods
SLOW_INPUT_LAGS = (0.7, 3.0, 10.0, 30.0, 90.0)
STATE_LAGS = (2.0, 10.0)
DELAYS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20)
GAIN = 0.97  # a larger model must cut the held-out error to this share
LUCK = 100  # steps; choosing among many fits to n steps flatters the winner by about LUCK / n
RUNAWAY = 1.1  # growth in a step, outside the data, beyond that of the most shrunk fit
DRAWS = 3  # of random nodes for a short recording, where one draw's luck decides too much
SEARCH_ROWS = 20_000
WINDOWS = 200
POOL = 300  # random nodes from which each batch is picked
TRIAL_NODES = 60

Say = Callable[[str], None]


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
        errors = [
            one.motion * one.relative(fit.roll(one.augmented, one.inputs))
            for fit, one in zip(fits, windows, strict=True)
        ]
        return cls(regressors, ridge, fits, np.array(errors), np.array([one.motion for one in windows]))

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


class Search:
    """Tries structures on a sample of the blocks, and scores them on blocks that they have not seen."""

    def __init__(self, vehicle: Vehicle, blocks: Sequence[Block], horizon: int, seed: int) -> None:
        self.vehicle, self.settings, self.horizon, self.seed = vehicle, vehicle.model, horizon, seed
        self.groups = hold_out(blocks, horizon)
        self.short = len(self.groups) > 1
        self.sample = list(blocks) if self.short else thin(without(blocks, self.groups[0]), SEARCH_ROWS)
        ridges = [ridge for ridge in RIDGES if ridge >= 1e-6 or not self.short]  # few rows cannot vouch for less
        self.ridges = ridges if self.settings.ridge is None else (self.settings.ridge,)
        # Thin plate extrapolates as a parabola, which a short recording cannot pin down; tanh is bounded.
        self.activation = self.settings.activation or ("tanh" if self.short else "thin_plate")
        self.invariant = np.array([state.invariant for state in vehicle.states])
        self.wraps = np.array([state.wraps for state in vehicle.states])
        self._linear: dict[Memory, Candidate] = {}
        self._grown: dict[tuple[Memory, int], Candidate] = {}

    def windows(self, memory: Memory) -> list[Windows]:
        """Return each held-out group's windows."""
        most = min(WINDOWS, 50 * WINDOWS // self.horizon + 50) // len(self.groups)
        return [Windows.cut(group, memory, self.horizon, most) for group in self.groups]

    def linear(self, memory: Memory) -> Candidate:
        """Fit the model with no nodes."""
        if memory not in self._linear:
            self._linear[memory] = self._best(self._start(memory, self.ridges[:1]), memory, self.windows(memory))
        return self._linear[memory]

    def best_linear(self) -> Candidate:
        """Return the best linear model with lags and delay."""
        memory = self._simplest([self.linear(memory) for memory in self._memories()]).memory
        if self.settings.input_delay is not None or self.settings.input_lags is not None:
            return self.linear(memory)
        delays = [delay for delay in DELAYS if 300 * delay * memory.inputs < steps(self.sample)]
        return self._simplest([self.linear(replace(memory, delay=delay)) for delay in (0, *delays)])

    def structure(self, say: Say, under_feedback: bool) -> tuple[Memory, Regressors]:
        """Choose the memory and the nodes."""
        baseline, settings = self.best_linear(), self.settings
        growing = settings.feature_nodes is None and not settings.enhancement_nodes
        gain = min(GAIN, 1 - LUCK / steps(self.sample)) if self.short else GAIN
        # On a short run under an autopilot, nodes learn its routine: they win on that run and lose on the next.
        if settings.feature_nodes == 0 or (growing and self.short and (under_feedback or gain <= 0)):
            return baseline.memory, baseline.regressors
        memories = [replace(memory, delay=baseline.memory.delay) for memory in self._memories()]
        memory = memories[0]
        if len(memories) > 1:
            # Some nodes join this trial, or memory would be chosen just to stand in for them.
            cap, trials = settings.max_nodes if self.short else min(TRIAL_NODES, settings.max_nodes), []
            for memory in memories:
                trials.append(self.grow(memory, cap))
                say(f"choosing the memory: {memory.size} entries {trials[-1].leaves}")
                if trials[-1].score <= settings.threshold:
                    break
            memory = self._simplest(trials).memory
        if growing:
            grown = self.grow(memory, settings.max_nodes, say)
            best = grown if grown.beats(baseline, gain) else baseline
            return best.memory, best.regressors
        enhancements = settings.enhancement_nodes or 0
        regressors, augmented = self.linear(memory).regressors, pairs(self.sample, memory)[0]
        features = settings.feature_nodes or max(2, enhancements)
        lifting = draw_lifting(regressors.lifting, augmented, features, enhancements, np.random.default_rng(self.seed))
        return memory, replace(regressors, lifting=lifting)

    def grow(self, memory: Memory, cap: int, say: Say = lambda text: None) -> Candidate:
        """Add nodes until the held-out error meets the threshold, stops improving or reaches the cap."""
        if (memory, cap) not in self._grown:
            rng = np.random.default_rng(self.seed)
            draws = (self._grow(memory, cap, rng, say) for _ in range(DRAWS if self.short else 1))
            self._grown[memory, cap] = min(draws, key=lambda one: one.score)
        return self._grown[memory, cap]

    def safest(self, candidates: Sequence[Candidate]) -> Candidate:
        """Of fits that differ in ridge, return the most shrunk one that is nearly as good as any."""
        ranked = sorted(candidates, key=lambda one: -one.ridge)
        if self.short:  # nodes can mask an unstable linear part, and the next run is sure to leave so little data
            limit = RUNAWAY * ranked[0].radius
            ranked = [one for one in ranked if one.radius <= limit]
        enough = min(one.score for one in ranked) / GAIN
        return next(one for one in ranked if one.score <= enough)

    def _grow(self, memory: Memory, cap: int, rng: np.random.Generator, say: Say) -> Candidate:
        best = self.linear(memory)
        growth, windows = self._start(memory, self.ridges), self.windows(memory)
        cap = min(cap - 1, steps(self.sample) // 4 - growth.regressors.linear)
        # Picking nodes on a short recording fits its noise, so there they stay random, and come in more at a time.
        pool, first = (0, max(8, (cap + 1) // 2)) if self.short else (POOL, 24)
        nodes = idle = 0
        while best.score > self.settings.threshold and idle < 2 and nodes < cap:
            batch = min(max(first, nodes // 2), cap - nodes)
            upper = batch // 3 if self.settings.enhancement_nodes is None else 0
            growth.grow(batch - upper, False, rng, pool)
            growth.grow(upper, True, rng, pool)
            nodes += batch
            trial = self._best(growth, memory, windows)
            say(f"growing: {nodes + 1} nodes {trial.leaves}")
            better = trial.beats(best) if not best.regressors.lifting.nodes else trial.score < GAIN * best.score
            best, idle = (trial, 0) if better else (best, idle + 1)
        return best

    def _memories(self) -> list[Memory]:
        """List the memories that the settings allow and the data can support, smallest first."""
        settings, period = self.settings, self.vehicle.period
        options: list[tuple[tuple[float, ...], tuple[float, ...]]] = [((), ())]
        if settings.input_lags is None:
            options += [((2.0,), ()), ((2.0,), (2.0,)), (INPUT_LAGS, ()), (INPUT_LAGS, STATE_LAGS)]
            options += [] if self.short else [(SLOW_INPUT_LAGS, STATE_LAGS)]
        else:
            options = [(tuple(lag / period for lag in settings.input_lags), ())]
        if settings.state_lags is not None:
            options = [(lags, tuple(lag / period for lag in settings.state_lags)) for lags, _ in options]
        shape, delay = (len(self.vehicle.states), len(self.vehicle.inputs)), round((settings.input_delay or 0) / period)
        memories = sorted((Memory(*shape, *lags, delay) for lags in dict.fromkeys(options)), key=lambda one: one.size)
        return memories[:1] + [one for one in memories[1:] if 6 * (sum(shape) + one.size) < steps(self.sample)]

    def _simplest(self, candidates: Sequence[Candidate]) -> Candidate:
        """Return the first candidate that is nearly as good as any."""
        enough = max(min(candidate.score for candidate in candidates) / GAIN, self.settings.threshold)
        return next(candidate for candidate in candidates if candidate.score <= enough)

    def _start(self, memory: Memory, ridges: Sequence[float]) -> Growth:
        data = augmented, inputs, _ = pairs(self.sample, memory)
        regressors = Regressors(
            Lifting.linear(augmented, self.invariant, self.wraps, self.activation), *standardise(inputs)
        )
        subsets: list[Array | slice] = [slice(None)]
        if self.short:
            lengths = [len(block) for block in self.sample]
            subsets = [np.repeat([block not in group for block in self.sample], lengths) for group in self.groups]
        return Growth(regressors, data, subsets, ridges)

    def _best(self, growth: Growth, memory: Memory, windows: Sequence[Windows]) -> Candidate:
        fits = growth.solutions().items()
        return self.safest([Candidate.scored(growth.regressors, memory, ridge, one, windows) for ridge, one in fits])
