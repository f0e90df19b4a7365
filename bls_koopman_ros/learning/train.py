"""From episodes to a model: choose its structure, fit it, and judge whether it can be flown."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from .. import __version__
from ..arrays import Array
from ..koopman.dynamics import Dynamics
from ..koopman.model import KoopmanModel
from ..koopman.traits import Traits
from ..koopman.verdict import Verdict
from ..vehicle import Vehicle, names
from .contest import ranked
from .data.episodes import Episode, plan_validation, sample, steps
from .data.windows import Comparison
from .fit.statistics import in_fixed_axes, measure
from .fitting import Fit, fit_structure, predictions, refit, relifted_predictions
from .footprint import require_room
from .hovering import fit_hovering
from .policy import policy_for
from .preprocess.body_axes import misplaced_plane
from .preprocess.coordinates import Terms
from .preprocess.delay import find_delay, longest_delay, pure_delay
from .preprocess.feedback import Origins
from .preprocess.input_subspace import STILL, confined, idle_directions
from .search import best_linear, choose_structure
from .trials import Say, Trials
from .verify.readiness import judge
from .verify.rivals import Rivalry

FINALISTS = 3
NARROW = 0.5  # of an input's range: with less, nodes would guess at most of what the controller does
AS_GOOD = 1.1  # times the linear models' held-out error: what second-order terms may leave in a plane
CLEARLY = 0.9  # and elsewhere
FAR_BETTER = 0.6  # under this, linear models are too poor to vouch for each other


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
        best = _Trainer(vehicle, episodes, seed, say).choose()
    provenance = {**(origin or {}), **best.model.provenance, "verdict": best.verdict.stored(vehicle)}
    return replace(best, model=replace(best.model, provenance=provenance))


class _Trainer:
    """What all the candidate models of one recording share."""

    def __init__(self, vehicle: Vehicle, episodes: Sequence[Episode], seed: int, say: Say) -> None:
        self._vehicle, self._say = vehicle, say
        require_room(vehicle, episodes)
        self._recorded, (self._terms, delay) = episodes, Terms.learn(vehicle, episodes)
        self._episodes = confined(self._terms.apply(episodes), self._terms.idle)
        self._delay, self._misplaced = delay, misplaced_plane(vehicle, episodes)
        pure = pure_delay(vehicle, self._episodes, delay)
        require_room(vehicle, episodes, pure)
        horizon, self._blocks = plan_validation(vehicle, self._episodes, pure)
        self._trials = Trials(vehicle, policy_for(self._blocks, horizon), horizon, seed)
        origins = Origins.of(episodes)
        driven = origins.moved & [signal.controlled for signal in vehicle.inputs]
        self._excited, self._fed_back = bool(origins.excited[driven].all()), bool(origins.fed_back[driven].any())
        covered = np.ptp(sample(episodes)[1], axis=0) / [signal.max - signal.min for signal in vehicle.inputs]
        self._narrow = bool(((covered > STILL * 10) & (covered < NARROW))[driven].any())
        if self._fed_back:  # a longer delay line would win by mimicking the autopilot
            stated = replace(vehicle, model=replace(vehicle.model, input_delay=delay * vehicle.period))
            self._trials = Trials(stated, self._trials.policy, horizon, seed)
        self._rivalry, self._linear = (
            Rivalry(self._trials, self._blocks, delay),
            best_linear(self._trials, (delay, pure)),
        )
        self._baseline, self._rivals = refit(self._linear, self._blocks), self._rivalry.rivals()

    def choose(self) -> Training:
        """The best predictor stands if its inputs were excited and it can be flown. Else trial flights decide."""
        vehicle, terms = self._vehicle, self._terms
        stated = bool(vehicle.model.feature_nodes or vehicle.model.enhancement_nodes)
        settled = stated or not vehicle.controller.track or bool(self._misplaced)
        thrusters = bool(terms.plane or terms.curves) and not stated
        hovering = self._hovering() if thrusters else None
        far_better = hovering and hovering.held_out.score("relifted") < FAR_BETTER * self._rivalry.best_score
        if hovering and (settled or far_better or not hovering.verdict.flown):
            return hovering
        # Under feedback, nodes learn the autopilot's routine. With thrusters, they lose to the terms above.
        structure = choose_structure(self._trials, self._linear, self._fed_back or self._narrow or thrusters, self._say)
        first = fit_structure(self._trials, self._blocks, *structure, self._say)
        trusted = self._excited or not (self._fed_back or self._trials.policy.trusts_contest)
        if settled or (trusted and not (thrusters or self._narrow)):
            best = self._judged(*self._package(first, wary=not self._excited))
            if settled or not best.verdict.flown:
                return best
        best = self._contest([first, *map(self._rivalry.fit, self._rivalry.recipes)])
        return hovering if hovering and not best.verdict.ready else best

    def _hovering(self) -> Training | None:
        """Return the model with second-order terms, if it predicts well enough beside the linear ones."""
        if self._vehicle.model.feature_nodes == 0 or not self._vehicle.model.max_nodes:
            return None
        self._say("choosing second-order terms")
        found = fit_hovering(self._trials, self._blocks, self._delay)
        model, held_out = self._package(found.fit, wary=False)
        if held_out.score("relifted") > (AS_GOOD if model.plane else CLEARLY) * self._rivalry.best_score:
            return None
        data, count = model.statistics, len(found.angles)
        level = found.angles & (data.low[:count] < 0) & (data.high[:count] > 0)
        provenance = {**model.provenance, "outclasses_rivals": False}
        model = replace(
            model, rivals=found.rivals, traits=Traits(level, True, True, False, True), provenance=provenance
        )
        return self._judged(model, held_out)

    def _contest(self, fits: Sequence[Fit]) -> Training:
        self._say("choosing by trial flights")
        candidates, finalists = [self._package(fit, wary=True) for fit in fits], []
        for index in ranked([model for model, _ in candidates], self._vehicle)[:FINALISTS]:
            finalists.append(self._judged(*candidates[index]))
            if not finalists[-1].verdict.flown:
                break
        return max(finalists, key=lambda training: training.verdict.ready)

    def _judged(self, model: KoopmanModel, held_out: Comparison) -> Training:
        return Training(model, held_out, judge(model, self._vehicle))

    def _package(self, fit: Fit, wary: bool) -> tuple[KoopmanModel, Comparison]:
        vehicle, trials, linear = self._vehicle, self._trials, self._linear
        statistics = measure(fit.dynamics, self._episodes, self._blocks)
        if self._terms.plane:
            statistics = in_fixed_axes(statistics, self._terms.plane, self._recorded)
        midpoint, relifted = relifted_predictions(fit, statistics)
        held_out = Comparison.of(
            fit.windows,
            relifted=relifted,
            lifted=fit.lifted_predictions,
            linear=predictions(linear.fits, trials.windows(linear.memory)),
        )
        skill = np.minimum(*(held_out.windows.relative(held_out.predictions[name]) for name in ("relifted", "linear")))
        provenance: dict[str, Any] = {
            "version": __version__,
            "seed": trials.seed,
            "horizon": trials.horizon,
            **fit.choices,
        }
        provenance |= {"steps": steps(self._episodes), "episodes": len(self._episodes)}
        if vehicle.model.input_delay is None and 0 < longest_delay(self._episodes) <= 1.05 * max(
            self._delay, fit.dynamics.memory.delay
        ):
            provenance["delay_at_edge"] = True
        provenance["outclasses_rivals"] = self._excited and held_out.score("relifted") < 0.85 * self._rivalry.best_score
        if self._misplaced:
            provenance["doubts"] = {self._misplaced.cause: self._misplaced.mend}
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
            idle=self._terms.idle,
            curves=self._terms.curves,
            plane=self._terms.plane,
            traits=Traits(np.zeros(len(vehicle.states), bool), holds_spare=wary, gentle=wary),
            extrapolation=None,
            start_gains=None,
            baseline_has_curves=True,
            midpoint=midpoint,
            rivals=self._rivals,
        )
        return model, held_out


def rivals_of(vehicle: Vehicle, episodes: Sequence[Episode]) -> tuple[list[Dynamics], Array]:
    """Return linear models of some episodes, and the first one's held-out error as a share of each state's motion."""
    episodes = confined(episodes, idle_directions(vehicle, episodes))
    horizon, blocks = plan_validation(vehicle, episodes)
    trials = Trials(vehicle, policy_for(blocks, horizon), horizon, 0)
    rivalry = Rivalry(trials, blocks, find_delay(trials, blocks))
    fits = [rivalry.fit(recipe) for recipe in rivalry.recipes]
    return [fit.dynamics for fit in fits], fits[0].windows[0].relative(fits[0].lifted_predictions[0])
