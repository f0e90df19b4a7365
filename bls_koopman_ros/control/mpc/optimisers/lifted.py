"""The paper's BE-MPC: the QP is condensed once, so a step is one lift, one product and one warm solve."""

from collections.abc import Callable
from functools import partial
from struct import Struct

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ....koopman.model import KoopmanModel
from ....koopman.predictor import output_powers
from ...estimation.estimate import Estimate
from ..qp.program import Program

NEGLIGIBLE = 1e-6  # of an input's half range
PRECISION = 1e-4  # of an input's half range: what float32 may cost before float64 takes over


class LiftedOptimiser:
    """Plans with z' = A_b z + B_b u.

    All that a step needs is linear in one vector:
    [augmented state, sines and cosines, 1, disturbance, targets, previous, others, nodes].
    """

    def __init__(self, model: KoopmanModel, program: Program, single_precision: bool = True) -> None:
        self.program, self._model, self._split = program, model, model.lifting.constant + 1
        states, others = len(model.state_names), int((~program.controlled).sum())
        edges = np.cumsum([self._split, states, len(program.tracked), program.width, others])
        self._free, self._sensitivity, free_response = _condense(model, program, edges)
        if not np.abs(self._free).max() < 1e12:
            raise InputError(
                f"{model.source}: the lifted predictor diverges over {program.knots.horizon} steps. "
                "Shorten controller.horizon, or set controller.predictor to relifted."
            )
        program.condense(self._sensitivity)
        program.whiten()
        base, _, targets, previous, _ = np.split(np.eye(edges[-1], self._free.shape[2]), edges[:-1])
        errors = (self._free[:, program.tracked] - targets).reshape(-1, base.shape[1])
        limited = self._free[:, program.limited].reshape(-1, base.shape[1])
        shift = program.shift(errors, limited, previous, base[-1])
        # The rows are a few smooth responses, so the nodes act on them through a few mixtures.
        by_known, by_nodes = np.hsplit(np.vstack([shift, free_response]), edges[-1:])
        outer, sizes, inner = np.linalg.svd(by_nodes, full_matrices=False)
        low, high = np.nan_to_num(model.lifting.known, posinf=0, neginf=0)
        samples = np.random.default_rng(0).uniform(low, high, (50, len(low)))
        kept = sizes * np.abs(model.lifting(samples)[:, self._split :] @ inner.T).max(axis=0) > NEGLIGIBLE
        self._mix, matrix = inner[kept], np.hstack([by_known, (outer * sizes)[:, kept]])
        self._shift = matrix[: len(shift)]
        bounds = program.bounds[..., None] * (np.arange(matrix.shape[1]) == self._split - 1)
        self._matrix = np.vstack([*(bounds - self._shift), matrix[len(shift) :]])
        self._product, self._known = np.zeros(len(self._matrix)), np.zeros(matrix.shape[1])
        self._store = partial(Struct(f"{len(self._known)}d").pack_into, self._known.data, 0)  # faster than NumPy's way
        self._lower, self._upper, self.free_response = np.split(self._product, [len(shift), 2 * len(shift)])
        self._lift: Callable[[list[float]], tuple[list[float], Array]] = self._exact_lift
        if single_precision and self._single_precision_suffices(samples.tolist()):
            self._lift, self._mix = model.lifting.single_precision(), self._mix.astype(np.float32)

    def solve(self, estimate: Estimate, targets: list[float] | Array, previous: list[float]) -> list[float] | None:
        program, preview = self.program, None
        if not isinstance(targets, list):
            nothing = np.zeros(len(targets) * len(program.limited))
            preview = program.shift((targets[0] - targets).ravel(), nothing, np.zeros(program.width), 0.0)
            targets = targets[0].tolist()
        if program.displacement is not None:
            preview = program.displaced(program.displacement) / program.units + (0 if preview is None else preview)
        base, nodes = self._lift(estimate.augmented)
        known = [
            *base,
            *estimate.disturbance.tolist(),
            *targets,
            *previous,
            *estimate.others,
            *self._mix.dot(nodes).tolist(),
        ]
        self._store(*known)
        self._matrix.dot(self._known, self._product)
        if preview is not None:
            self._lower -= preview
            self._upper -= preview
        solution = program.solver.solve(self._lower, self._upper)
        if solution is None:
            return None
        self._solved = (known, preview, solution.copy())
        return program.first(self._lower, solution)

    def inputs(self) -> Array:
        return self.program.plan(self._values())

    def states(self) -> Array:
        known = self._solved[0]
        nodes = self._exact_lift(known[: self._model.lifting.augmented_size])[1]
        whole = np.append(known[: len(known) - len(self._mix)], nodes)
        return self._free @ whole + self._sensitivity @ self.inputs().ravel()

    def limits(self) -> list[str]:
        return self.program.active(self._values())

    def _values(self) -> Array:
        known, preview, solution = self._solved
        return self.program.values(self._shift @ known + (0 if preview is None else preview), solution)

    def _exact_lift(self, augmented: list[float]) -> tuple[list[float], Array]:
        lifted = self._model.lifting(np.array(augmented))
        return lifted[: self._split].tolist(), lifted[self._split :]

    def _single_precision_suffices(self, samples: list[list[float]]) -> bool:
        """Try float32 across the training range. Large weights that cancel would magnify its rounding."""
        lift, narrow = self._model.lifting.single_precision(), self._mix.astype(np.float32)
        misses = np.array(
            [narrow @ lift(augmented)[1] - self._mix @ self._exact_lift(augmented)[1] for augmented in samples]
        )
        effects = self._shift[: self.program.size, self._shift.shape[1] - len(self._mix) :] @ misses.T
        return bool(np.abs(effects).max() < PRECISION)


def _condense(model: KoopmanModel, program: Program, edges: Array) -> tuple[Array, Array, Array]:
    """Equations (32) to (35): Y = Upsilon z + Omega U, at the knots.

    Return Upsilon, widened to the step's whole vector; Omega; and Upsilon's first rows, the free response.
    """
    knots, split, size = program.knots, edges[0], model.lifting.augmented_size
    increment_matrix, states = model.dynamics.matrices.increment_matrix, len(model.state_names)
    free = np.zeros((len(knots), states, edges[-1] + model.lifting.nodes))
    impulses = np.empty((knots.horizon + 1, states, model.B_b.shape[1] + states))
    for ahead, rows in enumerate(output_powers(model.A_b, model.C_b, knots.horizon)):
        impulses[ahead] = np.hstack([rows @ model.B_b, rows[:, :size] @ increment_matrix])
        for knot in np.flatnonzero(knots.ends == ahead).tolist():
            free[knot, :, :split], free[knot, :, edges[-1] :] = rows[:, :split], rows[:, split:]
    free_response = free[0].copy()
    by_inputs, by_disturbance = np.split(impulses, [model.B_b.shape[1]], axis=2)
    blend, sensitivity = knots.blend(np.arange(knots.horizon)), []
    for knot, end in enumerate(knots.ends.tolist()):
        free[knot, :, split : edges[1]] = by_disturbance[:end].sum(axis=0)
        free[knot, :, edges[3] : edges[4]] = by_inputs[:end].sum(axis=0)[:, ~program.controlled]
        effects = by_inputs[:end][::-1][..., program.controlled]
        sensitivity.append(np.einsum("tsi,tk->ski", effects, blend[:end]).reshape(states, -1))
    return free, np.array(sensitivity), free_response
