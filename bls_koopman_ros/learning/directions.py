"""Finding the directions in which the inputs never moved, such as two propellers with a constant sum."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import qr

from ..arrays import Array
from ..koopman.idle import IdleDirections
from ..koopman.lifting import standardise
from ..koopman.model import KoopmanModel
from ..vehicle import Vehicle
from .episodes import Episode, sample

STILL = 0.005  # of its half range: the standard deviation under which an input did not move
TIED = 0.2  # of the inputs' own motion: what a direction may keep and still be idle
SMALL = 0.05  # of the half ranges, which an idle direction must be under as well
RARE = 0.02  # share of the steps, such as a start or a spell at a limit, that do not count as motion


def input_spans(vehicle: Vehicle, inputs: Array) -> Array:
    """Return each input's half range, or its recorded size where the file gives no limits."""
    stated = np.array([(signal.max - signal.min) / 2 for signal in vehicle.inputs])
    return np.where(np.isfinite(stated), stated, np.maximum(np.abs(inputs).max(axis=0), 1e-12))


def idle_directions(vehicle: Vehicle, episodes: Sequence[Episode]) -> IdleDirections:
    """Return the idle directions of the controlled inputs, each in as few inputs as will do."""
    inputs = sample(episodes)[1]
    spans, controlled = input_spans(vehicle, inputs), np.array([signal.controlled for signal in vehicle.inputs])
    usual = _without_rare(inputs / spans)
    spread = usual.std(axis=0)
    moving = controlled & (spread > min(STILL, 0.1 * spread[controlled].max(initial=0)) + 1e-9)
    rows = np.eye(len(spans))[controlled & ~moving]
    if moving.sum() > 1:
        variances, axes = np.linalg.eigh(np.corrcoef(usual[:, moving].T))
        normals = axes.T / spread[moving]
        sizes = np.sqrt(np.maximum(variances, 0))
        tied = normals[(sizes < TIED) & (sizes < SMALL * np.linalg.norm(normals, axis=1))]
        rows = np.vstack([rows, _sparse(tied) @ np.eye(len(spans))[moving]])
    return IdleDirections(rows / spans, rows @ usual.mean(axis=0))


def confined(episodes: Sequence[Episode], idle: IdleDirections) -> list[Episode]:
    """Take the little that moved along idle directions out of the inputs, so that a fit gives it no effect."""
    if not len(idle.rows):
        return list(episodes)
    spread = standardise(sample(episodes)[1])[1]
    back = np.linalg.pinv(idle.rows * spread).T * spread
    return [
        replace(episode, inputs=episode.inputs - (episode.inputs @ idle.rows.T - idle.values) @ back)
        for episode in episodes
    ]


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
