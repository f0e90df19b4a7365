"""MPC on the relifted predictor: linearise along the last plan, condense, and solve one QP."""

import numpy as np

from ....arrays import Array
from ....koopman.model import KoopmanModel
from ....koopman.tangent import Tangent
from ...estimation.estimate import Effects, Estimate
from ..qp.condensing import condenser_for
from ..qp.program import LastPlan, Program
from .chatter import Chatter

TRUST = 0.5  # share of each new plan in the path that the next step linearises about; all of it can cycle


class ReliftedOptimiser:
    """Solves one QP a step, about the path that the last ones planned."""

    def __init__(
        self, model: KoopmanModel, program: Program, tangent: Tangent, trust_region: Array, single_precision: bool
    ) -> None:
        """`trust_region` is how far ahead of the last plan each state's target may be. A large error then pulls no
        harder than a modest one, so it cannot outweigh the limits or the other tracked signals."""
        self._reach = -trust_region[program.tracked], trust_region[program.tracked]
        self.program, self._count = program, len(model.state_names)
        self.free_response: Array | None = None
        self._condenser = condenser_for(model, tangent, program.knots, program.controlled, single_precision)
        entries = np.arange(model.lifting.augmented_size)
        self._invariant = np.isin(entries, np.flatnonzero(model.invariant)).astype(float)
        self._carried = np.isin(entries, [*program.tracked, *np.flatnonzero(model.invariant | model.wraps)]).astype(
            float
        )
        self._path: Array | None = None
        self._effects: Effects | None = None
        self._condensed, self._chatter = False, Chatter(program.half)

    def continue_from(self, other: "ReliftedOptimiser") -> None:
        """Linearise first about the path that another has planned."""
        if other._path is not None:
            theirs, ours = (np.append(0, each.program.knots.ends) for each in (other, self))
            self._path = np.column_stack([np.interp(ours, theirs, column) for column in other._path.T])

    def solve(self, estimate: Estimate, targets: list[float] | Array, previous: list[float]) -> list[float] | None:
        program, start, fresh = self.program, np.array(estimate.augmented), self._path is None
        path = np.tile(start, (len(program.knots) + 1, 1)) if self._path is None else self._path
        # The path moves with the states that may jump, by a new fix, a wild sample or an angle's wrap.
        path += (start - path[0]) * self._carried
        path[0], origin, self._path = start, start * self._invariant, None
        outside = np.append(estimate.disturbance, estimate.others) if estimate.others else estimate.disturbance
        with np.errstate(all="ignore"):  # an overflow fails the solve
            responses = self._condenser(start - origin, path, outside)
            if estimate.effects:
                responses = _acting_as(responses, estimate.effects)
            free, planned = responses[:, :, 0] + origin, path[1:].take(program.tracked, 1)
            ahead = np.minimum(np.maximum(targets - planned, self._reach[0]), self._reach[1])
            if self._condenser.changes or fresh or not self._condensed or estimate.effects is not self._effects:
                replanning = self._condenser.changes and self._condensed and not fresh
                last = LastPlan(self._inputs, ahead, self._chatter.restraints()) if replanning else None
                program.condense(
                    responses[:, : self._count, 1:], estimate.effects.delay if estimate.effects else 0, last
                )
            self._effects, self._condensed = estimate.effects, True
            errors = free.take(program.tracked, 1) - planned - ahead
            found = program.solve(errors.ravel(), free.take(program.limited, 1).ravel(), np.array(previous))
        if found is None:
            return None
        self._values: Array = found
        self._inputs: Array = program.plan(found)
        self._states = free + responses[:, :, 1:] @ self._inputs.ravel().astype(responses.dtype)
        path[1:] += TRUST * (self._states - path[1:])
        self._path = path
        self._chatter.note(first := self._inputs[0].tolist(), previous)
        return first

    def inputs(self) -> Array:
        return self._inputs

    def states(self) -> Array:
        return self._states[:, : self._count]

    def limits(self) -> list[str]:
        return self.program.active(self._values)


def _acting_as(responses: Array, effects: Effects) -> Array:
    """Return the responses to [1, inputs at knots], where the inputs' effects have changed."""
    by_knot, changed = responses[..., 1:].reshape(-1, len(effects.matrix)), np.empty(responses.shape)
    changed[..., 1:] = by_knot.dot(effects.matrix).reshape(*responses.shape[:2], -1)
    changed[..., 0] = responses[..., 0] + by_knot.dot(effects.offset).reshape(*responses.shape[:2], -1).sum(axis=2)
    return changed
