"""From a final fit to the contents of a model file."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from .. import __version__
from ..arrays import Array, rms
from ..koopman.model import KoopmanModel
from ..koopman.predictor import roll_midpoint
from ..koopman.statistics import Statistics
from ..vehicle import names
from .coverage import coverage_of
from .data.episodes import Episode, steps
from .data.scores import FLOOR, Comparison, misses
from .data.windows import Windows
from .fit.statistics import in_fixed_axes, measure
from .preprocess.body_axes import misplaced_plane
from .preprocess.delay import longest_delay
from .preprocess.feedback import Origins
from .refit import Fit, baseline
from .search import Search
from .selection import Candidate
from .verify.effects import input_effects


def package(
    search: Search, fit: Fit, linear: Candidate, episodes: Sequence[Episode], origin: dict[str, Any]
) -> tuple[KoopmanModel, Comparison]:
    """Return the model, and its held-out predictions beside those of the best `linear` one.

    `origin` begins its provenance, and has any `doubts` that reading the recordings raised, each with its mend.
    """
    fold, dynamics, vehicle = fit.fold, fit.dynamics, fit.fold.vehicle
    coordinates = fold.coordinates(fit.recipe)
    with ThreadPoolExecutor(1) as pool:
        shares = pool.submit(_shares, search, fit)
        statistics = measure(dynamics, coordinates(fold.blocks))
        if fold.plane:
            statistics = in_fixed_axes(statistics, fold.plane, episodes)
        midpoint, relifted = _relifted(search, fit, statistics)
    held_out = Comparison.of(
        search.rule.measured, relifted=relifted, lifted=fit.lifted_predictions, linear=linear.predictions
    )
    provenance: dict[str, Any] = {**origin, "version": __version__, "horizon": fold.horizon, **fit.choices}
    provenance |= {"steps": steps(episodes), "episodes": len(episodes), "gains": fit.gains}
    provenance["shares"] = dict(zip(names(vehicle.states), np.round(shares.result(), 4).T.tolist(), strict=True))
    excited = zip(names(vehicle.inputs), Origins.of(episodes, vehicle).excited, strict=True)
    provenance["excited"] = [name for name, flag in excited if flag]
    if vehicle.model.input_delay is None and 0 < longest_delay(fold.training) <= 1.05 * dynamics.memory.delay:
        provenance["delay_at_edge"] = True
    if misplaced := misplaced_plane(vehicle, episodes):
        provenance["doubts"] = {**origin.get("doubts", {}), misplaced.cause: misplaced.mend}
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
        coverage=coverage_of(vehicle, episodes, statistics),
        extrapolation=dynamics.extrapolation,
        start_gains=dynamics.start_gains,
        baseline_has_curves=False,
        midpoint=midpoint,
        rivals=tuple(fit.rivals or [plain]),
    )
    known = input_effects(model, fold.horizon, episodes, tied=True).known.T
    provenance["known"] = {name: own.tolist() for name, own in zip(model.state_names, known, strict=True)}
    return model, held_out


def _shares(search: Search, fit: Fit) -> Array:
    """Return the held-out errors (H, n) over those of holding the last value.

    A controller that holds a signal still leaves only the gusts to predict, so the flights count only where they help.
    """
    held_out = [fold.held_out(fit.recipe) for fold in search.folds]
    reserved, flown = (
        [fold.reserved(fit.recipe) for fold in search.folds],
        np.concatenate([one.flown for one in held_out]),
    )
    shares = []
    for flights in (True, False) if 0 < flown.mean() < 1 else (True,):
        judged = Comparison.of(search.rule.measured[flights | ~flown])
        # A tenth of a log may be all calm, so the reserved blocks can only add to the errors.
        errors = np.maximum(_errors(held_out, fit, flights), _errors(reserved, fit, flights))
        shares.append(errors / np.maximum(judged.errors("hold"), FLOOR * judged.motion))
    return np.min(shares, axis=0)


def _errors(windows: Sequence[Windows | None], fit: Fit, flights: bool) -> Array | float:
    """Return the RMS errors (H, n) of the folds' fits, with the disturbance estimated wherever that helps."""
    pairs = [
        (each, own) for each, own in zip(windows, fit.held_out, strict=True) if each and (flights | ~each.flown).any()
    ]
    ways = [
        [misses(predict(each, own), each.states[:, 1:])[flights | ~each.flown] for each, own in pairs]
        for predict in (Windows.predicted, Windows.observed)
    ]
    return np.min([rms(np.concatenate(errors), axis=0) for errors in ways], axis=0) if pairs else 0.0


def _relifted(search: Search, fit: Fit, statistics: Statistics) -> tuple[bool, Array]:
    """Return whether relifting at the midpoint is clearly better, and return the better held-out predictions."""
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
