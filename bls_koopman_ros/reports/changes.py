"""What our own flights added to the other recordings."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Array
from ..koopman.model import KoopmanModel
from ..learning.data.episodes import Episode, steps
from ..learning.preprocess.attitude_loops import without_attitude_loops
from ..learning.preprocess.feedback import Origins
from ..learning.preprocess.input_subspace import listed
from ..learning.verify.effects import BLOCKS, regressed
from ..learning.verify.evaluation import in_its_coordinates
from ..vehicle import Vehicle
from .text import table

AHEAD = 5  # steps in which an input's effect is measured


def what_changed(
    model: KoopmanModel, vehicle: Vehicle, recordings: Mapping[str, Sequence[Episode]], flights: Sequence[str]
) -> list[str]:
    """Compare all the data with all but the flights. Where there are only flights, the last is the new one."""
    new = [name for name in flights if name in recordings]
    new = new[-1:] if len(new) == len(recordings) else new
    old = [episode for name in recordings if name not in new for episode in recordings[name]]
    if not (old and new):
        return []
    whole = [episode for episodes in recordings.values() for episode in episodes]
    fitted = without_attitude_loops(vehicle, whole, say=lambda _: None)  # the trainer has said it already
    (before, doubt_before), (now, doubt) = _effects(model, old), _effects(model, fitted)
    rows: list[list[object]] = [["input", "range before", "now", "acts most on", "effect before", "now"]]
    for index, signal in enumerate(vehicle.inputs):
        state = int(np.argmax(np.abs(now[index]) / (doubt[index] + 1e-300)))
        effects = (_figure(one[index, state], off[index, state]) for one, off in ((before, doubt_before), (now, doubt)))
        rows.append([signal.name, _range(old, index), _range(whole, index), model.state_names[state], *effects])
    seconds = [f"{model.period * count:.0f} s" for count in (steps(whole) - steps(old), steps(old))]
    lines = [
        f"What {listed(new)} changed, with {seconds[0]} added to {seconds[1]}. "
        f"An effect is that of a whole unit of the input, in {AHEAD * model.period:g} s:",
        table(rows),
    ]
    if (shown := model.coverage.independent & ~Origins.of(old, vehicle).independent).any():
        names = [name for name, flag in zip(model.input_names, shown, strict=True) if flag]
        lines.append(f"The effect of {listed(names)} can now be told from feedback.")
    return lines


def _effects(model: KoopmanModel, episodes: Sequence[Episode]) -> tuple[Array, Array]:
    """Return the slopes (inputs, states), and two standard errors of them by the jackknife."""
    slopes = regressed(in_its_coordinates(model, episodes)[1], AHEAD)
    return slopes.mean(axis=0), 2 * np.sqrt((BLOCKS - 1) * slopes.var(axis=0))


def _range(episodes: Sequence[Episode], index: int) -> str:
    values = np.concatenate([episode.inputs[:, index] for episode in episodes])
    return f"{values.min():.2g} to {values.max():.2g}"


def _figure(effect: float, doubt: float) -> str:
    return f"{effect:+.2g} +/- {doubt:.1g}" if abs(effect) > doubt else "?"
