"""Static curves before linear lags, fitted by alternating least squares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from ...arrays import Array
from ...koopman.lifting import standardise
from ...vehicle import Vehicle
from ..data.episodes import Episode
from ..data.smoothing import smoothed, smoothing_lag
from ..quadratic import MOST_STATES, products

KNOTS = np.array([0.04, 0.08, 0.14, 0.22, 0.35, 0.5, 0.7, 1.0])  # of the furthest command on each side of rest
LAGS = (1.0, 4.0)  # periods
ROWS = 12_000
STRIDE = 2  # smoothed rows repeat each other
ROUNDS = 4


@dataclass(frozen=True)
class Shape:
    """Each thruster's curve behind one mixer, and each state's mean squared error with those and with straight ones."""

    mixer: Array
    commands: Array
    thrusts: Array
    errors: Array
    straight_errors: Array

    @property
    def score(self) -> float:
        return float(np.log(self.errors).mean())


class Hammerstein:
    """A state's change is a sum of gains times lags of the effects, and a thrust a sum of slopes times ramps.

    What the states themselves explain, with their products, is taken out first.
    """

    def __init__(
        self, vehicle: Vehicle, episodes: Sequence[Episode], delay: int, rest: Array, curved: Array, tied: Array
    ) -> None:
        """Inputs that never moved along the `tied` rows get one curve between them, and no effect along those."""
        self._alike, self._moved = bool(len(tied)), np.eye(len(rest)) - np.linalg.pinv(tied) @ tied
        rates = [not state.invariant for state in vehicle.states]
        self._lag = lag = smoothing_lag(episodes, ~np.array(rates))
        self._curved, self._inputs, others, changes, room = curved, [], [], [], ROWS
        for episode in sorted(episodes, key=len, reverse=True):
            if (length := min(len(episode), room)) > 0:
                self._inputs.append(episode.inputs[np.maximum(np.arange(length) - delay, 0)] - rest)
                moves, room = np.diff(episode.states[: length + 1], axis=0), room - length
                others.append(smoothed(_terms(episode.states[:length, rates], moves, lag), lag)[::STRIDE])
                changes.append(smoothed(moves, lag)[::STRIDE])
        known, self._changes = np.vstack(others), np.vstack(changes)
        known = np.column_stack([np.ones(len(known)), (known - standardise(known)[0]) / standardise(known)[1]])
        values, vectors = np.linalg.eigh(known.T @ known)
        self._basis = known @ (vectors / np.sqrt(np.abs(values) + 1e-300))[:, values > 1e-9 * values[-1]]
        self._floor = 1e-4 * self._changes.var(axis=0) + 1e-300

    def better(self, errors: Array, others: Array, share: float) -> bool:
        return bool((errors < share * others - self._floor).any())

    def _ends(self, sent: Array, curved: Array) -> Array:
        ends = np.quantile(sent, [0.002, 0.998], axis=0)
        return np.array([[ends[0, curved].min()], [ends[1, curved].max()]]) if self._alike else ends

    def shape(self, mixer: Array) -> Shape:
        """Fit the curves behind a mixer."""
        sent = [inputs @ mixer.T for inputs in self._inputs]
        curved = np.count_nonzero(mixer[:, self._curved], axis=1) > 0
        low, high = np.where(curved, np.maximum(self._ends(np.vstack(sent), curved) * [[-1], [1]], 1e-3), 1.0)
        commands = np.hstack([-np.outer(low, KNOTS[::-1]), np.zeros((len(mixer), 1)), np.outer(high, KNOTS)])
        both = np.hstack([np.vstack([_ramps(part, commands, self._lag) for part in sent]), self._changes])
        explained = self._basis.T @ both
        fit = _Alternation((both.T @ both - explained.T @ explained) / len(both), np.diff(commands), mixer, self._moved)
        slopes = np.ones_like(commands[:, 1:])
        gains, straight = fit.gains(slopes)
        errors = straight
        for _ in range(ROUNDS):
            slopes = fit.slopes(gains, 1 / (errors + self._floor), curved, self._alike)
            gains, errors = fit.gains(slopes)
        thrusts = np.cumsum(np.pad(slopes * np.diff(commands), ((0, 0), (1, 0))), axis=1)
        return Shape(mixer, commands, thrusts - thrusts[:, [len(KNOTS)]], errors + self._floor, straight + self._floor)


class _Alternation:
    """The two halves of the fit, on the moments of [ramps by lag, thruster and piece; changes]."""

    def __init__(self, moments: Array, widths: Array, mixer: Array, moved: Array) -> None:
        shape, size = (1 + len(LAGS), *widths.shape), (1 + len(LAGS)) * widths.size
        self._gram, self._cross = moments[:size, :size].reshape(shape * 2), moments[:size, size:].reshape(*shape, -1)
        self._total, self._widths = np.diag(moments)[size:], widths
        self._unmixer = np.kron(np.eye(shape[0]), moved @ np.linalg.pinv(mixer))
        self._kin = (mixer != 0) @ (mixer != 0).T  # thrusters that serve one axis keep their sizes to each other

    def gains(self, slopes: Array) -> tuple[Array, Array]:
        """Return the best gains (lags, thrusters, states) for some slopes, and each state's mean squared error."""
        unmixer, size = self._unmixer, self._unmixer.shape[1]
        gram = np.einsum("limjn,jn->limj", np.einsum("likmjn,ik->limjn", self._gram, slopes), slopes)
        gram = unmixer @ gram.reshape(size, size) @ unmixer.T
        cross = unmixer @ np.einsum("liks,ik->lis", self._cross, slopes).reshape(size, -1)
        gains = np.linalg.solve(
            gram + np.diag(1e-8 * np.abs(np.diag(gram)) + 1e-12 * np.abs(gram).max() + 1e-300), cross
        )
        errors = np.maximum(self._total - np.sum(gains * cross, axis=0), 0)
        return (unmixer.T @ gains).reshape(-1, len(slopes), len(errors)), errors

    def slopes(self, gains: Array, weights: Array, curved: Array, alike: bool) -> Array:
        """Return the best slopes (thrusters, pieces) that are positive, and differ little from their neighbours."""
        pairs = np.einsum("lis,mjs,s->limj", gains, gains, weights)
        gram = np.einsum("likmjn,limj->ikjn", self._gram, pairs).reshape(self._widths.size, -1)
        cross = np.einsum("liks,lis,s->ik", self._cross, gains, weights).ravel()
        bends, faint = np.diff(np.eye(self._widths.shape[1]), axis=0), 1e-5 + 1e-9 * np.diag(gram).max()
        gram = gram + np.kron(np.diag(np.where(curved, 2e-3, 1e3)), bends.T @ bends) + faint * np.eye(len(gram))
        owners = np.column_stack([curved, np.eye(len(curved))[:, ~curved]]) if alike else np.eye(len(curved))
        spread = np.kron(owners, np.eye(self._widths.shape[1]))
        upper = cholesky(spread.T @ gram @ spread)
        wanted = solve_triangular(upper, spread.T @ (cross + faint), trans="T")
        slopes = spread @ nnls(upper, wanted, maxiter=100 * len(gram))[0]
        slopes = np.where(curved[:, None], slopes.reshape(self._widths.shape) + 1e-3, 1.0)
        return (
            slopes
            * ((self._kin @ self._widths.sum(axis=1)) / (self._kin @ (slopes * self._widths).sum(axis=1)))[:, None]
        )


def _terms(rates: Array, moves: Array, lag: float) -> Array:
    """Return the states with their products. Where few rates are measured, the last changes stand in for them."""
    recent = smoothed(np.vstack([moves[:1], moves[:-1]]), lag)
    known = rates if 2 * rates.shape[1] >= moves.shape[1] else np.hstack([rates, recent])
    return np.hstack([known, products(known[:, :MOST_STATES])])


def _ramps(sent: Array, commands: Array, smoothing: float) -> Array:
    starts, ends = commands[:, :-1].copy(), commands[:, 1:].copy()
    starts[:, 0], ends[:, -1] = -np.inf, np.inf
    ramps = smoothed(np.clip(sent[..., None], starts, ends).reshape(len(sent), -1), smoothing)
    return np.hstack([ramps[::STRIDE], *(smoothed(ramps, lag)[::STRIDE] for lag in LAGS)])
