"""From episodes to a model and its verdict: split, preprocess, fit, select, refit, verify."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from threadpoolctl import threadpool_limits

from ..koopman.model import KoopmanModel
from ..koopman.verdict import Verdict
from ..vehicle import Vehicle
from .data.episodes import Episode
from .data.scores import Comparison
from .data.splits import split
from .fold import Fold
from .footprint import require_room
from .packaging import package
from .preprocess.feedback import Origins
from .refit import Fit, refit, with_stated_nodes
from .search import Say, Search
from .selection import Candidate
from .verify.readiness import judge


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
        parts = split(vehicle, episodes)
        folds = [Fold(vehicle, parts, group, seed) for group in parts.held_out]
        require_room(vehicle, episodes, max(max(fold.delays) for fold in folds))
        search = Search(folds, Origins.of(episodes).among(vehicle), say)

        def judged(fit: Fit, linear: Candidate) -> Training:
            model, held_out = package(search, fit, linear, episodes, (origin or {}).get("doubts", {}))
            model = replace(model, provenance={**(origin or {}), "seed": seed, **model.provenance})
            verdict = judge(model, vehicle)
            model.provenance["verdict"] = verdict.stored(vehicle)
            return Training(model, held_out, verdict)

        if vehicle.model.feature_nodes or vehicle.model.enhancement_nodes:
            linear = search.least_squares()
            return judged(with_stated_nodes(search, linear.recipe, say), linear)
        candidates = search.run()
        chosen, linear = search.rule.select(candidates)
        best = judged(refit(search, chosen, say), linear)
        # Terms that predict better can still mislead an optimiser, which only a flight shows.
        while best.verdict.failed_in_flight and (chosen := search.rule.simpler(chosen, candidates) or linear) != linear:
            say("that model fails its trial flights; trying one with fewer kinds of term")
            if (simpler := judged(refit(search, chosen, say), linear)).verdict.ready:
                return simpler
        return best
