"""Static curves before a linear lag, fitted by alternating least squares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from ...arrays import Array
from ...koopman.lifting import standardise
from ...vehicle import Vehicle
from ..data.episodes import Episode
from ..data.smoothing import clear_widths, low_pass, second_order, slow_width, smoother

KNOTS = np.array(
    [0.04, 0.08, 0.13, 0.2, 0.28, 0.38, 0.5, 0.64, 0.8, 1.0]
)  # of the furthest command on each side of rest
JUMP = 0.01  # of the furthest command: the step between the two knots at the edge of a dead band
RECENT = 4.0  # periods over which a change stands in for a rate
ROWS = 12_000
ROUNDS = 4

Timing = tuple[int, float]  # the delay and the lag of the thrusters, in periods


@dataclass(frozen=True)
class Shape:
    """Each thruster's curve behind one mixer."""

    mixer: Array
    timing: Timing
    alike: bool
    commands: Array
    thrusts: Array
    score: float  # the summed logarithms of the states' squared errors, with Schwarz's penalty on the unknowns


class Hammerstein:
    """A state's change is a sum of gains times lagged effects, and a thrust a sum of slopes times ramps.

    What the states themselves explain, with their products, is taken out first. There is one lag: the difference of
    two would pass for the change of a state that settles quickly, and bend the curves into that state's steady values.
    """

    def __init__(self, vehicle: Vehicle, episodes: Sequence[Episode], rest: Array, curved: Array, tied: Array) -> None:
        """Inputs that never moved along the `tied` rows get one curve between them, and no effect along those."""
        self._tied, self._moved = bool(len(tied)), np.eye(len(rest)) - np.linalg.pinv(tied) @ tied
        rates = [not state.invariant for state in vehicle.states]
        self._curved, self._inputs, others, changes, room = curved, [], [], [], ROWS
        for episode in sorted(episodes, key=len, reverse=True):
            if (length := min(len(episode), room)) > 0:
                self._inputs.append(episode.inputs[:length] - rest)
                moves, room = np.diff(episode.states[: length + 1], axis=0), room - length
                others.append(_terms(episode.states[:length, rates], moves))
                changes.append(moves)
        lengths = list(map(len, changes))
        width = max(int(np.median(clear_widths(np.vstack(changes), lengths))), slow_width(sum(lengths)))
        self._windows, self._independent = smoother(lengths, width), sum(lengths) / (2 * width)
        known, self._changes = self._windows @ np.vstack(others), self._windows @ np.vstack(changes)
        known = np.column_stack([np.ones(len(known)), (known - standardise(known)[0]) / standardise(known)[1]])
        values, vectors = np.linalg.eigh(known.T @ known)
        self._basis = known @ (vectors / np.sqrt(np.abs(values) + 1e-300))[:, values > 1e-9 * values[-1]]
        self._floor = 1e-4 * self._changes.var(axis=0) + 1e-300

    def shape(
        self, mixer: Array, timing: Timing, alike: bool = False, knots: Array = KNOTS, edges: Array | None = None
    ) -> Shape:
        """Fit the curves behind a mixer. With `alike`, thrusters are of one make, and share a curve.

        `edges` are those of each thruster's dead band, where one is stated, and else 0.
        """
        (delay, lag), curved = timing, np.count_nonzero(mixer[:, self._curved], axis=1) > 0
        sent = [inputs[np.maximum(np.arange(len(inputs)) - delay, 0)] @ mixer.T for inputs in self._inputs]
        makes, odd = _makes(mixer, curved, alike or self._tied)
        ends = np.maximum(np.quantile(np.vstack(sent)[::3], [0.002, 0.998], axis=0) * [[-1], [1]], 1e-3)
        ends = np.where(odd, ends.max(axis=0), ends)
        low, high = np.where(curved, (ends[:, None] * (makes[:, None] == makes)).max(axis=2), 1.0)
        commands = np.hstack(
            [-_knots(low, knots, edges)[:, ::-1], np.zeros((len(mixer), 1)), _knots(high, knots, edges)]
        )
        both = np.hstack([self._windows @ np.vstack([_ramps(part, commands, lag) for part in sent]), self._changes])
        explained = self._basis.T @ both
        fit = _Alternation((both.T @ both - explained.T @ explained) / len(both), np.diff(commands), mixer, self._moved)
        pieces = np.arange(2 * len(KNOTS))
        unknowns = makes[:, None] * len(pieces) + np.where(odd[:, None], np.minimum(pieces, pieces[::-1]), pieces)
        spread = (unknowns.reshape(-1, 1) == np.unique(unknowns)).astype(float)
        slopes = np.ones_like(commands[:, 1:])
        gains, errors = fit.gains(slopes)
        for _ in range(ROUNDS):
            slopes = fit.slopes(gains, 1 / (errors + self._floor), curved, spread)
            gains, errors = fit.gains(slopes)
        thrusts = np.cumsum(np.pad(slopes * np.diff(commands), ((0, 0), (1, 0))), axis=1)
        count = len(np.unique(unknowns[curved]))
        score = np.log(errors + self._floor).sum() + count * np.log(self._independent) / self._independent
        return Shape(mixer, timing, alike, commands, thrusts - thrusts[:, [len(KNOTS)]], float(score))


def _knots(reaches: Array, knots: Array, edges: Array | None) -> Array:
    """Spread each thruster's knots over its reach, or over what lies past its dead band if that is most of it."""
    if edges is None:
        return np.outer(reaches, knots)
    past = np.column_stack([edges, edges + JUMP, (edges + JUMP)[:, None] + np.outer(reaches - edges - JUMP, KNOTS[2:])])
    return np.where(((edges > 0) & (reaches > 2 * (edges + JUMP)))[:, None], past, np.outer(reaches, knots))


def _makes(mixer: Array, curved: Array, alike: bool) -> tuple[Array, Array]:
    """Number the thrusters, with one number for those that share a curve, and mark those whose curve is odd.

    Behind a mixer, nothing tells which way round each thruster is mounted, so a curve that they share is odd.
    """
    if not alike:
        return np.arange(len(mixer)), np.zeros(len(mixer), bool)
    mixed = np.count_nonzero(mixer, axis=1) > 1
    kin = (mixer != 0) @ (mixer != 0).T if mixed.any() else np.outer(curved, curved) | np.eye(len(mixer), dtype=bool)
    return kin.argmax(axis=1), mixed


class _Alternation:
    """The two halves of the fit, on the moments of [ramps by thruster and piece; changes]."""

    def __init__(self, moments: Array, widths: Array, mixer: Array, moved: Array) -> None:
        shape, size = widths.shape, widths.size
        self._gram, self._cross = moments[:size, :size].reshape(shape * 2), moments[:size, size:].reshape(*shape, -1)
        self._total, self._widths = np.diag(moments)[size:], widths
        self._unmixer = moved @ np.linalg.pinv(mixer)
        self._kin = (mixer != 0) @ (mixer != 0).T  # thrusters that serve one axis keep their sizes to each other

    def gains(self, slopes: Array) -> tuple[Array, Array]:
        """Return the best gains (thrusters, states) for some slopes, and each state's mean squared error."""
        gram = self._unmixer @ np.einsum("ikjn,ik,jn->ij", self._gram, slopes, slopes) @ self._unmixer.T
        cross = self._unmixer @ np.einsum("iks,ik->is", self._cross, slopes)
        jitter = 1e-8 * np.abs(np.diag(gram)) + 1e-12 * np.abs(gram).max() + 1e-300
        gains = np.linalg.solve(gram + np.diag(jitter), cross)
        return self._unmixer.T @ gains, np.maximum(self._total - np.sum(gains * cross, axis=0), 0)

    def slopes(self, gains: Array, weights: Array, curved: Array, spread: Array) -> Array:
        """Return the best positive slopes (thrusters, pieces) that bend little. `spread` maps the unknowns to them."""
        gram = np.einsum("ikjn,ij->ikjn", self._gram, gains * weights @ gains.T).reshape(self._widths.size, -1)
        cross = np.einsum("iks,is,s->ik", self._cross, gains, weights).ravel()
        bends, faint = np.diff(np.eye(self._widths.shape[1]), axis=0), 1e-5 + 1e-9 * np.diag(gram).max()
        gram = gram + np.kron(np.diag(np.where(curved, 2e-3, 1e3)), bends.T @ bends) + faint * np.eye(len(gram))
        upper = cholesky(spread.T @ gram @ spread)
        wanted = solve_triangular(upper, spread.T @ (cross + faint), trans="T")
        slopes = spread @ nnls(upper, wanted, maxiter=100 * len(gram))[0]
        slopes = np.where(curved[:, None], slopes.reshape(self._widths.shape) + 1e-3, 1.0)
        return (
            slopes
            * ((self._kin @ self._widths.sum(axis=1)) / (self._kin @ (slopes * self._widths).sum(axis=1)))[:, None]
        )


def _terms(rates: Array, moves: Array) -> Array:
    """Return the states with their products. Where few rates are measured, the last changes stand in for them."""
    recent = low_pass(np.vstack([moves[:1], moves[:-1]]), RECENT)
    known = rates if 2 * rates.shape[1] >= moves.shape[1] else np.hstack([rates, recent])
    return np.hstack([known, second_order(known)])


def _ramps(sent: Array, commands: Array, lag: float) -> Array:
    starts, ends = commands[:, :-1].copy(), commands[:, 1:].copy()
    starts[:, 0], ends[:, -1] = -np.inf, np.inf
    ramps = np.clip(sent[..., None], starts, ends).reshape(len(sent), -1)
    return low_pass(ramps, lag) if lag else ramps
