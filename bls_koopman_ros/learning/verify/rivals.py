"""Rivals from other recordings: linear models that `check` flies a controller against."""

from collections.abc import Sequence
from dataclasses import replace

from ...arrays import Array
from ...koopman.dynamics import Dynamics
from ...vehicle import Vehicle
from ..data.episodes import Episode, steps
from ..data.scores import Comparison
from ..data.splits import split
from ..dictionary.memory import usual_lags
from ..dictionary.recipe import Recipe
from ..fold import Fold
from ..preprocess.feedback import Origins
from ..refit import baseline
from ..search import Search
from ..selection import simplest


def rivals_of(vehicle: Vehicle, episodes: Sequence[Episode]) -> tuple[list[Dynamics], Array]:
    """Return a linear model of episodes that are in a model's coordinates, and its held-out share of each motion."""
    vehicle = replace(vehicle, plane=None)
    parts = split(vehicle, episodes)
    folds = [Fold(vehicle, parts, group, 0) for group in parts.held_out]
    search = Search(folds, Origins.of(episodes, vehicle).among(vehicle), lambda text: None)
    lags = usual_lags(vehicle, steps(episodes))
    best = simplest([search.score(Recipe(*lags, delay)) for delay in range(len(search.folds[0].delays))])
    skill = Comparison.of(search.rule.measured, linear=best.predictions).relative("linear")
    return [baseline(search, best.recipe)], skill
