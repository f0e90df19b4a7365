"""Choosing, on held-out multi-step error, what the `model:` section leaves out."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..koopman.memory import Memory
from ..progress import tracked
from .candidates import Candidate, simplest
from .data.windows import pairs
from .dictionary.memory import delay_options, lag_options
from .dictionary.random_nodes import draw_lifting
from .fit.least_squares import Regressors
from .trials import Say, Trials


def best_linear(trials: Trials, delays: Sequence[int]) -> Candidate:
    """Return the best linear model with lags and delay. `delays` are first estimates, in periods."""
    vehicle, policy, threshold = trials.vehicle, trials.policy, trials.vehicle.model.threshold

    def best_of(memories: Iterable[Memory]) -> Candidate:
        return simplest([trials.linear(memory) for memory in memories], threshold)

    lagged = best_of(lag_options(vehicle, policy)).memory
    options = delay_options(vehicle, policy, lagged, delays)
    best = best_of(options)
    if best.memory.delay == lagged.delay:
        return best
    # Lags stood in for the delay, and may be needed no longer.
    tried = {best.memory.delay, *delays}
    memories = [replace(memory, delay=delay) for delay in tried for memory in lag_options(vehicle, policy)]
    return best_of(sorted(memories, key=lambda memory: (len(memory.input_lags) + len(memory.state_lags), memory.delay)))


def choose_structure(trials: Trials, baseline: Candidate, linear: bool, say: Say) -> tuple[Memory, Regressors]:
    """Choose the memory and the nodes. If `linear`, none grow, though stated ones are drawn."""
    policy, settings = trials.policy, trials.vehicle.model
    growing = settings.feature_nodes is None and not settings.enhancement_nodes
    hopeless = policy.node_margin <= 0 or linear
    if settings.feature_nodes == 0 or (growing and hopeless):
        return baseline.memory, baseline.regressors
    memory = _memory_for_nodes(trials, baseline.memory.delay, say)
    if not growing:
        return memory, _stated_nodes(trials, memory)
    grown = trials.grown(memory, settings.max_nodes, say)
    best = grown if grown.beats(baseline, policy.node_margin) else baseline
    return best.memory, best.regressors


def _memory_for_nodes(trials: Trials, delay: int, say: Say) -> Memory:
    """Some nodes join this trial, or memory would be chosen just to stand in for them."""
    memories = [replace(memory, delay=delay) for memory in lag_options(trials.vehicle, trials.policy)]
    if len(memories) == 1:
        return memories[0]
    settings, tried = trials.vehicle.model, []
    for memory in tracked(memories, "choosing the memory"):
        tried.append(trials.grown(memory, min(trials.policy.trial_nodes or settings.max_nodes, settings.max_nodes)))
        say(f"choosing the memory: {memory.size} entries {tried[-1].leaves}")
        if tried[-1].score <= settings.threshold:
            break
    return simplest(tried, settings.threshold).memory


def _stated_nodes(trials: Trials, memory: Memory) -> Regressors:
    settings, regressors = trials.vehicle.model, trials.linear(memory).regressors
    enhancements, rng = settings.enhancement_nodes or 0, np.random.default_rng(trials.seed)
    features, augmented = settings.feature_nodes or max(2, enhancements), pairs(trials.policy.sample, memory).augmented
    return replace(regressors, lifting=draw_lifting(regressors.lifting, augmented, features, enhancements, rng))
