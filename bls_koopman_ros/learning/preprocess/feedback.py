"""Classifying each input as excited in open loop, or fed back from the states."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...vehicle import Vehicle
from ..data.episodes import Episode, sample_stride
from .delay import unexplained

INNOVATIONS = 25  # changes of an input, unforetold by the states, that show it to be independent of them
FOLLOWS = 0.7  # share of an input's variance that the states explain, past which it tells little
FED_BACK, OPEN_LOOP = 0.5, 0.07  # the same in Granger's test, and the share under which there is no feedback at all
SPAN = 5  # rows in a window: three before a change, and one after


@dataclass(frozen=True)
class Origins:
    """Masks over the inputs. One may be excited by added steps, and yet not be in open loop."""

    moved: Array
    excited: Array
    fed_back: Array
    open_loop: Array  # the states had no say in it, however seldom it moved

    @classmethod
    def of(cls, episodes: Sequence[Episode], vehicle: Vehicle | None = None) -> "Origins":
        """Nothing adds steps to an autopilot's attitude loop, so in its logs a tilt's command is never excited.

        No test could tell: what so quick a loop does between two samples passes for steps, above all when it hunts.
        """
        stride, count = sample_stride(episodes), episodes[0].states.shape[1]
        runs = [np.hstack([episode.states[:-1], episode.inputs]) for episode in episodes]
        windows = np.concatenate(
            [rows[np.arange(0, len(rows) - SPAN + 1, stride)[:, None] + np.arange(SPAN)] for rows in runs]
        )
        moved = np.ptp(np.vstack([episode.inputs[::stride] for episode in episodes]), axis=0) > 0
        if len(windows) < 2:
            return cls(moved, moved & False, moved & False, moved & False)
        states, inputs = np.split(windows, [count], axis=2)
        flights = [episode for episode in episodes if episode.flown]
        looped = _attitude_commands(vehicle) if vehicle and len(flights) < len(episodes) else moved & False
        excited = moved & ~looped & _excited(states, inputs)
        if 0 < len(flights) < len(episodes):
            excited |= cls.of(flights).independent  # a long log beside them must not drown their steps
        answers, follows = _granger(states, inputs), np.mean(unexplained(states[:, 3], inputs[:, 3]) ** 2, axis=0)
        steady = ~np.any([np.ptp(episode.inputs, axis=0) > 0 for episode in episodes], axis=0)  # set once for each run
        open_loop = moved & (steady | np.where(np.isnan(answers), excited, answers < OPEN_LOOP))
        fed_back = moved & ~excited & ~open_loop & (looped | (answers > FED_BACK) | (follows < 1 - FOLLOWS))
        return cls(moved, excited, fed_back, open_loop)

    @property
    def independent(self) -> Array:
        """The inputs whose effect can be told from feedback."""
        return self.excited | self.open_loop

    def among(self, vehicle: Vehicle) -> "Origins":
        """Return the masks over the controlled inputs that moved."""
        driven = self.moved & [signal.controlled for signal in vehicle.inputs]
        return Origins(*(mask[driven] for mask in vars(self).values()))


def _attitude_commands(vehicle: Vehicle) -> Array:
    return np.array([one.name in vehicle.own_commands.values() and vehicle.supplies(one) for one in vehicle.inputs])


def _excited(states: Array, inputs: Array) -> Array:
    """Mark the inputs with many changes that the states do not predict, and that last or are most of the input.

    What an autopilot's changes leave unforetold is a little noise, gone at the next step, or a rare setpoint.
    """
    change, later = inputs[:, 3] - inputs[:, 2], inputs[:, 4] - inputs[:, 2]
    innovations = unexplained(np.hstack([states[:, 2], states[:, 3], inputs[:, 2]]), change)
    squares = innovations**2
    events = squares.sum(axis=0) ** 2 / (np.sum(squares**2, axis=0) + 1e-300)
    lasting = np.sum(innovations * later, axis=0) > 0.55 * np.sum(innovations * change, axis=0)
    large = squares.mean(axis=0) * change.var(axis=0) > 0.5 * inputs[:, 3].var(axis=0)
    return (squares.mean(axis=0) > 0.3) & (events > INNOVATIONS) & (lasting | large)


def _granger(states: Array, inputs: Array) -> Array:
    """Granger's test: of what the inputs' own past leaves unexplained, return the share that the states explain.

    It is NaN where the recording is too short to tell, or nothing is left.
    """
    past, now, known = inputs[:, :3].reshape(len(inputs), -1), inputs[:, 3], states[:, :4].reshape(len(states), -1)
    own, both = (np.mean(unexplained(causes, now) ** 2, axis=0) for causes in (past, np.hstack([past, known])))
    luck = known.shape[1] / len(now)
    return np.where((own > 1e-10) & (luck < 0.1), 1 - both / np.maximum(own, 1e-10) / (1 - min(luck, 0.1)), np.nan)
