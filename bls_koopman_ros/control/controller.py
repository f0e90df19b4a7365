"""BE-MPC with its observer and supervision: measurements in, one safe command out."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from ..koopman.model import KoopmanModel
from ..koopman.tangent import Tangent
from ..vehicle import Vehicle, names
from .estimation.estimator import estimator_for
from .excitation import Dither
from .mpc.lifted import LiftedPlanner
from .mpc.optimiser import Planner
from .mpc.program import Program
from .mpc.relifted import ReliftedPlanner
from .mpc.targets import LARGEST, Targets
from .mpc.tuning import tune
from .supervision.health import Health
from .supervision.limits import Limits
from .supervision.modes import Event, Mode, Supervisor, patience

_NOTHING: Mapping[str, Any] = {}


@dataclass(slots=True)
class Command:
    """One step's answer. `inputs` is always finite and within the limits; `ok` says that it is a fresh plan's."""

    inputs: dict[str, float]
    ok: bool
    mode: Mode
    status: str  # the solver's, or why it did not run
    warnings: list[str]


class Controller:
    """Call `step` once a period."""

    def __init__(
        self, model: KoopmanModel, vehicle: Vehicle, *, deadline: float | None = None, single_precision: bool = True
    ) -> None:
        model.check_against(vehicle)
        self.model, self._deadline, self._single_precision = model, deadline, single_precision
        self._commanded, self._tangent = names(vehicle.controlled), Tangent(model)
        self._delay = round(vehicle.controller.delay / vehicle.period)
        self.targets = Targets(vehicle)
        self._planned = [signal.rest for signal in vehicle.controlled]  # the last command, without its dither
        self.configure(vehicle)
        self.reset()

    @classmethod
    def load(cls, model: str | PathLike[str], vehicle: str | PathLike[str]) -> "Controller":
        """Build the controller for a model file and the vehicle file that it was trained with."""
        return cls(KoopmanModel.load(model), Vehicle.load(vehicle))

    def configure(self, vehicle: Vehicle) -> None:
        """Change weights, horizon, dither and limits in flight. If this raises, nothing has changed."""
        limits, tuning = Limits(vehicle), tune(self.model, vehicle)
        planner: Planner
        if vehicle.controller.predictor == "lifted":
            program = Program(self.model, vehicle, tuning, self._deadline)
            planner = LiftedPlanner(self.model, program, self._single_precision)
        else:  # the next step linearises afresh, so a tighter solve would be wasted
            program = Program(self.model, vehicle, tuning, self._deadline, eps_abs=1e-3, max_iter=6)
            planner = ReliftedPlanner(self.model, program, self._tangent, tuning.trust_region)
        self.vehicle, self.tuning, self.planner, self._limits = vehicle, tuning, planner, limits
        self.health = Health(self.model, vehicle, tuning.response)
        self.targets.configure(vehicle, tuning.error_limit, program.knots.ends - 1 + self._delay)
        self._dither = Dither(vehicle, tuning.response) if vehicle.controller.dither else None
        self._plan_length = 0
        self._planned = limits.toward(self._planned, self._planned)

    def reset(self) -> None:
        """Start afresh, with the inputs at neutral. This also ends a stop."""
        self.supervisor = Supervisor(patience(self.vehicle))
        self.estimator = estimator_for(self.model, self.vehicle, self._tangent, self.tuning.observer)
        self._sent = self._planned = self._limits.neutral
        self._forget()

    def step(
        self,
        measured: Mapping[str, float],
        reference: Mapping[str, Any] | None = None,
        *,
        time: float | None = None,
        held: Collection[str] = (),
        applied: Mapping[str, float] | None = None,
    ) -> Command:
        """Return the command for this period.

        `measured` has every state that is not optional, and every input that is not controlled.
        A `reference` entry is a number, or an
        array whose element i is for i + 1 periods from now. With `time`, the measurement's in seconds, gaps are
        bridged and disorder is caught. `held` names states that were not measured anew. `applied` gives the inputs
        that acted since the last step, where they were not this controller's.
        """
        if applied:
            self._overrule(applied)
        estimator = self.estimator
        estimate = estimator.update(measured, time, held, self._sent)
        if estimate is None:
            event = Event.ALARM if self._stopped_by(estimator.alarms) else Event.BAD_STATE
            return self._answer(event, estimator.fault, [*estimator.warnings])
        if estimate.afresh:
            self._forget()
        if estimate.miss is not None:
            self.health.watch(estimate.state, estimate.miss)
        targets = self.targets.resolve(reference or _NOTHING, estimate.state, estimate.augmented)
        wanted = self.planner.solve(estimate.augmented, estimate.disturbance, targets, self._planned, estimate.others)
        estimator.free_response, warnings = self.planner.free_response, self.targets.warnings
        if estimator.warnings or self.health.alarms:
            warnings += [*estimator.warnings, *self.health.alarms.values()]
            if self._stopped_by(estimator.alarms | self.health.alarms):
                return self._answer(Event.ALARM, "", warnings)
        if wanted is None:
            return self._answer(Event.SOLVE_FAILED, self.planner.program.solver.status, warnings)
        if not self.supervisor.solved():
            return self._answer(Event.ALARM, "", warnings)
        self._plan_length, limits = self.tuning.horizon, self._limits
        if self._dither:
            self._planned = limits.toward(wanted, self._planned)
            self._sent = limits.toward(self._dither.add(self._planned), self._sent)
        else:
            self._planned = self._sent = limits.toward(wanted, self._sent)
        return Command(dict(zip(self._commanded, self._sent)), True, self.supervisor.mode, "solved", warnings)  # noqa: B905

    def release(self, reason: str) -> Command:
        """Take one period's step toward neutral, because no good state has come within the time-out."""
        self.estimator.coast(self._sent, silent=True)
        return self._answer(Event.SILENCE, reason, [])

    def active_limits(self) -> list[str]:
        """Name the limits that the current plan touches."""
        return self.planner.limits() if self._plan_length and self.supervisor.mode is Mode.ACTIVE else []

    def _forget(self) -> None:
        self._plan_length = 0
        self.targets.defaults.clear()
        self.health = Health(self.model, self.vehicle, self.tuning.response)

    def _stopped_by(self, alarms: dict[str, str]) -> bool:
        for alarm in alarms.keys() & self.vehicle.controller.stop_on:
            if self.supervisor.mode is not Mode.STOPPED:
                self._stop_cause = alarms[alarm]
            return True
        return False

    def _overrule(self, applied: Mapping[str, float]) -> None:
        inputs = [float(applied.get(name, last)) for name, last in zip(self._commanded, self._sent, strict=True)]
        if all(abs(value) < LARGEST for value in inputs) and not np.allclose(inputs, self._sent, 1e-12, 1e-15):
            self._sent, self._planned = inputs, self._limits.toward(inputs, inputs)

    def _answer(self, event: Event, status: str, warnings: list[str]) -> Command:
        """Return the command for a step that has no new plan."""
        mode, wanted = self.supervisor.handle(event, self._plan_length), self._limits.neutral
        if mode is Mode.FALLBACK:
            ahead = np.array([self.supervisor.plan_age])
            wanted = (self.planner.program.knots.blend(ahead)[0] @ self.planner.inputs()).tolist()
        self._planned = self._sent = self._limits.toward(wanted, self._sent)
        status = self._stop_cause if mode is Mode.STOPPED else status
        return Command(dict(zip(self._commanded, self._sent, strict=True)), False, mode, status, warnings)
