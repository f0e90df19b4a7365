"""Taking an autopilot's attitude loop out of its log, once our own flights have shown the tilts without it.

That loop is faster than its log, and keeps the tilt near zero whatever the command. Fitted beside the flights, it
would still teach that the command does a fraction of what it does.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...vehicle import Vehicle, names
from ..data.episodes import Episode
from .feedback import Origins

LONG = 300  # steps of a flight that show its trim
SHIFTED = 0.03  # rad of tilt, or of a command from -1 to 1


def without_attitude_loops(vehicle: Vehicle, episodes: Sequence[Episode], say: Callable[[str], None]) -> list[Episode]:
    """Return the episodes, with each such tilt, its rate and its command held at the flights' trim in the logs."""
    flights, logs = ([one for one in episodes if one.flown == flown] for flown in (True, False))
    if not (flights and logs):
        return list(episodes)
    shown = Origins.of(flights, vehicle).independent & ~Origins.of(logs, vehicle).independent
    states, inputs = names(vehicle.states), names(vehicle.inputs)
    axes = {tilt: command for tilt, command in vehicle.own_commands.items() if shown[inputs.index(command)]}
    for tilt, command in axes.items():
        say(f"{tilt} is learned from the flights alone, since the logs hide the effect of {command}")
    commands = [inputs.index(command) for command in axes.values()]
    tilts = [states.index(name) for tilt in axes for name in (tilt, f"{tilt}_rate") if name in states]
    level = np.median(np.vstack([one.states for one in flights]), axis=0)
    trim = np.median(np.vstack([one.inputs for one in flights]), axis=0)

    def held(log: Episode) -> Episode:
        copy = replace(log, states=log.states.copy(), inputs=log.inputs.copy())
        copy.states[:, tilts], copy.inputs[:, commands] = level[tilts], trim[commands]
        return copy

    return [one if one.flown else held(one) for one in episodes]


def changed_trim(vehicle: Vehicle, episodes: Sequence[Episode]) -> dict[str, str]:
    """Return a doubt and its mend, if the recordings show two different balances, or none. No one model fits them."""
    flights, inputs = [one for one in episodes if one.flown and len(one) > LONG], names(vehicle.inputs)
    for tilt, command in vehicle.own_commands.items() if flights else ():
        tilts = np.array([np.median(one.states[:, names(vehicle.states).index(tilt)]) for one in flights])
        trims = np.array([np.median(one.inputs[:, inputs.index(command)]) for one in flights])
        if np.abs(trims).max() > SHIFTED:
            cause = f"a flight held {tilt} level against a steady load, which hides the effect of {command}"
            return {cause: "train on the log and a flight that explored, and leave out the other dives"}
        if np.ptp(tilts) > SHIFTED:
            cause = f"the flights differ in the trim of {tilt}, as they do before and after a payload"
            return {cause: "leave out the flights from before the change"}
    return {}
