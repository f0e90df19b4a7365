"""The multi-step fit: Levenberg-Marquardt on the errors of whole predictions, each from a start that is fitted too.

One step's least squares takes sensor noise for motion and, under an autopilot, the noise that is fed back for an
input's effect. A prediction from a fitted start reads no noisy sample, so it has neither bias.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ...arrays import Array
from ..data.scores import FLOOR, misses, motion_of
from ..data.smoothing import white_noise
from ..data.windows import Windows
from .edmd import WORKERS
from .elimination import clustered, eliminate
from .sensitivity import Sensitivity
from .terms import Terms

CHECKPOINTS = 10  # steps of a window at which it is judged. They lie closer near its start
OUTLIER = 10.0  # times the mean squared error, past which a window's pull stops growing
LOST = 30.0  # times the error of holding the last value, past which a prediction has run away
CACHED = 80_000  # entries of the sensitivities that are carried along at once
INDEPENDENT = 2  # errors in one window
PRIOR = 1.0  # of a state's usual change: the effect expected of one product. Scant data cannot vouch for much more
GENTLE = 3.0  # times that, for a random node, which is nearly straight
DAMPING = 0.5  # the weight, beside the predictions' errors, of the noise that a step passes on from the sensors
CONVERGED = 0.02  # share of the loss that a round must gain
NEGLIGIBLE, ESSENTIAL = 0.005, 0.1  # shares of one state's loss: a term under the first goes, and over the second stays


@dataclass(frozen=True)
class _Point:
    """A model and the windows' starts, with the lifted states (H, k, size) and the errors (k, checkpoints, n)."""

    terms: Terms
    starts: Array
    lifted: Array
    errors: Array
    sound: Array  # the windows that did not run away


@dataclass(frozen=True)
class _Quadratic:
    """The loss near a point, in whitened coefficients, with each window's best start worked in."""

    hessian: Array
    gradients: Array  # (k, coefficients): each window's pull
    whitening: Array  # from these coordinates to the coefficients
    start_step: Array  # (k, n, 1 + coefficients): the change of each start, at no step and for each unit of one


class MultiStep:
    """Fits models to one set of windows. They are cut from `steps` of a recording."""

    def __init__(self, windows: Windows, steps: int) -> None:
        self._windows, (count, horizon) = windows, windows.inputs.shape[:2]
        self._steps = np.unique(np.round(horizon * np.linspace(0, 1, CHECKPOINTS + 1) ** 1.5).astype(int))
        self._measured, self._motion = windows.states[:, self._steps], motion_of(windows.states)
        changes = np.diff(windows.states, axis=1).reshape(-1, len(self._motion))
        self._noise = white_noise(changes)
        self._least = np.maximum(self._noise, FLOOR * self._motion)  # no fit is expected to do better
        # The loss counts each error many times over, since windows overlap and a window's errors are alike.
        repeats = len(self._steps) / INDEPENDENT * max(count * horizon / steps, 1)
        self._prior = repeats / (PRIOR * np.maximum(changes.std(axis=0), self._least / horizon)) ** 2
        self._moved = np.ptp(changes, axis=0) > 1e-6 * self._motion

    def fit(self, starts: Sequence[Terms], rounds: int, prune: bool = False) -> Terms:
        """Descend from the best of some starts. With `prune`, drop the terms that whole predictions do not need."""
        point, quadratic = self._descend(self._start(starts), rounds)
        if prune and quadratic:
            leaner = self._descend(self._roll(self._pruned(point, quadratic), point.starts), rounds // 2)[0]
            point = leaner if self._score(leaner) < self._score(point) + ESSENTIAL * self._moved.sum() else point
        return point.terms.trimmed() if prune else point.terms

    def score(self, terms: Terms) -> float:
        """Return a model's loss on these windows, from their measured starts."""
        return self._score(self._roll(terms, self._windows.history[:, -1]))

    def _start(self, starts: Sequence[Terms]) -> _Point:
        """Return the best of some starts, or the one that takes each state's equation from the best for that state."""
        points = [self._roll(terms, self._windows.history[:, -1]) for terms in starts]
        best = np.argmin([np.log(self._spread(point)).sum(axis=0) for point in points], axis=0)
        if len(set(best)) > 1:
            mixed = np.column_stack([starts[index].coefficients[:, state] for state, index in enumerate(best)])
            points.append(self._roll(replace(starts[0], coefficients=mixed), points[0].starts))
        return min(points, key=self._score)

    def _descend(self, point: _Point, rounds: int) -> tuple[_Point, _Quadratic | None]:
        damping, quadratic = 1e-4, None
        for _ in range(rounds):
            weights = 1 / self._spread(point)
            before, quadratic = self._loss(point, weights), self._linearise(point, weights)
            while True:
                trial = self._stepped(point, quadratic, damping)
                after = self._loss(trial, weights)
                if after < before or damping > 10:
                    break
                damping *= 10
            point, damping = trial if after < before else point, max(damping / 10, 1e-6)
            if after > before * (1 - CONVERGED / max(self._moved.sum(), 1) ** 0.5):
                break
        return point, quadratic

    def _roll(self, terms: Terms, starts: Array) -> _Point:
        dynamics, inputs = terms.dynamics, self._windows.inputs
        lifted, augmented = np.empty((inputs.shape[1] + 1, len(inputs), terms.lifting.size)), starts
        with np.errstate(all="ignore"):
            for step, now in enumerate(lifted[:-1]):
                now[:] = dynamics.lifting(augmented)
                augmented = dynamics.step(now, inputs[:, step])
            lifted[-1, :, : augmented.shape[1]] = augmented
            errors = misses(lifted[self._steps, :, : len(self._motion)].swapaxes(0, 1), self._measured)
        far = LOST * self._motion
        return _Point(
            terms, starts, lifted[:-1], np.clip(errors, -far, far), np.max(np.abs(errors) / far, axis=(1, 2)) < 1
        )

    def _spread(self, point: _Point) -> Array:
        """Return the RMS error (checkpoints, n). Weighing by its inverse makes each state and step count alike."""
        return np.maximum(np.sqrt(np.mean(point.errors**2, axis=0)), self._least)

    def _score(self, point: _Point) -> float:
        """Return the sum over states of the mean logarithm of the squared error."""
        return float(2 * np.log(self._spread(point)[1:, self._moved]).mean(axis=0).sum())

    def _outlying(self, point: _Point, weights: Array) -> Array:
        return np.sqrt(1 + np.mean((point.errors * weights) ** 2, axis=1, keepdims=True) / OUTLIER)

    def _loss(self, point: _Point, weights: Array) -> float:
        """Return the pseudo-Huber loss of the windows, which is their squared error while that is small."""
        precision, centre = self._prior_of(point.terms)
        penalty = np.sum(precision * (point.terms.coefficients - centre) ** 2)
        return float(2 * OUTLIER * len(weights) * np.sum(self._outlying(point, weights) - 1) + penalty)

    def _prior_of(self, terms: Terms) -> tuple[Array, Array]:
        """Return the precision and the centre of the coefficients' prior.

        Nodes are expected to be small. And a state that the data cannot tell from its noise is expected to die out: on
        a gentle mission an undamped one would predict as well, by carrying the model's error, and could not be flown.
        """
        precision, lifting = np.outer(np.where(terms.random, GENTLE**-2, terms.nodes), self._prior), terms.lifting
        centre, (places,) = np.zeros_like(precision), np.nonzero(lifting.columns < len(self._noise))
        states, scale = lifting.columns[places], lifting.scale[places]
        share = DAMPING * self._measured[..., 0].size
        precision[1 + places] = share * np.outer(self._noise[states] / scale, 1 / self._least) ** 2
        centre[1 + places, states] = -scale
        return precision, centre

    def _linearise(self, point: _Point, weights: Array) -> _Quadratic:
        lifted = np.where(point.sound[:, None], point.lifted, point.lifted[0])
        scale = weights * point.sound[:, None, None] / np.sqrt(self._outlying(point, weights))
        inputs, count = self._windows.inputs.swapaxes(0, 1), len(self._motion)
        sensitivity = Sensitivity(point.terms, *(part[::4].reshape(-1, part.shape[2]) for part in (lifted, inputs)))
        whitening = sensitivity.whitening

        def part(rows: slice) -> tuple[Array, Array, Array]:
            with np.errstate(all="ignore"):
                jacobian = sensitivity(point.terms, lifted[:, rows], inputs[:, rows], self._steps)
                jacobian[..., count] = -point.errors[rows]
                jacobian *= scale[rows, ..., None].astype(np.float32)
            jacobian[~(np.abs(jacobian[:, -1]).max(axis=(1, 2)) < 1e12)] = 0  # a chaotic window tells nothing
            return _without_starts(jacobian.reshape(len(jacobian), -1, jacobian.shape[3]), count)

        chunk = max(CACHED // (count * (count + len(whitening))), 8)
        hessian, pulls, start_steps = np.zeros((len(whitening),) * 2), [], []
        with ThreadPoolExecutor(WORKERS) as pool:  # summed as they come: with many states, each is hundreds of MB
            for own, pull, start_step in pool.map(part, [slice(at, at + chunk) for at in range(0, len(scale), chunk)]):
                hessian += own
                pulls.append(pull)
                start_steps.append(start_step)
        gradients = np.vstack(pulls)
        used = point.terms.used.T
        precision, centre = self._prior_of(point.terms)
        shrinking = whitening.T * precision.T[used]
        gradients -= shrinking @ (point.terms.coefficients - centre).T[used] / len(gradients)
        return _Quadratic(hessian + shrinking @ whitening, gradients, whitening, np.vstack(start_steps))

    def _stepped(self, point: _Point, quadratic: _Quadratic, damping: float) -> _Point:
        step = _solve(quadratic.hessian, quadratic.gradients.sum(axis=0), damping)
        coefficients = point.terms.coefficients.copy()
        coefficients.T[point.terms.used.T] += quadratic.whitening @ step
        moves = quadratic.start_step @ np.append(1 / (1 + damping), -step)
        starts = point.starts + moves @ point.terms.dynamics.matrices.increment_matrix.T
        return self._roll(replace(point.terms, coefficients=coefficients), starts)

    def _pruned(self, point: _Point, quadratic: _Quadratic) -> Terms:
        """Drop terms by the quadratic model of the loss. The constants stay."""
        terms, whitening = point.terms, quadratic.whitening
        coefficients, used = terms.coefficients.copy(), terms.used.copy()
        inverse = _solve(quadratic.hessian, whitening.T, 1e-6)
        pulls, one_state = clustered(quadratic.gradients) @ inverse, len(quadratic.gradients) * len(self._steps)
        values, turns = coefficients.T[used.T], terms.turns.T[used.T]
        coefficients.T[terms.used.T], used.T[terms.used.T] = eliminate(
            values, whitening @ inverse, pulls, turns, NEGLIGIBLE * one_state, ESSENTIAL * one_state
        )
        return replace(terms, coefficients=coefficients, used=used)


def _without_starts(jacobian: Array, count: int) -> tuple[Array, Array, Array]:
    """Project each window's start out of its Jacobian. Return the Hessian, each window's pull, and its start's step."""
    by_start, rest = jacobian[..., :count].astype(float), jacobian[..., count:]
    lengths = np.linalg.norm(by_start, axis=1)[..., None] + 1e-30
    transposed = by_start.swapaxes(1, 2) / lengths
    inverse = np.linalg.inv(transposed @ transposed.swapaxes(1, 2) + 1e-6 * np.eye(count)) @ transposed
    start_step = inverse.astype(np.float32) @ rest
    left = transposed.swapaxes(1, 2).astype(np.float32) @ start_step
    flat = np.subtract(rest, left, left).reshape(-1, left.shape[2])
    hessian, pulls = (flat.T @ flat)[1:, 1:], (left[:, None, :, 0] @ left)[:, 0, 1:]
    return hessian.astype(float), pulls.astype(float), start_step / lengths


def _solve(hessian: Array, right: Array, damping: float) -> Array:
    """Solve the damped normal equations, with more damping where rounding has made them indefinite."""
    size = np.sqrt(np.diag(hessian) + 1e-30)
    try:
        factor = cho_factor(hessian / np.outer(size, size) + damping * np.eye(len(size)), check_finite=False)
    except np.linalg.LinAlgError:
        return _solve(hessian, right, 10 * damping)
    return (cho_solve(factor, (right.T / size).T, check_finite=False).T / size).T
