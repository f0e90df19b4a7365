"""MPC on the relifted predictor: linearise along the last plan, condense, and solve one QP."""

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...koopman.tangent import Tangent
from .condensing import condenser_for
from .program import Program

TRUST = 0.5  # share of each new plan in the path that the next step linearises about; all of it can cycle


class ReliftedOptimiser:
    """Solves one QP a step, about the path that the last ones planned."""

    def __init__(self, model: KoopmanModel, program: Program, tangent: Tangent, trust_region: Array) -> None:
        """`trust_region` is how far ahead of the last plan each state's target may be. A large error then pulls no
        harder than a modest one, so it cannot outweigh the limits or the other tracked signals."""
        self._trust_region = trust_region[program.tracked]
        self.program, self._model = program, model
        self.free_response: Array | None = None
        self._condenser = condenser_for(tangent, model.plane, program.knots, program.controlled)
        self._carried = np.union1d(program.tracked, np.flatnonzero(model.invariant | model.wraps))
        self._path: Array | None = None

    def solve(
        self,
        augmented: list[float],
        disturbance: Array,
        targets: list[float] | Array,
        previous: list[float],
        others: list[float],
    ) -> list[float] | None:
        program, count, start = self.program, len(self._model.state_names), np.array(augmented)
        path = np.tile(start, (len(program.knots) + 1, 1)) if self._path is None else self._path
        # The path moves with the states that may jump, by a new fix, a wild sample or an angle's wrap.
        path[:, self._carried] += (start - path[0])[self._carried]
        with np.errstate(all="ignore"):  # an overflow fails the solve
            responses = self._condenser(start, path, np.concatenate([disturbance, others]))
            free = responses[:, :count, 0]
            if self._condenser.changes or self._path is None:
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
        planned_path = np.vstack([start, responses @ np.append(1, self._inputs)])
        self._states, self._path = planned_path[1:, :count], path + TRUST * (planned_path - path)
        self._path[0] = start
        return self._inputs[0].tolist()

    def inputs(self) -> Array:
        return self._inputs

    def states(self) -> Array:
        return self._states

    def limits(self) -> list[str]:
        return self.program.active(*self._solved)
