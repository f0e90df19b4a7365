"""MPC on the relifted predictor: linearise along the last plan, condense, and solve one QP."""

import numpy as np

from ..arrays import Array
from ..koopman.model import KoopmanModel
from .program import Program

TRUST = 0.5  # share of each new plan in the path that the next step linearises about; all of it can cycle


class ReliftedPlanner:
    """Plans with one linearisation for each segment, taken at its middle."""

    def __init__(self, model: KoopmanModel, program: Program) -> None:
        self.program, self._model = program, model
        self.drift: Array | None = None
        knots, size, width = program.knots, model.lifting.core_size, program.width
        middles = knots.starts + (knots.lengths - 1) / 2
        self._to_middles = knots.blend(middles + 1, np.append(0, knots.ends))
        self._path: Array | None = None
        # One step of [core, 1, inputs, the inputs' change over the segment]. Its power spans the segment.
        self._steps = np.tile(np.eye(size + 1 + 2 * width), (len(knots), 1, 1))
        self._steps[:, :size, size + 1 : -width] = model.dynamics.parts[2][:, program.controlled]
        self._steps[:, size + 1 : -width, -width:] = np.eye(width) / knots.lengths[:, None, None]

    def solve(
        self, core: Array, disturbance: Array, targets: list[float] | Array, previous: list[float], others: list[float]
    ) -> list[float] | None:
        program, count = self.program, len(self._model.state_names)
        path = np.tile(core, (len(program.knots) + 1, 1)) if self._path is None else self._path
        # The path moves with any jump of the estimate, such as an angle that wrapped.
        path[:, :count] += 2 * np.pi * np.round((core - path[0])[:count] / (2 * np.pi)) * self._model.wraps
        points = self._to_middles @ path
        points[0] = core
        with np.errstate(all="ignore"):  # an overflow fails the solve
            responses = self._condense(core, points, disturbance, others)
            free = responses[:, :count, 0]
            program.condense(responses[:, :count, 1:])
            errors = free[:, program.tracked] - targets
            shift = program.shift(errors.ravel(), free[:, program.limited].ravel(), np.array(previous))
            solution = program.solver.solve(shift)
        if solution is None:
            self._path = None
            return None
        self._inputs, self._limits = program.plan(shift, solution), program.active(shift, solution)
        cores = np.vstack([core, responses @ np.append(1, self._inputs)])
        self._states, self._path = cores[1:, :count], path + TRUST * (cores - path)
        self._path[0] = core
        return self._inputs[0].tolist()

    def inputs(self) -> Array:
        return self._inputs

    def states(self) -> Array:
        return self._states

    def limits(self) -> list[str]:
        return self._limits

    def _condense(self, core: Array, points: Array, disturbance: Array, others: list[float]) -> Array:
        """Return the cores (knots, core_size, [1, inputs at knots]) at the end of each segment."""
        program, dynamics, size, width = self.program, self._model.dynamics, len(core), self.program.width
        _, spread, drive = dynamics.parts
        self._steps[:, :size, :size], constants = dynamics.linearise(points)
        self._steps[:, :size, size] = constants + spread @ disturbance + drive[:, ~program.controlled] @ others
        responses = np.empty((len(points), size, 1 + program.size))
        response = np.column_stack([core, np.zeros((size, program.size))])
        for knot, length in enumerate(program.knots.lengths.tolist()):
            span = np.linalg.matrix_power(self._steps[knot], length)[:size]
            response = np.matmul(span[:, :size], response, out=responses[knot])
            response[:, 0] += span[:, size]
            own = slice(1 + knot * width, 1 + (knot + 1) * width)
            response[:, own] += span[:, size + 1 : -width]
            if knot + 1 < len(points):
                response[:, own] -= span[:, -width:]
                response[:, own.stop : own.stop + width] += span[:, -width:]
        return responses
