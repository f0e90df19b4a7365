"""BE-MPC: estimate, plan, supervise. Measurements in, one safe command out."""

from collections.abc import Callable, Collection, Mapping
from os import PathLike
from typing import Any

from ..koopman.model import KoopmanModel
from ..koopman.tangent import tangent_for
from ..vehicle import Vehicle
from .estimation.adaptation.estimator import AdaptingEstimator
from .estimation.estimator import DirectEstimator, Estimator
from .mpc.planner import Planner
from .mpc.targets import Targets
from .mpc.tuning import Tuning
from .supervision.modes import Event, Mode
from .supervision.supervisor import Command, Supervisor

_NOTHING: Mapping[str, Any] = {}


class Controller:
    """Call `step` once a period."""

    def __init__(
        self, model: KoopmanModel, vehicle: Vehicle, *, deadline: float | None = None, single_precision: bool = True
    ) -> None:
        model.check_against(vehicle)
        vehicle.require_limits()
        self.model, self.vehicle, self._tangent = model, vehicle, tangent_for(model)
        self.planner = Planner(model, vehicle, self._tangent, deadline, single_precision)
        self.supervisor = Supervisor(model, vehicle, self.planner)
        self.reset()

    @classmethod
    def load(cls, model: str | PathLike[str], vehicle: str | PathLike[str]) -> "Controller":
        """Build the controller for a model file and the vehicle file that it was trained with."""
        return cls(KoopmanModel.load(model), Vehicle.load(vehicle))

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

        `measured` has every state that is not optional, and every input that is not controlled. A `reference` entry
        is a number, or an array whose element i is for i + 1 periods from now. With `time`, the measurement's in
        seconds, gaps are bridged and disorder is caught. `held` names states that were not measured anew. `applied`
        gives the inputs that acted since the last step, where they were not this controller's.
        """
        estimator, planner, supervisor = self.estimator, self.planner, self.supervisor
        if applied is not None and supervisor.overrule(applied):
            estimator.overruled()
        estimate = estimator.update(measured, time, held, supervisor.acting)
        if estimate is None:
            return supervisor.without_estimate(estimator.findings)
        wanted = planner.plan(estimate, reference or _NOTHING, supervisor.demanded)
        estimator.free_response = planner.optimiser.free_response
        return supervisor.command(wanted, estimate, estimator.findings)

    def release(self, reason: str) -> Command:
        """Take one period's step toward neutral, because no good state has come within the time-out."""
        self.estimator.coast(self.supervisor.acting, silent=True)
        return self.supervisor.coast(Event.SILENCE, reason, [])

    def configure(self, vehicle: Vehicle) -> None:
        """Change weights, horizon, dither and limits in flight. If this raises, nothing has changed."""
        self.prepare(vehicle)()

    def prepare(self, vehicle: Vehicle) -> Callable[[], None]:
        """Do the slow part of `configure`, which may run in another thread. Return the rest, to call between steps."""
        vehicle.require_limits()
        setup = self.planner.prepare(vehicle)

        def adopt() -> None:
            self.planner.adopt(setup)
            self.supervisor.configure(vehicle)
            self.vehicle = vehicle

        return adopt

    def reset(self) -> None:
        """Start afresh, with the inputs at neutral. This also ends a stop."""
        filtered, vehicle = self.tuning.observer, self.vehicle
        direct = not (filtered or self.model.memory.size or vehicle.delay_steps)  # the simplest that serves
        kind = AdaptingEstimator if vehicle.controller.adapt else DirectEstimator if direct else Estimator
        self.estimator = kind(self.model, vehicle, self._tangent, filtered)
        self.planner.reset()
        self.supervisor.reset()

    def active_limits(self) -> list[str]:
        """Name the limits that the current plan touches."""
        flying = self.planner.length and self.supervisor.modes.mode is Mode.ACTIVE
        return self.planner.optimiser.limits() if flying else []

    def changes(self) -> list[str]:
        """Say in words what `adapt` has found to differ from the model."""
        return self.estimator.changes()

    @property
    def tuning(self) -> Tuning:
        return self.planner.tuning

    @property
    def targets(self) -> Targets:
        return self.planner.targets
