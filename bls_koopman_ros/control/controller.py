"""BE-MPC: estimate, plan, supervise. Measurements in, one safe command out."""

from collections.abc import Callable, Collection, Iterable, Mapping
from os import PathLike
from typing import Any

from ..errors import InputError
from ..koopman.model import KoopmanModel
from ..koopman.tangent import tangent_for
from ..vehicle import Vehicle, names
from ..vehicle.autopilots import ARDUROVER
from .estimation.adaptation.estimator import AdaptingEstimator
from .estimation.estimator import DirectEstimator, Estimator
from .exploration.circling import RADIUS, Circling
from .exploration.explorer import Explorer
from .guidance import hovering
from .guidance.arrival import Arrival
from .guidance.guidance import Guidance
from .guidance.steering import Steering
from .guidance.waypoints import Waypoints
from .mpc.planner import Planner
from .mpc.spare import SpareInputs
from .mpc.targets import Targets
from .mpc.tuning.rules import Tuning
from .supervision.modes import Event, Mode
from .supervision.supervisor import Command, Supervisor

_NOTHING: Mapping[str, Any] = {}
_FLYING = (Mode.ACTIVE, Mode.FALLBACK)
PATH_ENDED = "the end of the path is reached"


class Controller:
    """Call `step` once a period."""

    estimator: Estimator

    def __init__(
        self, model: KoopmanModel, vehicle: Vehicle, *, deadline: float | None = None, single_precision: bool = True
    ) -> None:
        model.check_against(vehicle)
        vehicle.require_limits()
        self.model, self.vehicle, self._tangent = model, vehicle, tangent_for(model)
        self.planner = Planner(model, vehicle, self._tangent, deadline, single_precision)
        self.supervisor = Supervisor(model, vehicle, self.planner)
        self.guidance: Guidance | None = None
        self._arrival = Arrival(model, vehicle, self.tuning)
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
        is a number, or an array whose element i is for i + 1 periods from now. One that names a spare input holds it
        at that value. With `time`, the measurement's in seconds, gaps are bridged and disorder is caught. `held` names
        states that were not measured anew. `applied` gives the inputs that acted since the last step, where they were
        not this controller's. If it is empty, what acted is not known, and the model is not judged. An entry of
        `engage` counts if `measured` has its name.
        """
        for entry in self.vehicle.engage:
            if entry.name in measured and not entry.holds(measured[entry.name]):
                return self.stand_by(entry.unmet)
        if self.supervisor.modes.mode is Mode.STANDBY:
            self.reset()
        estimator, planner, supervisor = self.estimator, self.planner, self.supervisor
        if applied is not None or supervisor.unheard:
            self._note_applied(applied)
        estimate = estimator.update(measured, time, held, supervisor.acting)
        if estimate is None:
            return supervisor.without_estimate(estimator.findings)
        reference = reference or _NOTHING
        if guidance := self.guidance:
            if not guidance.started and (objection := guidance.objection(estimate)):
                return supervisor.stop(f"path refused: {objection}")
            reference = guidance.references(estimate, reference, self.tuning.horizon + self.vehicle.delay_steps)
        wanted = planner.plan(estimate, reference, supervisor.demanded)
        estimator.free_response = planner.optimiser.free_response
        command = supervisor.command(wanted, estimate, estimator.findings, bool(guidance and guidance.adrift))
        exploring = supervisor.explorer and supervisor.explorer.running
        if command.mode in _FLYING and not exploring and (guidance is None or guidance.closing):
            steered = guidance.steers if guidance else ()
            command.arrived = self._arrival.watch(estimate.augmented, reference, planner.targets.setpoints, steered)
        else:
            self._arrival.reset()
        if guidance and (command.arrived or guidance.ended):
            guidance.ended = True
            command.warnings.insert(0, f"{PATH_ENDED}; {guidance.holding}")
        return command

    def follow(
        self, points: Iterable[Mapping[str, float]] | Waypoints | None, *, speed: float = hovering.SPEED
    ) -> None:
        """Fly a path from its first point, in place of any before. If this raises, nothing has changed.

        Each point maps the plane's x and y, and any other tracked signals, to values. `step`'s reference still sets the
        rest. A vehicle that tracks x and y moves at `speed`, and any other steers. None ends the path where it is.
        """
        if points is None:
            if self.guidance:
                self.targets.keep_setpoints()
            self.guidance = None
        else:
            path = points if isinstance(points, Waypoints) else Waypoints.of(points, self.vehicle)
            if not 0 < speed < 1e6:
                raise InputError(f"path refused: a speed of {speed:g} is not positive and finite.")
            if self.vehicle.tracks_position:
                self.guidance = hovering.Hovering(path, self.model, self.vehicle, self.tuning, speed)
            else:
                self.guidance = Steering(path, self.model, self.vehicle, self.tuning)
        self.estimator.steered = self._steered()
        self._arrival.reset()

    def explore(self, seconds: float, radius: float = RADIUS) -> None:
        """Step one input at a time for some seconds of flight, once the vehicle is at rest at its setpoints.

        A craft that steers circles within `radius` of where it begins, and then stays there. Any path is ended.
        Zero seconds ends an exploring.
        """
        if not (0 <= seconds < 1e6 and 0 < radius < 1e6):
            raise InputError("explore: give a positive number of seconds, and a positive radius.")
        if not seconds:
            if running := self.supervisor.explorer:
                running.left = 0
            return
        explorer, plane = Explorer(self.model, self.vehicle, self.tuning, seconds, radius), self.vehicle.plane
        hovers = self.vehicle.tracks_position or self.model.coverage.tilts.any()
        if plane and plane.heading in self.vehicle.controller.track and not hovers:
            self.guidance = Circling(self.model, self.vehicle, self.tuning, explorer, radius)
        elif self.vehicle.autopilot == ARDUROVER:
            raise InputError(f"{self.vehicle.source}: a boat needs its position to explore. Draft it with a fix.")
        else:
            self.follow(None)
        self.supervisor.explorer, self.estimator.steered = explorer, self._steered()

    def release(self, reason: str) -> Command:
        """Take one period's step toward neutral, because no good state has come within the time-out."""
        self.estimator.coast(self.supervisor.acting, silent=True)
        return self.supervisor.coast(Event.SILENCE, reason, [])

    def stand_by(self, reason: str) -> Command:
        """Give up command, and forget the flight. The next step that meets `engage` starts afresh."""
        if self.supervisor.modes.mode is not Mode.STANDBY:
            self.reset()
        return self.supervisor.stand_by(reason)

    def configure(self, vehicle: Vehicle) -> None:
        """Change settings and limits in flight. If this raises, nothing has changed.

        The estimate, the last plan, the alarms and their evidence carry over.
        """
        self.prepare(vehicle)()

    def prepare(self, vehicle: Vehicle) -> Callable[[], None]:
        """Do the slow part of `configure`, which may run in another thread. Return the rest, to call between steps."""
        self.model.check_against(vehicle)
        vehicle.require_limits()
        if names(vehicle.controlled) != names(self.vehicle.controlled):
            raise InputError(f"{vehicle.source}: 'controlled' cannot change in flight. Make a new controller.")
        setup = self.planner.prepare(vehicle)

        def adopt() -> None:
            self.planner.adopt(setup)
            self.supervisor.configure(vehicle)
            arrival, self._arrival = self._arrival, Arrival(self.model, vehicle, self.tuning)
            self._arrival.carry_on(arrival)
            self.vehicle, earlier = vehicle, self.estimator
            if self._estimator_kind() is type(earlier) and earlier.suits(vehicle, self.tuning.adaptation):
                earlier.configure(vehicle)
            else:
                self.estimator = self._new_estimator()
                self.estimator.take_over(earlier, self.supervisor.acting)

        return adopt

    def reset(self) -> None:
        """Start afresh, with the inputs at neutral. This also ends a stop. A path resumes from the start of its leg."""
        if self.guidance:
            self.guidance.rejoin()
        self.estimator = self._new_estimator()
        self.planner.reset()
        self.supervisor.reset()
        self._arrival.reset()

    def active_limits(self) -> list[str]:
        """Name the limits that the current plan touches."""
        flying = self.planner.length and self.supervisor.modes.mode is Mode.ACTIVE
        return self.planner.planned.limits() if flying else []

    def changes(self) -> list[str]:
        """Say in words what `adapt` has found to differ from the model."""
        return self.estimator.changes()

    @property
    def tuning(self) -> Tuning:
        return self.planner.tuning

    @property
    def spare(self) -> SpareInputs:
        return self.planner.spare

    @property
    def targets(self) -> Targets:
        return self.planner.targets

    def _note_applied(self, applied: Mapping[str, float] | None) -> None:
        supervisor, estimator = self.supervisor, self.estimator
        estimator.commands_known = applied is None or bool(applied)
        if estimator.commands_known and supervisor.unheard > self.vehicle.patience:
            estimator.coast(supervisor.acting, silent=True)  # the filter has been fed guesses, so it starts again
        supervisor.unheard = 0 if estimator.commands_known else supervisor.unheard + 1
        if applied is not None and supervisor.overrule(applied):
            estimator.overruled()

    def _estimator_kind(self) -> type[Estimator]:
        """Return the simplest estimator that serves."""
        direct = not (self.tuning.observer or self.model.memory.size or self.vehicle.delay_steps)
        return AdaptingEstimator if self.vehicle.controller.adapt else DirectEstimator if direct else Estimator

    def _new_estimator(self) -> Estimator:
        estimator = self._estimator_kind()(self.model, self.vehicle, self._tangent, self.tuning.adaptation)
        estimator.steered = self._steered()
        return estimator

    def _steered(self) -> set[str]:
        plane = self.vehicle.plane
        return {plane.x, plane.y} if plane and self.guidance else set()
