"""Learning the thrusters' curves, and the mixer before them if there is one."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ...arrays import Array
from ...koopman.curves import Curves
from ...progress import tracked
from ...vehicle import Vehicle
from ..data.episodes import Episode, sample, steps
from ..preprocess.input_subspace import input_spans
from .hammerstein import KNOTS, Hammerstein, Shape

GAIN = 0.8  # curves, or a mixer, must cut the squared error of some state to this share
NEAR = 3  # knots on each side of rest
MIXED = 0.2  # and a mixer must lower the mean of the errors' logarithms by this
MOST_MIXED = 6  # inputs; more are bare thrusters
VECTORED = np.array([[1, 1, 1], [1, 1, -1], [1, -1, 1], [1, -1, -1]])  # three axes on four thrusters
SHARES = (0.7, 0.5)  # tried for an axis's weight in the mixer
BEYOND = (1.5, 2.5)  # times the furthest recorded command: two more knots, on the curve's power law


def learn_curves(vehicle: Vehicle, episodes: Sequence[Episode], delay: int, tied: Array) -> tuple[Curves, int]:
    """Return curves for the controlled inputs that ran both ways from rest, if they clearly help.

    Return the delay too. A linear fit can take curves for one, so its `delay` is tried again beside shorter ones.
    `tied` has the idle directions that join several inputs.
    """
    inputs, rest = sample(episodes)[1], np.array([signal.rest for signal in vehicle.inputs])
    low, high = np.quantile(inputs, [0.002, 0.998], axis=0) - rest
    curved = (np.minimum(-low, high) > 0.2 * np.maximum(-low, high)) & [signal.controlled for signal in vehicle.inputs]
    if not curved.any() or steps(episodes) < 100 * len(KNOTS) * np.sqrt(curved.sum()):
        return Curves.straight(len(rest)), delay
    direct = np.diag(1 / input_spans(vehicle, inputs))
    delays = {
        lag: Hammerstein(vehicle, episodes, lag, rest, curved, tied)
        for lag in sorted({0, *range(max(delay - 2, 0), delay + 1)})
    }
    shapes = {lag: fits.shape(direct) for lag, fits in delays.items()}
    chosen = min(shapes, key=lambda lag: shapes[lag].score + 0.01 * lag)
    fits, best = delays[chosen], shapes[chosen]
    if not (fits.better(best.errors, best.straight_errors, GAIN) and _weak_near_rest(best, curved)):
        return Curves.straight(len(rest)), delay
    free = np.flatnonzero(curved).tolist() if len(rest) <= MOST_MIXED and not len(tied) else []
    while len(free) >= 3:
        triples = list(combinations(free, 3))
        mixers = [fits.shape(_vectored(best.mixer, direct, axes)) for axes in tracked(triples, "looking for a mixer")]
        axes, mixed = min(zip(triples, mixers, strict=True), key=lambda pair: pair[1].score)
        if not (fits.better(mixed.errors, best.errors, GAIN) and mixed.score < best.score - MIXED):
            break
        best, free = _weighted(fits, mixed, axes), [index for index in free if index not in axes]
    return _curves(best, rest), chosen


def _weak_near_rest(shape: Shape, curved: Array) -> bool:
    """Do the curves rise slowly at first, as thrusters' do? An autopilot's echo bends a fin's the other way."""
    inner = [len(KNOTS) - NEAR, len(KNOTS) + NEAR]
    return bool(np.mean(np.diff(shape.thrusts[curved][:, inner]) / np.diff(shape.commands[curved][:, inner])) < 1)


def _vectored(mixer: Array, direct: Array, axes: Sequence[int]) -> Array:
    """Return the mixer with three inputs' own thrusters replaced by four that they share."""
    return np.vstack([mixer[~mixer[:, axes].any(axis=1)], VECTORED @ direct[list(axes)]])


def _weighted(fits: Hammerstein, shape: Shape, axes: Sequence[int]) -> Shape:
    """Lower each axis's weight in the mixer for as long as that helps."""

    def lowered(start: Shape, axis: int) -> Iterator[Shape]:
        for share in SHARES:
            yield fits.shape(start.mixer * np.where(np.arange(start.mixer.shape[1]) == axis, share, 1))

    for axis in axes:
        for trial in lowered(shape, axis):
            if trial.score > shape.score - 0.01:
                break
            shape = trial
    return shape


def _curves(shape: Shape, rest: Array) -> Curves:
    """Add knots beyond the data, and scale the thrusts like the commands."""
    commands, thrusts = shape.commands, shape.thrusts
    ratios = [np.abs(part[:, [0, -1]] / part[:, [3, -4]]) for part in (thrusts, commands)]
    sides, power = [], np.clip(np.log(ratios[0]) / np.log(ratios[1]), 1, 2).mean(axis=1, keepdims=True)
    for end in (0, -1):
        # A shared thruster that was driven to a whole input's range has shown its top.
        topped = (np.count_nonzero(shape.mixer, axis=1) > 1) & (np.abs(commands[:, end]) > 1)
        growth = np.power(BEYOND, np.where(topped[:, None], 0.1, power))
        sides.append((np.outer(commands[:, end], BEYOND), thrusts[:, [end]] * growth))
    commands, thrusts = (
        np.hstack([low[:, ::-1], middle, high])
        for low, middle, high in zip(sides[0], (commands, thrusts), sides[1], strict=True)
    )
    return Curves(rest, shape.mixer, commands, thrusts)
