"""From a final fit to the contents of a model file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import __version__
from ..arrays import Array
from ..koopman.model import KoopmanModel
from ..koopman.predictor import roll_midpoint
from ..koopman.statistics import Statistics
from ..vehicle import names
from .data.episodes import Episode, steps
from .data.scores import Comparison
from .fit.statistics import in_fixed_axes, measure
from .preprocess.body_axes import misplaced_plane
from .preprocess.delay import longest_delay
from .refit import Fit, baseline
from .search import Search
from .selection import Candidate
from .traits import traits_of


def package(
    search: Search, fit: Fit, linear: Candidate, episodes: Sequence[Episode]
) -> tuple[KoopmanModel, Comparison]:
    """Return the model, and its held-out predictions beside those of the best `linear` one."""
    fold, dynamics, vehicle = fit.fold, fit.dynamics, fit.fold.vehicle
    coordinates = fold.coordinates(fit.recipe)
    traits = traits_of(fit, search.origins)
    statistics = measure(dynamics, coordinates(fold.blocks), traits.hovers)
    if fold.plane:
        statistics = in_fixed_axes(statistics, fold.plane, episodes)
    midpoint, relifted = _relifted(search, fit, statistics)
    held_out = Comparison.of(
        search.rule.measured, relifted=relifted, lifted=fit.lifted_predictions, linear=linear.predictions
    )
    provenance: dict[str, Any] = {"version": __version__, "horizon": fold.horizon, **fit.choices}
    provenance |= {"steps": steps(episodes), "episodes": len(episodes), "gains": fit.gains}
    provenance["skill"] = dict(zip(names(vehicle.states), held_out.relative("relifted").tolist(), strict=True))
    if vehicle.model.input_delay is None and 0 < longest_delay(fold.training) <= 1.05 * dynamics.memory.delay:
        provenance["delay_at_edge"] = True
    if misplaced := misplaced_plane(vehicle, episodes):
        provenance["doubts"] = {misplaced.cause: misplaced.mend}
    plain = dynamics if fit.recipe == linear.recipe and not dynamics.lifting.nodes else baseline(search, linear.recipe)
    model = KoopmanModel(
        *fit.operators,
        period=vehicle.period,
        state_names=names(vehicle.states),
        input_names=names(vehicle.inputs),
        invariant=fold.invariant,
        wraps=fold.wraps,
        lifting=dynamics.lifting,
        memory=dynamics.memory,
        statistics=statistics,
        provenance=provenance,
        baseline=plain,
        idle=coordinates.idle,
        curves=coordinates.curves,
        plane=fold.plane,
        traits=traits,
        extrapolation=dynamics.extrapolation,
        start_gains=dynamics.start_gains,
        baseline_has_curves=False,
        midpoint=midpoint,
        rivals=tuple(fit.rivals or [plain]),
    )
    return model, held_out


def _relifted(search: Search, fit: Fit, statistics: Statistics) -> tuple[bool, Array]:
    """Say whether relifting at the midpoint is clearly better, and return the better held-out predictions."""
    plain = search.scored(fit.recipe, 0, fit.held_out)
    if not fit.dynamics.lifting.nodes or fit.dynamics.memory.size:  # with memory, nodes read the inputs
        return False, plain.predictions
    windows = [fold.held_out(fit.recipe) for fold in search.folds]
    parts = [
        roll_midpoint(own, statistics, each.starts(own), each.inputs)
        for own, each in zip(fit.held_out, windows, strict=True)
    ]
    halved = search.rule.scored(fit.recipe, 0, np.concatenate(parts))
    return (True, halved.predictions) if halved.beats(plain) else (False, plain.predictions)
