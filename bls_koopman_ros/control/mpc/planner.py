"""The planner: it owns the tuning, the setpoints and the last plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...koopman.model import KoopmanModel
from ...koopman.tangent import Tangent
from ...vehicle import Vehicle
from ..effects import in_effects
from ..estimation.estimate import Estimate
from .governor import Governor
from .optimisers.interface import Optimiser
from .optimisers.lifted import LiftedOptimiser
from .optimisers.relifted import ReliftedOptimiser
from .qp.program import Program
from .spare import SpareInputs
from .targets import Targets
from .tuning.rules import Tuning, tune


@dataclass(frozen=True)
class Setup:
    """All that new weights and limits take long to make."""

    tuning: Tuning
    optimiser: Optimiser
    spare: SpareInputs


class Planner:
    """`deadline` is the time that a solve may take, in seconds."""

    optimiser: Optimiser
    spare: SpareInputs

    def __init__(
        self, model: KoopmanModel, vehicle: Vehicle, tangent: Tangent, deadline: float | None, single_precision: bool
    ) -> None:
        self._model, self._tangent, self._deadline, self._single_precision = model, tangent, deadline, single_precision
        self.targets, self.length = Targets(vehicle), 0  # steps that the last plan covers
        self.adopt(self.prepare(vehicle))
        self.planned = self.optimiser  # the one that made the last plan

    def prepare(self, vehicle: Vehicle) -> Setup:
        """Tune, and build the QP. This changes nothing, so it may run beside the steps, in another thread."""
        model, tuning = self._model, tune(self._model, in_effects(self._model, vehicle), self._tangent)
        spare = SpareInputs(model, vehicle, tuning)
        if vehicle.controller.predictor == "lifted" and not vehicle.controller.adapt:
            program = Program(model, tuning, self._deadline)
            return Setup(tuning, LiftedOptimiser(model, program, self._single_precision), spare)
        # The next step linearises afresh, so a tighter solve would be wasted.
        program = Program(model, tuning, self._deadline, eps_abs=1e-3, max_iter=6)
        optimiser = ReliftedOptimiser(model, program, self._tangent, tuning.trust_region, self._single_precision)
        return Setup(tuning, optimiser, spare)

    def adopt(self, setup: Setup) -> None:
        """Take new weights and limits, and keep the setpoints and the last plan."""
        self.tuning, self.optimiser, self.program = setup.tuning, setup.optimiser, setup.optimiser.program
        if self.length:
            setup.spare.eased = self.spare.eased
        self.spare = setup.spare
        if (
            self.length
            and isinstance(self.optimiser, ReliftedOptimiser)
            and isinstance(self.planned, ReliftedOptimiser)
        ):
            self.optimiser.continue_from(self.planned)
        governed = self.tuning.allocation.unseen.any() and self.tuning.vehicle.tracks_position
        self._governor = Governor(self._model, self.tuning, self.program) if governed else None
        steps = self.program.knots.ends - 1 + self.tuning.vehicle.delay_steps
        self.targets.configure(self.tuning.vehicle, setup.tuning.error_limit, steps, self.spare.limits)

    def reset(self) -> None:
        """Forget the last plan, and the values that were being held."""
        self.length = 0
        self.targets.defaults.clear()
        self.spare.reset()
        if self._governor:
            self._governor.reset()

    def plan(self, estimate: Estimate, reference: Mapping[str, Any], previous: list[float]) -> list[float] | None:
        """Algorithm 2, one pass: return the plan's first inputs, or None if the solve failed."""
        if estimate.afresh:
            self.reset()
        if estimate.jumps:
            self.targets.shift(estimate.jumps)
        targets = self.targets.resolve(reference, estimate.state, estimate.augmented)
        if self.spare.limits:
            self.targets.warnings += self.spare.take(reference)
            self.program.displacement = self.spare.displacement(previous)
        if self._governor:
            targets = self._governor(targets, estimate.augmented)
        wanted = self.optimiser.solve(estimate, targets, previous)
        if wanted is not None:
            self.length, self.planned = self.tuning.horizon, self.optimiser
        return wanted

    def inputs_after(self, steps: int) -> list[float]:
        """Return the inputs that the last plan has for some steps after it was made."""
        return (self.planned.program.knots.blend(np.array([steps]))[0] @ self.planned.inputs()).tolist()
