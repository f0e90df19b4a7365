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
from .margins import with_margins
from .packaging import package
from .preprocess.feedback import Origins
from .refit import refit, with_stated_nodes
from .search import Say, Search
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
        if vehicle.model.feature_nodes or vehicle.model.enhancement_nodes:
            linear = search.least_squares()
            fit = with_stated_nodes(search, linear.recipe, say)
        else:
            chosen, linear = search.rule.select(search.run())
            fit = refit(search, chosen, say)
        model, held_out = package(search, fit, linear, episodes, (origin or {}).get("doubts", {}))
        model = replace(model, provenance={**(origin or {}), "seed": seed, **model.provenance})
        model, verdict = _verified(model, vehicle)
    return Training(
        replace(model, provenance={**model.provenance, "verdict": verdict.stored(vehicle)}), held_out, verdict
    )


def _verified(model: KoopmanModel, vehicle: Vehicle) -> tuple[KoopmanModel, Verdict]:
    """Choose the smoothing, and judge. Less than the default is a gain only if it is ready."""
    chosen = with_margins(model, vehicle)
    verdict = judge(chosen, vehicle)
    if not verdict.ready and chosen.traits.smoothing < 1:
        chosen = with_margins(model, vehicle, eager=False)
        verdict = judge(chosen, vehicle)
    return chosen, verdict
