"""From episodes to a model and its verdict: split, preprocess, fit, select, refit, verify."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from threadpoolctl import threadpool_limits

from ..koopman.model import KoopmanModel
from ..koopman.verdict import Verdict
from ..vehicle import Vehicle
from .data.episodes import Episode, centred
from .data.scores import Comparison
from .data.splits import split
from .fold import Fold
from .footprint import require_room
from .packaging import package
from .preprocess.attitude_loops import changed_trim, without_attitude_loops
from .preprocess.feedback import Origins
from .refit import Fit, refit, with_stated_nodes
from .search import Say, Search
from .selection import Candidate
from .verify.readiness import judge, with_way_out
from .verify.trial_flights import leaves_the_data, trial_controller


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
    vehicle.require_answers()
    # The search is thousands of small products, which several BLAS threads slow down severalfold.
    with threadpool_limits(1, "blas"):
        require_room(vehicle, episodes)
        episodes, origin = without_attitude_loops(vehicle, episodes, say), {**(origin or {}), "seed": seed}
        if doubts := changed_trim(vehicle, episodes):
            origin["doubts"] = origin.get("doubts", {}) | doubts
        readings = [_trainings(vehicle, episodes, origin, say)]
        # An autopilot logs samples of its own quicker loop, which are best taken at the middle of each step. That
        # hides how the vehicle answers the quickest changes, so the samples as they stand are the second choice.
        if any(map(vehicle.supplies, vehicle.inputs)):
            readings.insert(0, _trainings(vehicle, episodes, origin | {"centred": True}, say))
        best = next(readings[0])
        # Terms that predict better can still mislead an optimiser, which only a flight shows.
        others = chain(map(next, readings[1:]), readings[0]) if best.verdict.failed_in_flight else ()
        best = next((other for other in others if other.verdict.ready), best)
        verdict = with_way_out(best.verdict, best.model, vehicle)
        best.model.provenance["verdict"] = verdict.stored(vehicle)
        return replace(best, verdict=verdict)


def _trainings(vehicle: Vehicle, episodes: Sequence[Episode], origin: dict[str, Any], say: Say) -> Iterator[Training]:
    """Yield the model that predicts best, and then ones with fewer kinds of term."""
    parts = split(vehicle, centred(episodes) if origin.get("centred") else episodes)
    origins = Origins.of(episodes, vehicle)
    folds = [Fold(vehicle, parts, group, origin["seed"], origins.excited) for group in parts.held_out]
    require_room(vehicle, episodes, max(max(fold.delays) for fold in folds))
    search = Search(folds, origins.among(vehicle), say)

    def judged(fit: Fit, linear: Candidate) -> Training:
        model, held_out = package(search, fit, linear, episodes, origin)
        return Training(model, held_out, _verdict(model, vehicle))

    if vehicle.model.feature_nodes or vehicle.model.enhancement_nodes:
        linear = search.least_squares()
        yield judged(with_stated_nodes(search, linear.recipe, say), linear)
        return
    candidates = search.run()
    chosen, linear = search.rule.select(candidates)
    yield judged(refit(search, chosen, say), linear)
    while (chosen := search.rule.simpler(chosen, candidates) or linear) != linear:
        say("that model fails its trial flights; trying one with fewer kinds of term")
        yield judged(refit(search, chosen, say), linear)


def _verdict(model: KoopmanModel, vehicle: Vehicle) -> Verdict:
    """Judge a model. One that fails or leaves its data beyond its inputs' recorded range is marked to keep to it."""
    verdict = judge(model, vehicle)
    if not any(map(vehicle.supplies, vehicle.inputs)):
        return verdict
    if verdict.failed_in_flight or (verdict.ready and leaves_the_data(trial_controller(model, vehicle))):
        model.provenance["keeps_to_range"] = True
        if (within := judge(model, vehicle)).ready:
            return within
        del model.provenance["keeps_to_range"]
    return verdict
