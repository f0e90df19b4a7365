"""BE-MPC with its observer and supervision: measurements in, one safe command out."""

import math
from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from ..arrays import Array
from ..koopman.model import KoopmanModel
from ..vehicle import Vehicle, names
from .excitation import Dither
from .health import Health
from .lifted import LiftedPlanner
from .limits import Limits
from .observer import Follower, Observer
from .planner import Planner
from .program import Program
from .relifted import ReliftedPlanner
from .supervisor import Event, Mode, Supervisor
from .tangent import Tangent
from .targets import LARGEST, Targets
from .tuning import sensor_noise, tune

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

    _observer: Follower | None
    _drift: Array | None  # the next state with no input, where the planner gave it
    _time: float | None
    _blind: int  # steps since the last good state
    _others: list[float]  # the inputs that are commanded elsewhere

    def __init__(
        self, model: KoopmanModel, vehicle: Vehicle, *, deadline: float | None = None, single_precision: bool = True
    ) -> None:
        model.check_against(vehicle)
        self.model, self._deadline, self._single_precision = model, deadline, single_precision
        self._measured, self._commanded = names(vehicle.measured), names(vehicle.controlled)
        self._count = len(vehicle.states)
        self._order = np.argsort(np.argsort([not one.controlled for one in vehicle.inputs], kind="stable")).tolist()
        self._patience = math.ceil(vehicle.timeout / vehicle.period - 1e-9)
        self._delay = round(vehicle.controller.delay / vehicle.period)
        self._noise, self._tangent = sensor_noise(model, vehicle), Tangent(model)
        self.targets, self.supervisor = Targets(vehicle), Supervisor(self._patience)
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
            planner = ReliftedPlanner(self.model, program, self._tangent, tuning.lead)
        self.vehicle, self.tuning, self.planner, self._limits = vehicle, tuning, planner, limits
        self.health = Health(self.model, vehicle, tuning.response)
        self.targets.configure(vehicle, tuning.reach, program.knots.ends - 1 + self._delay)
        self._dither = Dither(vehicle, tuning.response) if vehicle.controller.dither else None
        self._memoryless = not (tuning.observer or self.model.memory.size or self._delay)
        self._plan_length = self._unwatched = 0
        self._planned = limits.toward(self._planned, self._planned)

    def reset(self) -> None:
        """Start afresh, with the inputs at neutral. This also ends a stop."""
        self.supervisor = Supervisor(self._patience)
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

        `measured` has every state and every input that is not controlled. A `reference` entry is a number, or an
        array whose element i is for i + 1 periods from now. With `time`, the measurement's in seconds, gaps are
        bridged and disorder is caught. `held` names states that were not measured anew. `applied` gives the inputs
        that acted since the last step, where they were not this controller's.
        """
        if applied:
            self._overrule(applied)
        values, fault = self._read(measured)
        missed = 0
        if time is not None and not fault:
            missed, fault = self._keep_time(time)
        if fault:
            return self._coast(Event.BAD_STATE, fault)
        self._unwatched += 1
        estimate, health = self._observer, self.health
        watching = self._unwatched >= health.stride
        if estimate and self._memoryless and self._drift is not None and not (watching or held or self._blind):
            # With no memory the measurement is the core, and the planner's drift is all that the next step needs.
            core = values
            if self._others:
                core, self._others = values[: self._count], values[self._count :]
        else:
            estimate = self._estimate(values, missed, held)
            core = (self._look_ahead(estimate) if self._delay else estimate.core).tolist()
            if watching:
                self._unwatched = 0
                health.watch(values, estimate.miss)
        targets = self.targets.resolve(reference or _NOTHING, values, core)
        wanted = self.planner.solve(core, estimate.disturbance, targets, self._planned, self._others)
        self._drift = None if self._delay else self.planner.drift
        warnings = self.targets.warnings
        if health.alarms:
            warnings += health.alarms.values()
            for alarm in health.alarms.keys() & self.vehicle.controller.stop_on:
                if self.supervisor.mode is not Mode.STOPPED:
                    self._stop_cause = health.alarms[alarm]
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
        return self._coast(Event.SILENCE, reason)

    def active_limits(self) -> list[str]:
        """Name the limits that the current plan touches."""
        return self.planner.limits() if self._plan_length and self.supervisor.mode is Mode.ACTIVE else []

    def _forget(self) -> None:
        self._observer = self._drift = self._time = None
        self._blind, self._plan_length, self._others = 0, 0, []
        self._in_flight = deque([self._sent] * self._delay)
        self.targets.defaults.clear()
        self.health = Health(self.model, self.vehicle, self.tuning.response)

    def _read(self, measured: Mapping[str, float]) -> tuple[list[float], str]:
        values = []
        for name in self._measured:
            try:
                value = float(measured[name])
            except (KeyError, TypeError, ValueError, OverflowError):
                return [], f"state rejected: {name} is missing or not a number"
            if not -LARGEST < value < LARGEST:
                return [], f"state rejected: {name} is {value:g}"
            values.append(value)
        return values, ""

    def _keep_time(self, time: float) -> tuple[int, str]:
        """Return how many periods passed without a step, or why the state is refused."""
        elapsed = self.vehicle.period if self._time is None else time - self._time
        if not math.isfinite(time) or -self.vehicle.timeout <= elapsed <= 0:
            return 0, "state rejected: it is not newer than the last"
        if elapsed < 0:
            self._forget()
        self._time = time
        return max(0, int(min(max(elapsed / self.vehicle.period, 0), 1e6) - 0.75) - self._blind), ""

    def _overrule(self, applied: Mapping[str, float]) -> None:
        inputs = [float(applied.get(name, last)) for name, last in zip(self._commanded, self._sent, strict=True)]
        if all(abs(value) < LARGEST for value in inputs) and not np.allclose(inputs, self._sent, 1e-12, 1e-15):
            self._sent, self._planned = inputs, self._limits.toward(inputs, inputs)

    def _all_inputs(self, command: list[float]) -> list[float]:
        if not self._others:
            return command
        inputs = command + self._others
        return [inputs[index] for index in self._order]

    def _pass_period(self) -> None:
        """Move the estimate on by one period of the last command."""
        self._in_flight.append(self._sent)
        acting = self._in_flight.popleft()
        if self._observer is not None and self._blind <= self._patience:
            self._observer.advance(self._all_inputs(acting), self._drift)
        self._drift = None

    def _estimate(self, values: list[float], missed: int, held: Collection[str]) -> Follower:
        self._blind += missed
        for _ in range(1 + min(missed, self._patience + self._delay)):
            self._pass_period()
        state, self._others = np.array(values[: self._count]), values[self._count :]
        if self._observer is None:
            kind = Observer if self.tuning.observer else Follower
            self._observer = kind(self.model, self._tangent, self._noise, state, np.array(self._all_inputs(self._sent)))
        elif self._blind > self._patience:
            self._observer.restart(state, np.array(self._all_inputs(self._sent)))
        else:
            self._observer.correct(state, np.isin(self.model.state_names, list(held), invert=True) if held else None)
        self._blind = 0
        return self._observer

    def _look_ahead(self, estimate: Follower) -> Array:
        """Return the core at the moment that this step's command will begin to act."""
        tangent, core = self._tangent, estimate.core
        transition, constant = tangent.at(core)
        constant = constant + tangent.spread @ estimate.disturbance
        for command in self._in_flight:
            core = transition @ core + constant + tangent.drive @ self._all_inputs(command)
        return core

    def _coast(self, event: Event, reason: str) -> Command:
        self._blind += self._patience + 1 if event is Event.SILENCE and self._blind <= self._patience else 1
        self._pass_period()
        return self._answer(event, reason, [])

    def _answer(self, event: Event, status: str, warnings: list[str]) -> Command:
        """Return the command for a step that has no new plan."""
        mode, wanted = self.supervisor.handle(event, self._plan_length), self._limits.neutral
        if mode is Mode.FALLBACK:
            ahead = np.array([self.supervisor.plan_age])
            wanted = (self.planner.program.knots.blend(ahead)[0] @ self.planner.inputs()).tolist()
        self._planned = self._sent = self._limits.toward(wanted, self._sent)
        status = self._stop_cause if mode is Mode.STOPPED else status
        return Command(dict(zip(self._commanded, self._sent, strict=True)), False, mode, status, warnings)
