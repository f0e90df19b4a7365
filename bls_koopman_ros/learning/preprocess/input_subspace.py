"""Finding the directions in which the inputs never moved, such as two propellers with a constant sum."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import qr

from ...arrays import Array
from ...koopman.idle import IdleDirections
from ...koopman.lifting import standardise
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from ..data.episodes import Episode, sample
from ..data.smoothing import low_pass, second_order

STILL = 0.005  # of its half range: the standard deviation under which an input did not move
TIED = 0.2  # of the inputs' own motion: what a direction may keep and still be idle
SMALL = 0.05  # of the half ranges, which an idle direction must be under as well
EXACT = 1e-3  # under this it is only rounding
TELLING = 1.5  # times the squared error of some state, without a direction that is small but does act
RARE = 0.02  # share of the steps, such as a start or a spell at a limit, that do not count as motion


def input_spans(vehicle: Vehicle, inputs: Array) -> Array:
    """Return each input's half range, or its recorded size where the file gives no limits."""
    stated = np.array([(signal.max - signal.min) / 2 for signal in vehicle.inputs])
    return np.where(np.isfinite(stated), stated, np.maximum(np.abs(inputs).max(axis=0), 1e-12))


def idle_directions(vehicle: Vehicle, episodes: Sequence[Episode], excited: Array | bool = False) -> IdleDirections:
    """Return the idle directions of the controlled inputs, each in as few inputs as will do.

    An input that was `excited` by many steps has moved, however small those were.
    """
    inputs = sample(episodes)[1]
    spans, controlled = input_spans(vehicle, inputs), np.array([signal.controlled for signal in vehicle.inputs])
    usual = _without_rare(inputs / spans)
    spread = usual.std(axis=0)
    moving = controlled & (spread > np.where(excited, 0, min(STILL, 0.1 * spread[controlled].max(initial=0))) + 1e-9)
    rows = np.eye(len(spans))[controlled & ~moving]
    if moving.sum() > 1:
        variances, axes = np.linalg.eigh(np.corrcoef(usual[:, moving].T))
        normals = axes.T / spread[moving]
        sizes = np.sqrt(np.maximum(variances, 0))
        directions, small = normals @ np.diag(1 / spans)[moving], sizes < SMALL * np.linalg.norm(normals, axis=1)
        evidence = _Evidence(vehicle, episodes, directions)
        tied = normals[[bool(small[index]) and evidence.idle(index, size) for index, size in enumerate(sizes)]]
        rows = np.vstack([rows, _sparse(tied) @ np.eye(len(spans))[moving]])
    return IdleDirections(rows / spans, rows @ usual.mean(axis=0))


def confining(idle: IdleDirections, inputs: Array) -> tuple[Array, Array]:
    """Return the matrix and the offset that take the motion along idle directions out of inputs like these."""
    spread = standardise(inputs)[1]
    back = spread[:, None] * np.linalg.pinv(idle.rows * spread)
    return np.eye(len(spread)) - back @ idle.rows, back @ idle.values


class _Evidence:
    """What the states say of some directions of the inputs, each of which moved little."""

    def __init__(self, vehicle: Vehicle, episodes: Sequence[Episode], directions: Array) -> None:
        parts = [(episode.states[:-1], np.diff(episode.states, axis=0), episode.inputs) for episode in episodes]
        self._states, changes, inputs = (np.vstack(part)[:20_000] for part in zip(*parts, strict=True))
        self._sent = inputs @ directions.T
        self._invariant = np.array([state.invariant for state in vehicle.states])
        self._changes = _standard(low_pass(changes, 2))
        likeness = _standard(self._states).T @ self._changes[:, self._invariant] / len(self._sent)
        self._steered = self._invariant | (np.abs(likeness) > 0.5).any(axis=1)  # positions, and their rates

    def idle(self, index: int, size: float) -> bool:
        """`size` is the direction's motion, over the inputs' own."""
        if size < EXACT or len(self._sent) < 1000:
            return size < TIED
        return (size < TIED or self._only_levels(index)) and not self._tells(index)

    def _only_levels(self, index: int) -> bool:
        """Return whether it only followed roll, pitch and the like. Such a loop was never excited."""
        causes, sent = _standard(self._states[:, ~self._steered]), _standard(self._sent[:, [index]])
        return bool(causes.size and np.mean((sent - causes @ np.linalg.lstsq(causes, sent, 1e-6)[0]) ** 2) < 0.15)

    def _tells(self, index: int) -> bool:
        """Return whether it clearly moves a position or its rate, as a little yaw among much thrust does."""
        rates, count = self._states[:, ~self._invariant], self._sent.shape[1]
        causes = np.hstack([self._sent, low_pass(self._sent, 2), rates, second_order(rates)])
        causes, changes, errors = _standard(low_pass(causes, 2)), self._changes[:, self._steered], []
        for kept in (np.delete(causes, [index, index + count], axis=1), causes):
            gram = kept.T @ kept + 1e-6 * len(kept) * np.eye(kept.shape[1])
            errors.append(np.mean((changes - kept @ np.linalg.solve(gram, kept.T @ changes)) ** 2, axis=0) + 1e-3)
        return bool((errors[0] > TELLING * errors[1]).any())


def _standard(values: Array) -> Array:
    centre, spread = standardise(values)
    return (values - centre) / spread


def _without_rare(inputs: Array) -> Array:
    """Leave out the steps that lie furthest from the rest, by Mahalanobis distance."""
    centred = inputs - np.median(inputs, axis=0)
    covariance = centred.T @ centred / len(centred) + (STILL / 10) ** 2 * np.eye(inputs.shape[1])
    distances = np.sum(np.linalg.solve(covariance, centred.T).T * centred, axis=1)
    return inputs[distances <= np.quantile(distances, 1 - RARE, method="higher")]


def _sparse(rows: Array) -> Array:
    """Return the reduced echelon form of some rows: the same space, in a basis that can be put in words."""
    if not len(rows):
        return rows
    pivots = qr(np.linalg.qr(rows.T)[0].T, pivoting=True)[2][: len(rows)]
    reduced = np.linalg.solve(rows[:, np.sort(pivots)], rows)
    return reduced / np.abs(reduced).max(axis=1, keepdims=True)


def describe_idle(idle: IdleDirections, model: KoopmanModel, vehicle: Vehicle) -> list[str]:
    """Put each idle direction as the move that was never made, such as 'left and right together'."""
    spans, moves = input_spans(vehicle, model.statistics.high[None, len(vehicle.states) :]), []
    for row in idle.rows * spans:
        row = row / row[np.abs(row).argmax()]
        along, against = (np.array(model.input_names)[side > 0.25].tolist() for side in (row, -row))
        if len(along) == len(against) == 1:
            moves.append(listed([name for name in model.input_names if name in along + against]) + " apart")
        else:
            moves.append(listed(along) + (f" against {listed(against)}" if against else " together" * (len(along) > 1)))
    return moves


def listed(words: Sequence[str]) -> str:
    """Return 'a, b and c'."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
