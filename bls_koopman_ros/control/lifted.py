"""The paper's BE-MPC: the QP is condensed once, so a step is one lift, one product and one warm solve."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..koopman.model import KoopmanModel
from ..koopman.operator import output_powers
from .program import Program

PRECISION = 1e-4  # of an input's half range: what float32 may cost before float64 takes over


class LiftedPlanner:
    """Plans with z' = A_b z + B_b u.

    All that a step needs is linear in [core, sines and cosines, 1, disturbance, targets, previous, others, nodes].
    """

    def __init__(self, model: KoopmanModel, program: Program, single_precision: bool = True) -> None:
        self.program, self._model = program, model
        lifting, states = model.lifting, len(model.state_names)
        widths = [lifting.constant + 1, states, len(program.tracked), program.width, (~program.controlled).sum()]
        edges = np.cumsum(widths)
        self._known = np.zeros(edges[-1])
        self._base, self._disturbance = np.split(self._known, edges)[:2]
        self._given = self._known[edges[1] :]
        self._free, self._sensitivity, drift = _condense(model, program, edges)
        if not np.abs(self._free).max() < 1e12:
            raise InputError(
                f"{model.source}: the lifted predictor diverges over {program.knots.horizon} steps. "
                "Shorten controller.horizon, or set controller.predictor to relifted."
            )
        program.condense(self._sensitivity)
        base, _, targets, previous, _ = np.split(np.eye(edges[-1], self._free.shape[2]), edges[:-1])
        errors = (self._free[:, program.tracked] - targets).reshape(-1, base.shape[1])
        limited = self._free[:, program.limited].reshape(-1, base.shape[1])
        product = np.vstack([program.shift(errors, limited, previous, base[-1]), drift])
        self._from_known, self._from_nodes = (np.ascontiguousarray(part) for part in np.hsplit(product, edges[-1:]))
        self._lift: Callable[[Array], Array] = self._exact_lift
        if single_precision and self._single_precision_suffices():
            self._lift, self._from_nodes = lifting.single_precision(self._base), self._from_nodes.astype(np.float32)
        self._rows = len(product) - states
        self.drift: Array | None = None

    def solve(
        self, core: Array, disturbance: Array, targets: list[float] | Array, previous: list[float], others: list[float]
    ) -> list[float] | None:
        program, steady = self.program, isinstance(targets, list)
        nodes = self._lift(core)
        self._disturbance[:] = disturbance
        self._given[:] = [*(targets if steady else targets[0]), *previous, *others]
        product = self._from_known.dot(self._known)
        product += self._from_nodes.dot(nodes).astype(float)
        shift, self.drift = product[: self._rows], product[self._rows :]
        if not isinstance(targets, list):
            nothing = np.zeros(len(targets) * len(program.limited))
            shift += program.shift((targets[0] - targets).ravel(), nothing, np.zeros(program.width), 0.0)
        solution = program.solver.solve(shift)
        if solution is None:
            return None
        self._solved = (shift, solution.copy(), self._known.copy())
        return program.first(shift, solution)

    def inputs(self) -> Array:
        return self.program.plan(*self._solved[:2])

    def states(self) -> Array:
        known = self._solved[2]
        nodes = self._model.lifting(known[: self._model.lifting.core_size])[len(self._base) :]
        return self._free @ np.append(known, nodes) + self._sensitivity @ self.inputs().ravel()

    def limits(self) -> list[str]:
        return self.program.active(*self._solved[:2])

    def _exact_lift(self, core: Array) -> Array:
        self._base[:], nodes = np.split(self._model.lifting(core), [len(self._base)])
        return nodes

    def _single_precision_suffices(self) -> bool:
        """Try float32 across the training range. Large weights that cancel would magnify its rounding."""
        lift, narrow = self._model.lifting.single_precision(self._base), self._from_nodes.astype(np.float32)
        low, high = np.nan_to_num(self._model.lifting.known, posinf=0, neginf=0)
        cores = np.random.default_rng(0).uniform(low, high, (20, len(low)))
        misses = [narrow @ lift(core) - self._from_nodes @ self._exact_lift(core) for core in cores]
        return bool(np.abs(misses)[:, : self.program.size].max() < PRECISION)


def _condense(model: KoopmanModel, program: Program, edges: Array) -> tuple[Array, Array, Array]:
    """Return how the states at each knot depend on the step's vector and on the inputs, and the one-step drift."""
    knots, split, core = program.knots, edges[0], model.lifting.core_size
    spread, states = model.dynamics.parts[1], len(model.state_names)
    free = np.zeros((len(knots), states, edges[-1] + model.lifting.nodes))
    impulses = np.empty((knots.horizon + 1, states, model.B_b.shape[1] + states))
    for ahead, rows in enumerate(output_powers(model.A_b, model.C_b, knots.horizon)):
        impulses[ahead] = np.hstack([rows @ model.B_b, rows[:, :core] @ spread])
        for knot in np.flatnonzero(knots.ends == ahead):
            free[knot, :, :split], free[knot, :, edges[-1] :] = rows[:, :split], rows[:, split:]
    drift = free[0].copy()
    by_inputs, by_disturbance = np.split(impulses, [model.B_b.shape[1]], axis=2)
    blend, sensitivity = knots.blend(np.arange(knots.horizon)), []
    for knot, end in enumerate(knots.ends):
        free[knot, :, split : edges[1]] = by_disturbance[:end].sum(axis=0)
        free[knot, :, edges[3] : edges[4]] = by_inputs[:end].sum(axis=0)[:, ~program.controlled]
        effects = by_inputs[:end][::-1][..., program.controlled]
        sensitivity.append(np.einsum("tsi,tk->ski", effects, blend[:end]).reshape(states, -1))
    return free, np.array(sensitivity), drift
