"""A plot of each learned input curve."""

from collections.abc import Sequence
from textwrap import fill

import numpy as np
from matplotlib.figure import Figure

from ..koopman.curves import Curves
from ..learning.data.episodes import Episode, sample
from ..vehicle import Vehicle
from .equations import measured_from, weighted_sum
from .figures import panels
from .terms import bent
from .text import label

CAPTION = (
    "Blue: the learned curve. Dashed: a straight one. Grey: the commands in this data. "
    "Only a curve's shape is learned, since the equations' coefficients carry its size."
)


def curve_plot(curves: Curves, vehicle: Vehicle, episodes: Sequence[Episode]) -> Figure:
    """Draw the curves that are not straight, of which there must be one. A lone input's is in its own units."""
    rows = np.flatnonzero(bent(curves))
    figure, axes = panels(len(rows), 3 if len(rows) > 4 else 2, 2.6)
    sent = (sample(episodes)[1] - curves.rest) @ curves.mixer.T
    limits = np.array([[signal.min, signal.max] for signal in vehicle.inputs]).T - curves.rest
    for row, axis in zip(rows, axes, strict=True):
        weights, read = curves.mixer[row], np.flatnonzero(curves.mixer[row])
        reach = np.sort(limits[:, read] * weights[read], axis=0).sum(axis=1)
        seen = np.array([sent[:, row].min(), sent[:, row].max()])
        commands = np.unique(np.clip(curves.commands[row], min(reach[0], seen[0]), max(reach[1], seen[1])))
        thrusts, gain, rest = np.interp(commands, curves.commands[row], curves.thrusts[row]), 1.0, 0.0
        if len(read) == 1 and np.count_nonzero(curves.mixer[:, read]) == 1:
            signal, gain, rest = vehicle.inputs[read[0]], weights[read[0]], curves.rest[read[0]]
            axis.set(xlabel=label(signal), ylabel=f"effect({signal.name})")
        else:
            mix = weighted_sum((weights[at], measured_from(vehicle.inputs[at].name, curves.rest[at])) for at in read)
            axis.set(xlabel="command:\n" + fill(mix, 32), ylabel="thrust")
        axis.axvspan(*(rest + seen / gain), color="0.92", zorder=0)
        axis.plot(rest + commands / gain, thrusts / gain, ".-", linewidth=1.3, markersize=4, zorder=3)
        axis.plot(rest + commands[[0, -1]] / gain, commands[[0, -1]] / gain, "--", color="0.4", linewidth=0.8)
    return figure
