"""The supervisor: it owns the mode, the alarms and the last command, and has the last word on the next."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle, names
from ..effects import in_effects, near_the_log
from ..estimation.estimate import Estimate, Findings
from ..excitation import Dither
from ..exploration.explorer import Explorer
from ..mpc.planner import Planner
from ..scales import LARGEST, dead_levels
from .health import Health
from .limits import Limits
from .modes import Event, Mode, Modes
from .progress import Progress

UNHEARD = "hears no commands, so the model is not judged"


@dataclass(slots=True)
class Command:
    """One step's answer. `inputs` is always finite and within the limits; `ok` says that it is a fresh plan's."""

    inputs: dict[str, float]
    ok: bool
    mode: Mode
    status: str  # the solver's, or why it did not run
    warnings: list[str]
    arrived: bool = False  # at the setpoints, or at the end of the path


class Supervisor:
    """`sent` is the last command, and `planned` is the same without its dither.

    `acting` and `demanded` are those two in the model's terms, for the estimator and the planner.
    """

    def __init__(self, model: KoopmanModel, vehicle: Vehicle, planner: Planner) -> None:
        self._model, self._planner, self._names = model, planner, names(vehicle.controlled)
        self._curves = model.curves.among([signal.controlled for signal in vehicle.inputs]) or None
        self.sent = self.planned = [signal.rest for signal in vehicle.controlled]
        self.modes, self._stop_cause = Modes(vehicle.patience), ""
        self.health = Health(model, in_effects(model, vehicle), planner.tuning)
        self._progress = Progress(model, vehicle, planner.tuning)
        self._alarms: dict[str, str] = {}
        self._dither: Dither | None = None
        self.explorer: Explorer | None = None
        self.unheard = 0
        self.configure(vehicle)

    def configure(self, vehicle: Vehicle) -> None:
        """Take new limits, once the planner has. The mode, the alarms and their evidence stay."""
        tuning = self._planner.tuning
        self._vehicle, self._limits = vehicle, Limits(flown := near_the_log(self._model, vehicle))
        self._own_limits = Limits(vehicle)  # which exploring may use, since it is what widens the recorded range
        levels = dead_levels(vehicle)
        self._idle: list[float] = (self._curves.demand(levels) if self._curves else levels).tolist()
        self.health.configure(in_effects(self._model, vehicle), tuning)
        self._progress.configure(flown, tuning)
        self._dither = (self._dither or Dither(vehicle, tuning.response)) if vehicle.controller.dither else None
        if self._dither:
            self._dither.configure(vehicle)
        self._keep(self.sent, self._limits.toward(self.planned, self.planned))

    def reset(self) -> None:
        """Start afresh, with the inputs at neutral."""
        self._keep(self._limits.neutral, self._limits.neutral)
        self.modes = Modes(self._vehicle.patience)
        self.unheard = 0  # steps for which it has not been known what commands acted
        self._forget_alarms()

    def stand_by(self, reason: str) -> Command:
        """Return the command for a step on which somebody else, or nobody, is in command."""
        self.modes.mode, self._stop_cause = Mode.STANDBY, reason
        return self.coast(Event.SILENCE, reason, [])

    def stop(self, reason: str) -> Command:
        """Return the command for a step that ends control."""
        self._stop_cause = reason
        return self.coast(Event.ALARM, reason, [])

    def overrule(self, applied: Mapping[str, float]) -> bool:
        """Take the inputs that acted in place of the last command. Say whether that may not have been applied."""
        inputs = [float(applied.get(name, last)) for name, last in zip(self._names, self.sent, strict=True)]
        differs = not np.allclose(inputs, self.sent, 1e-12, 1e-15)
        if differs and all(abs(value) < LARGEST for value in inputs):
            self._keep(inputs, self._limits.toward(inputs, inputs))
        return differs or not applied

    def command(self, wanted: list[float] | None, estimate: Estimate, findings: Findings, adrift: bool) -> Command:
        """Return the command for a step that has an estimate. `wanted` is None if the solve failed."""
        warnings, limits = self._planner.targets.warnings, self._limits
        if adrift and wanted is not None:  # the loop is open, so its errors say nothing of it
            self._progress.reset()
            wanted = self._idle
        if estimate.afresh or self.unheard > self._vehicle.patience:
            self._forget_alarms()
            warnings += [UNHEARD] * (self.unheard > self._vehicle.patience)
        if estimate.miss is not None and not self.unheard:
            self._watch(estimate, estimate.miss)
        if self.explorer:
            warnings += self._explore(self.explorer, estimate, findings)
        if findings.warnings or self._alarms:
            warnings += [*findings.warnings, *self._alarms.values()]
            if self._must_stop(findings.alarms | self._alarms):
                return self.coast(Event.ALARM, "", warnings)
        if wanted is None:
            return self.coast(Event.SOLVE_FAILED, self._planner.program.solver.status, warnings)
        if not self.modes.solved():
            return self.coast(Event.ALARM, "", warnings)
        if self.health.let_go:
            self._keep(*[limits.toward(limits.neutral, self.sent)] * 2)
        elif self.explorer and self.explorer.running:
            planned = limits.toward(self._commands_for(wanted), self.planned)
            self._keep(self._own_limits.toward(self.explorer.add(planned), self.sent), planned)
        elif self._dither or self._curves or self._planner.spare.limits:
            planned = limits.toward(self._commands_for(wanted), self.planned)
            self._keep(limits.toward(self._dither.add(planned) if self._dither else planned, self.sent), planned)
        else:
            self.planned = self.sent = self.acting = self.demanded = limits.toward(wanted, self.sent)
        return Command(dict(zip(self._names, self.sent)), True, self.modes.mode, "solved", warnings)  # noqa: B905

    def without_estimate(self, findings: Findings) -> Command:
        """Return the command for a step whose state was refused."""
        event = Event.ALARM if self._must_stop(findings.alarms) else Event.BAD_STATE
        return self.coast(event, findings.fault, [*findings.warnings])

    def coast(self, event: Event, status: str, warnings: list[str]) -> Command:
        """Return the command for a step that has no new plan: the rest of the last, or a step toward neutral."""
        mode = self.modes.handle(event, self._planner.length)
        if self.explorer and mode is not Mode.FALLBACK:
            self.explorer.pause()
        wanted = self._limits.neutral
        if mode is Mode.FALLBACK:
            wanted = self._commands_for(self._planner.inputs_after(self.modes.plan_age))
        self._keep(*[self._limits.toward(wanted, self.sent)] * 2)
        status = self._stop_cause if mode in (Mode.STOPPED, Mode.STANDBY) else status
        return Command(dict(zip(self._names, self.sent, strict=True)), False, mode, status, warnings)

    def _commands_for(self, demands: list[float]) -> list[float]:
        commands = self._curves.command(demands).tolist() if self._curves else demands
        spare = self._planner.spare.commands
        return [spare.get(index, command) for index, command in enumerate(commands)]

    def _keep(self, sent: list[float], planned: list[float]) -> None:
        self.sent, self.planned = self.acting, self.demanded = sent, planned
        if self._curves:
            self.acting, self.demanded = self._curves.effect(sent).tolist(), self._curves.demand(planned).tolist()

    def _watch(self, estimate: Estimate, miss: Array) -> None:
        self.health.watch(estimate, miss, self.acting)
        # Between a slow sensor's samples the estimate drifts and is set back, which is no swing of the vehicle's.
        self._progress.watch(
            estimate.state if estimate.held else estimate.augmented, self._planner.targets.setpoints, self.sent
        )
        self._alarms = self.health.alarms | self._progress.alarms
        if self.health.pushed:
            self._alarms["outside_force"] = self._describe_force(self.health.pushed)
        if failure := self._planner.tuning.failure:
            self._alarms["tuning"] = failure

    def _explore(self, explorer: Explorer, estimate: Estimate, findings: Findings) -> list[str]:
        """Return the warnings. Any alarm ends exploring, but for the two that it is there to learn from."""
        if explorer.running:
            self._alarms.pop("outside_data", None)
            self._alarms.pop("outside_force", None)
            explorer.failure = next(iter([*findings.alarms.values(), *self._alarms.values()]), "")
            explorer.watch(estimate.augmented, self._planner.targets.setpoints, self.health.strain)
        if explorer.stepping:
            self._progress.reset()
        return [f"exploring has stopped: {explorer.failure}"] if explorer.failure else []

    def _describe_force(self, state: str) -> str:
        if self._progress.at_a_limit:
            return "an outside force is stronger than the thrusters"
        return f"an outside force is acting on {state}"

    def _forget_alarms(self) -> None:
        self.health.reset()
        self._progress.reset()
        self._alarms = {}

    def _must_stop(self, alarms: dict[str, str]) -> bool:
        causes = [text for alarm, text in alarms.items() if alarm in self._vehicle.controller.stop_on]
        if causes and self.modes.mode is not Mode.STOPPED:
            self._stop_cause = causes[0]
        return bool(causes)
