"""A recorded dive's plot and summary."""

from pathlib import Path

import numpy as np

from ..arrays import wrap
from ..learning.episodes import Episode
from ..vehicle import Vehicle
from .figures import Curves, label, save, time_plot
from .response import Response, limit_use

SHOWN = ("heave_rate", "pitch")  # beside the tracked states


def report_dive(
    vehicle: Vehicle, episode: Episode, setpoints: dict[str, float], noise: dict[str, float], plot: Path
) -> str:
    """Write the plot, and return the summary. `noise` widens a signal's band, which is otherwise 1% of its step."""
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
            band = float(f"{max(0.01 * abs(target - values[0]), 5 * noise[state.name], 1e-3):.1g}")
            response = Response.of(values, target, band, vehicle.period)
            settled = (
                f"not within {band:g} at the end"
                if response.settling is None
                else f"within {band:g} from {response.settling:.1f} s"
            )
            lines.append(
                f"{label(state)} to {setpoints[state.name]:g}: {settled}, overshoot {response.overshoot:.3g}, "
                f"error {response.final_error:.2g} at {times[-1]:.0f} s"
            )
        if state.name in (*setpoints, *SHOWN):
            rows.append((label(state), curves))
    rows += [
        (label(signal), {"": (times[:-1], values)})
        for signal, values in zip(vehicle.inputs, episode.inputs.T, strict=True)
    ]
    save(time_plot(rows), plot)
    commands = episode.inputs[:, [signal.controlled for signal in vehicle.inputs]]
    return "\n".join(lines + limit_use(vehicle, episode.states, commands))
