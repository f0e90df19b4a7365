"""Input curves: each thruster's dead band and thrust law, and the mixer before the thrusters if there is one."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from ...arrays import Array
from ...koopman.curves import Curves
from ...koopman.idle import IdleDirections
from ...progress import tracked
from ...vehicle import Vehicle, names
from ...vehicle.autopilots import UPRIGHT
from ..data.episodes import Episode, sample, steps
from .hammerstein import JUMP, KNOTS, Hammerstein, Shape
from .recipe import Offer, Recipe

ONE_SIDED = 0.2  # of its reach one way: an input that went less far the other way has no curve, only products
STEPS_EACH = 40  # of the recording, for each knot of a curve
LAGS = (0.0, 1.0, 2.0, 4.0, 10.0)  # periods: tried for the thrusters
MOST_MIXED = 6  # inputs; more are bare thrusters
MIXERS = (np.array([[1, 1, 1], [1, 1, -1], [1, -1, 1], [1, -1, -1]]), np.array([[1, 1], [1, -1]]))  # vectored; skid
SLIGHT = 0.1  # of the largest input's motion: one that moved less cannot show that it shares thrusters
BETTER = 0.2  # the fall in the summed logarithms of the squared errors for which a mixer is offered
SHARES = (0.7, 0.5)  # tried for an axis's weight in the mixer
EDGES = JUMP * np.arange(2, 17)  # tried for a dead band
BEYOND = (1.5, 2.5)  # times the furthest recorded command: two more knots, on the curve's power law


def input_curves(offer: Offer) -> Iterator[Recipe]:
    """Try the leader with curves if it has none, and else with straight inputs."""
    yield replace(offer.leader(), curves=not offer.leader().curves)


def learn_curves(
    vehicle: Vehicle, episodes: Sequence[Episode], delays: Collection[int], idle: IdleDirections, excited: Array
) -> Curves:
    """Return curves for the controlled inputs that ran both ways from rest: behind a mixer if there is one.

    `excited` marks the inputs that had many steps of their own.
    """
    inputs, rest = sample(episodes)[1], np.array([signal.rest for signal in vehicle.inputs])
    low, high = np.quantile(inputs, [0.002, 0.998], axis=0) - rest
    curved = np.minimum(-low, high) > ONE_SIDED * np.maximum(-low, high)
    shared = [names(vehicle.inputs).index(name) for name in vehicle.model.mixer or ()]
    # ArduSub's upright thrusters share a mixer too. Under an autopilot's own attitude loop, no log shows its curves.
    upright = [index for index, one in enumerate(vehicle.inputs) if one.name in UPRIGHT and vehicle.supplies(one)]
    upright = upright if len(upright) > 1 and excited[upright[1:]].all() else []
    curved[shared + upright] = True  # a thruster runs astern in a turn, though the throttle never does
    curved &= np.array([signal.controlled for signal in vehicle.inputs]) & ~idle.rows[idle.alone].any(axis=0)
    if not curved.any() or steps(episodes) < 2 * STEPS_EACH * len(KNOTS) * np.sqrt(curved.sum()):
        return Curves.straight(len(rest))
    # A mixer adds its axes in shares of their ranges, for which the limits are the best guess.
    spans = np.array([(signal.max - signal.min) / 2 for signal in vehicle.inputs])
    spans, tied = np.where(np.isfinite(spans), spans, np.maximum(np.maximum(-low, high), 1e-12)), idle.rows[~idle.alone]
    direct, fits = np.diag(1 / spans), Hammerstein(vehicle, episodes, rest, curved, tied)
    timings = list(product(sorted(delays), LAGS))
    alone = _best(fits.shape(direct, timing) for timing in timings)
    alone = _best([alone, fits.shape(direct, alone.timing, True)])
    motion, best = (high - low) / spans * curved, alone
    free = np.flatnonzero(motion > SLIGHT * motion.max()).tolist() if len(rest) <= MOST_MIXED and not len(tied) else []
    if upright and not len(tied) and curved[upright].all():
        mixer = _mixed(best.mixer, direct, upright, next(each for each in MIXERS if each.shape[1] == len(upright)))
        best = _best(fits.shape(mixer, timing, True) for timing in timings)
        free = [index for index in free if index not in upright]
    if shared and set(shared) <= set(free):
        mixer = _mixed(best.mixer, direct, shared, next(each for each in MIXERS if each.shape[1] == len(shared)))
        known = _best(fits.shape(mixer, timing, True) for timing in timings)
        best = known if known.score < best.score + BETTER else best  # it stands, unless it fits clearly worse
    free = free if vehicle.model.mixer is None or (shared and not set(shared) <= set(free)) else []
    while groups := [(axes, mixer) for mixer in MIXERS for axes in combinations(free, mixer.shape[1])]:
        # A missing mixer passes for a lag, so each is tried with none as well.
        shapes = [
            _best(fits.shape(_mixed(best.mixer, direct, *group), timing, True) for timing in {best.timing, timings[0]})
            for group in tracked(groups, "looking for a mixer")
        ]
        (axes, _), mixed = min(zip(groups, shapes, strict=True), key=lambda pair: pair[1].score)
        if mixed.score > best.score - BETTER:
            break
        mixed = _best(fits.shape(mixed.mixer, timing, True) for timing in timings)
        mixed = _best([mixed, fits.shape(mixed.mixer, mixed.timing)])
        best, free = _weighted(fits, mixed, axes), [index for index in free if index not in axes]
    stated = np.array([signal.dead_band or 0.0 for signal in vehicle.inputs])
    return _curves(_with_edge(fits, best, (np.abs(best.mixer) * stated).max(axis=1)), rest)


def _best(shapes: Iterable[Shape]) -> Shape:
    return min(shapes, key=lambda shape: shape.score)


def _mixed(mixer: Array, direct: Array, axes: Sequence[int], shared: Array) -> Array:
    """Return the mixer with some inputs' own thrusters replaced by those that they share."""
    return np.vstack([mixer[~mixer[:, axes].any(axis=1)], shared @ direct[list(axes)]])


def _weighted(fits: Hammerstein, shape: Shape, axes: Sequence[int]) -> Shape:
    """Lower each axis's weight in the mixer for as long as that helps."""

    def lowered(start: Shape, axis: int) -> Iterator[Shape]:
        for share in SHARES:
            yield fits.shape(
                start.mixer * np.where(np.arange(start.mixer.shape[1]) == axis, share, 1), start.timing, start.alike
            )

    for axis in axes:
        for trial in lowered(shape, axis):
            if trial.score > shape.score - BETTER / 2:
                break
            shape = trial
    return shape


def _with_edge(fits: Hammerstein, shape: Shape, stated: Array) -> Shape:
    """Put two knots at the edge of a dead band, if there is one. A vehicle holds still on that edge.

    Of edges that fit alike, take the nearest: a controller that overrates a dead band leaps across it, and hunts.
    A pilot's log seldom shows the edge well, so `stated` edges stand unless they fit clearly worse.
    """
    knots = (np.concatenate([[edge, edge + JUMP, (edge + JUMP + KNOTS[3]) / 2], KNOTS[3:]]) for edge in EDGES)
    shapes = [*(fits.shape(shape.mixer, shape.timing, shape.alike, each) for each in knots), shape]
    alike = _best(shapes).score + BETTER / 10
    if stated.any():
        known = fits.shape(shape.mixer, shape.timing, shape.alike, edges=stated)
        if known.score < alike + BETTER:
            return known
    return next(each for each in shapes if each.score < alike)


def _curves(shape: Shape, rest: Array) -> Curves:
    """Add knots beyond the data, and scale the thrusts like the commands."""
    commands, thrusts = shape.commands, shape.thrusts
    ratios = [np.abs(part[:, [0, -1]] / part[:, [4, -5]]) for part in (thrusts, commands)]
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
