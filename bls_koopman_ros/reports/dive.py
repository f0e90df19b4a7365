"""A recorded dive's plot."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..arrays import Array, wrap
from ..control.guidance.waypoints import distance_from
from ..learning.data.episodes import Episode
from ..vehicle import Vehicle
from .figures import Curves, save, time_plot
from .text import label

SHOWN = ("heave_rate", "pitch")  # beside the tracked states


def plot_dive(
    vehicle: Vehicle,
    episode: Episode,
    setpoints: dict[str, float],
    plot: Path,
    path: Array | None = None,
) -> list[str]:
    """Write the plot. Return a line on how far it was from its path, if it had one."""
    times, lines = vehicle.period * np.arange(len(episode) + 1), []
    rows: list[tuple[str, Curves]] = []
    for state, values in sorted(
        zip(vehicle.states, episode.states.T, strict=True), key=lambda pair: pair[0].name not in setpoints
    ):
        curves = {"measured": (times, values)}
        if state.name in setpoints:
            target = setpoints[state.name]
            target = values[0] + wrap(target - values[0]) if state.wraps else target
            curves["setpoint"] = (times[[0, -1]], np.full(2, target))
        if state.name in (*setpoints, *SHOWN, *["depth"] * (path is not None)):
            rows.append((label(state), curves))
    if path is not None:
        track = episode.states[:, vehicle.plane_states[:2]]
        along = _along(path, track)
        away = distance_from(path, track[along])
        rows.append(("from the path (m)", {"": (times[along], away)}))
        lines.append(f"distance from the path: mean {away.mean():.2g}, greatest {away.max():.2g}")
    sent = {
        label(signal): (times[:-1], values) for signal, values in zip(vehicle.inputs, episode.inputs.T, strict=True)
    }
    rows += [(name, {"": curve}) for name, curve in sent.items()] if len(sent) <= 4 else [("inputs", sent)]
    figure = time_plot(rows)
    if vehicle.plane:
        _add_track(figure, vehicle, episode, setpoints, path)
    save(figure, plot)
    return lines


def _along(path: Array, track: Array) -> slice:
    """Return the steps from the nearest approach to a path's start to that to its end."""
    start, end = (np.hypot(*(track - point).T) for point in path[[0, -1]])
    half = len(track) // 2
    return slice(int(start[: half + 1].argmin()), half + int(end[half:].argmin()) + 1)


def _add_track(
    figure: Figure, vehicle: Vehicle, episode: Episode, setpoints: dict[str, float], path: Array | None
) -> None:
    """Put the track, seen from above, beside the other panels. Arrows show the heading, at even distances."""
    x, y, heading = vehicle.plane_states
    grid, states = figure.add_gridspec(len(figure.axes), 2, width_ratios=(3, 2)), episode.states
    for index, panel in enumerate(figure.axes):
        panel.set_subplotspec(grid[index, 0])
    figure.set_figwidth(13)
    # x is drawn upward, as north is, unless the fields show that these are ROS's own east-north-up axes.
    across, up = (x, y) if str(vehicle.states[x].field).endswith("position.x") else (y, x)
    axis, run = (
        figure.add_subplot(grid[:, 1]),
        np.cumsum(np.hypot(*np.diff(states[::5, [x, y]], axis=0, prepend=states[:1, [x, y]]).T)),
    )
    axis.plot(states[:, across], states[:, up], linewidth=1.1)
    marks = states[::5][np.unique(np.searchsorted(run, np.linspace(0, run[-1], 16)[:-1]))]
    pointing = {x: np.cos(marks[:, heading]), y: np.sin(marks[:, heading])}
    axis.quiver(marks[:, across], marks[:, up], pointing[across], pointing[up], color="C1", width=0.006, zorder=3)
    goal = [setpoints.get(vehicle.states[index].name, states[0, index]) for index in (across, up)]
    if path is None:
        axis.plot(*goal, "k+", markersize=14)
    else:
        axis.plot(*path.T[:: 1 if across == x else -1], "k--", linewidth=0.9, marker=".")
    axis.set(xlabel=label(vehicle.states[across]), ylabel=label(vehicle.states[up]), title="from above")
    axis.set_aspect("equal", "datalim")
