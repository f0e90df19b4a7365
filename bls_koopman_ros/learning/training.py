"""From episodes to a model: choose its structure, fit it, and judge whether it can be flown."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from .. import __version__
from ..arrays import Array
from ..errors import InputError
from ..koopman.dynamics import Dynamics
from ..koopman.model import KoopmanModel
from ..koopman.verdict import Verdict
from ..vehicle import Vehicle, names
from .contest import ranked
from .delay import find_delay
from .directions import confined, idle_directions
from .episodes import Block, Episode, cut_blocks, steps
from .feedback import Origins
from .fitting import Fit, fit_structure, predictions, refit, relifted_predictions
from .measurement import measure
from .policy import policy_for
from .readiness import judge
from .rivals import Rivalry
from .search import best_linear, choose_structure
from .trials import Say, Trials
from .validation import Comparison

MIN_STEPS = 20
HORIZON = 40
WARM_UP = 30
FINALISTS = 3


@dataclass(frozen=True)
class Training:
    """A model fitted to all the data, how the same recipe did on blocks that it had not seen, and the verdict."""

    model: KoopmanModel
    held_out: Comparison
    verdict: Verdict


def train(
    vehicle: Vehicle,
    episodes: Sequence[Episode],
    seed: int = 0,
    say: Say = lambda text: None,
    origin: dict[str, Any] | None = None,
) -> Training:
    """Fit a model. `origin` says where the data came from, and goes into the model's provenance."""
    # The search is thousands of small products, which several BLAS threads slow down severalfold.
    with threadpool_limits(1, "blas"):
        trainer = _Trainer(vehicle, episodes, seed, say)
        model, held_out, verdict = trainer.choose()
    provenance = {**(origin or {}), **model.provenance, "verdict": verdict.stored(vehicle)}
    return Training(replace(model, provenance=provenance), held_out, verdict)


class _Trainer:
    """What all the candidate models of one recording share."""

    def __init__(self, vehicle: Vehicle, episodes: Sequence[Episode], seed: int, say: Say) -> None:
        self._vehicle, self._say = vehicle, say
        self._idle = idle_directions(vehicle, episodes)
        self._episodes = confined(episodes, self._idle)
        horizon, self._blocks = plan_validation(vehicle, self._episodes)
        self._trials = Trials(vehicle, policy_for(self._blocks, horizon), horizon, seed)
        origins, delay = Origins.of(self._episodes), find_delay(self._trials, self._blocks)
        driven = origins.moved & [signal.controlled for signal in vehicle.inputs]
        self._excited, self._fed_back = bool(origins.excited[driven].all()), bool(origins.fed_back[driven].any())
        if self._fed_back:  # a longer delay line would win by mimicking the autopilot
            stated = replace(vehicle, model=replace(vehicle.model, input_delay=delay * vehicle.period))
            self._trials = Trials(stated, self._trials.policy, horizon, seed)
        self._rivalry, self._linear = Rivalry(self._trials, self._blocks, delay), best_linear(self._trials)
        self._baseline, self._rivals = refit(self._linear, self._blocks), self._rivalry.rivals()

    def choose(self) -> tuple[KoopmanModel, Comparison, Verdict]:
        """The best predictor stands if its inputs were excited and it can be flown. Else trial flights decide."""
        vehicle, structure = self._vehicle, choose_structure(self._trials, self._fed_back, self._say)
        first = fit_structure(self._trials, self._blocks, *structure, self._say)
        settled = vehicle.model.feature_nodes or vehicle.model.enhancement_nodes or not vehicle.controller.track
        if settled or self._excited or not (self._fed_back or self._trials.policy.trusts_contest):
            model, held_out = self._package(first, wary=not self._excited)
            self._say("trial flights")
            verdict = judge(model, vehicle)
            if settled or verdict.ready or not verdict.flown:
                return model, held_out, verdict
        self._say("choosing by trial flights")
        fits = [first, *map(self._rivalry.fit, self._rivalry.recipes)]
        models, scores = zip(*(self._package(fit, wary=True) for fit in fits), strict=True)
        verdicts: dict[int, Verdict] = {}
        for index in ranked(models, vehicle)[:FINALISTS]:
            verdicts[index] = judge(models[index], vehicle)
            if not verdicts[index].flown:
                break
        best = max(verdicts, key=lambda index: verdicts[index].ready)
        return models[best], scores[best], verdicts[best]

    def _package(self, fit: Fit, wary: bool) -> tuple[KoopmanModel, Comparison]:
        vehicle, trials, linear = self._vehicle, self._trials, self._linear
        statistics = measure(fit.dynamics, self._episodes, self._blocks)
        midpoint, relifted = relifted_predictions(fit, statistics)
        held_out = Comparison.of(
            fit.windows,
            relifted=relifted,
            lifted=fit.lifted_predictions,
            linear=predictions(linear.fits, trials.windows(linear.memory)),
        )
        skill = np.minimum(*(held_out.windows.relative(held_out.predictions[name]) for name in ("relifted", "linear")))
        provenance = {"version": __version__, "seed": trials.seed, "horizon": trials.horizon, **fit.choices}
        provenance |= {"steps": steps(self._episodes), "episodes": len(self._episodes)}
        provenance["outclasses_rivals"] = self._excited and held_out.score("relifted") < 0.85 * self._rivalry.best_score
        model = KoopmanModel(
            *fit.operators,
            period=vehicle.period,
            state_names=names(vehicle.states),
            input_names=names(vehicle.inputs),
            invariant=trials.invariant,
            wraps=trials.wraps,
            lifting=fit.dynamics.lifting,
            memory=fit.dynamics.memory,
            statistics=statistics,
            provenance={**provenance, "skill": dict(zip(names(vehicle.states), skill.tolist(), strict=True))},
            baseline=self._baseline,
            idle=self._idle,
            holds_spare=wary,
            gentle=wary,
            midpoint=midpoint,
            rivals=self._rivals,
        )
        return model, held_out


def plan_validation(vehicle: Vehicle, episodes: Sequence[Episode]) -> tuple[int, list[Block]]:
    """Return the horizon of validation, in steps, and the blocks. Refuse data too scant to validate."""
    total = steps(episodes)
    if total < MIN_STEPS:
        raise InputError(
            f"only {total} usable steps of {vehicle.period:g} s, and training needs {MIN_STEPS}. "
            f"Record for longer, or check the period in {vehicle.source}."
        )
    settings = vehicle.model
    forgetful = settings.input_lags == () and not settings.state_lags and not settings.input_delay
    horizon = settings.horizon or max(2, min(HORIZON, total // 20))
    while True:
        blocks = cut_blocks(episodes, horizon, 0 if forgetful else WARM_UP)
        long = [block for block in blocks if len(block) >= horizon]
        if horizon == 1 or (len(long) >= 2 and 2 * steps(long) >= steps(blocks)):
            return horizon, blocks
        horizon = horizon * 3 // 4 or 1


def rivals_of(vehicle: Vehicle, episodes: Sequence[Episode]) -> tuple[list[Dynamics], Array]:
    """Return linear models of some episodes, and the first one's held-out error as a share of each state's motion."""
    episodes = confined(episodes, idle_directions(vehicle, episodes))
    horizon, blocks = plan_validation(vehicle, episodes)
    trials = Trials(vehicle, policy_for(blocks, horizon), horizon, 0)
    rivalry = Rivalry(trials, blocks, find_delay(trials, blocks))
    fits = [rivalry.fit(recipe) for recipe in rivalry.recipes]
    return [fit.dynamics for fit in fits], fits[0].windows[0].relative(fits[0].lifted_predictions[0])
