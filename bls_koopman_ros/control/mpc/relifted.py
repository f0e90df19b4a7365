"""MPC on the relifted predictor: linearise along the last plan, condense, and solve one QP."""

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...koopman.tangent import Tangent
from .program import Program

TRUST = 0.5  # share of each new plan in the path that the next step linearises about; all of it can cycle


class ReliftedOptimiser:
    """Plans with one linearisation for each group of segments, taken at its middle."""

    def __init__(self, model: KoopmanModel, program: Program, tangent: Tangent, trust_region: Array) -> None:
        """`trust_region` is how far ahead of the last plan each state's target may be. A large error then pulls no
        harder than a modest one, so it cannot outweigh the limits or the other tracked signals."""
        self._trust_region = trust_region[program.tracked]
        self.program, self._model, self._tangent = program, model, tangent
        self.free_response: Array | None = None
        knots, size, width = program.knots, model.lifting.augmented_size, program.width
        lengths, counts = np.transpose(knots.groups)
        middles = np.cumsum(lengths * counts) - (lengths * counts + 1) / 2
        self._to_middles = knots.blend(middles + 1, np.append(0, knots.ends))
        self._carried = np.union1d(program.tracked, np.flatnonzero(model.invariant | model.wraps))
        self._path: Array | None = None
        # One step of [augmented state, 1, inputs, the inputs' change over a segment]. Its power spans the segment.
        self._steps = np.tile(np.eye(size + 1 + 2 * width), (len(lengths), 1, 1))
        self._steps[:, :size, size + 1 : -width] = tangent.input_matrix[:, program.controlled]
        self._steps[:, size + 1 : -width, -width:] = np.eye(width) / lengths[:, None, None]
        # That vector at each segment's start, as a function of [1, inputs at knots]; last, at the horizon's end.
        self._starts = np.zeros((len(knots) + 1, size + 1 + 2 * width, 1 + program.size))
        inputs = np.eye(program.size).reshape(len(knots), width, -1)
        self._starts[:, size, 0] = 1
        self._starts[:-1, size + 1 : -width, 1:] = inputs
        self._starts[:-2, -width:, 1:] = np.diff(inputs, axis=0)

    def solve(
        self,
        augmented: list[float],
        disturbance: Array,
        targets: list[float] | Array,
        previous: list[float],
        others: list[float],
    ) -> list[float] | None:
        program, count = self.program, len(self._model.state_names)
        path = np.tile(augmented, (len(program.knots) + 1, 1)) if self._path is None else self._path
        # The path moves with the states that may jump, by a new fix, a wild sample or an angle's wrap.
        path[:, self._carried] += (augmented - path[0])[self._carried]
        points = self._to_middles @ path
        points[0] = augmented
        with np.errstate(all="ignore"):  # an overflow fails the solve
            responses = self._condense(augmented, points, disturbance, others)
            free = responses[:, :count, 0]
            program.condense(responses[:, :count, 1:])
            planned = path[1:, program.tracked]
            errors = (
                free[:, program.tracked] - planned - np.clip(targets - planned, -self._trust_region, self._trust_region)
            )
            shift = program.shift(errors.ravel(), free[:, program.limited].ravel(), np.array(previous))
            solution = program.solver.solve(*(program.bounds - np.where(np.abs(shift) < 1e12, shift, np.nan)))
        if solution is None:
            self._path = None
            return None
        self._solved, self._inputs = (shift, solution.copy()), program.plan(shift, solution)
        planned_path = np.vstack([augmented, responses @ np.append(1, self._inputs)])
        self._states, self._path = planned_path[1:, :count], path + TRUST * (planned_path - path)
        self._path[0] = augmented
        return self._inputs[0].tolist()

    def inputs(self) -> Array:
        return self._inputs

    def states(self) -> Array:
        return self._states

    def limits(self) -> list[str]:
        return self.program.active(*self._solved)

    def _condense(self, augmented: list[float], points: Array, disturbance: Array, others: list[float]) -> Array:
        """Return the augmented states (knots, augmented_size, [1, inputs at knots]) at the end of each segment."""
        tangent, starts, size, knot = self._tangent, self._starts, len(augmented), 0
        self._steps[:, :size, :size], constants = tangent(points)
        outside = tangent.increment_matrix @ disturbance + tangent.input_matrix[:, ~self.program.controlled] @ others
        self._steps[:, :size, size] = constants + outside
        starts[0, :size, 0] = augmented
        for step, (length, count) in zip(self._steps, self.program.knots.groups, strict=True):
            span = np.linalg.matrix_power(step, length)[:size]
            for _ in range(count):
                span.dot(starts[knot], starts[knot + 1, :size])
                knot += 1
        return starts[1:, :size]
