"""The controller's /diagnostics, and its warnings in the log."""

import time
from collections.abc import Callable

from ...control.controller import PATH_ENDED, Controller
from ...control.supervision.modes import Mode
from ...control.supervision.supervisor import UNHEARD, Command
from ...koopman.verdict import recall
from ...messages.topics import Level
from ...terminal import gist
from ...vehicle import Vehicle
from ..loop import Loop
from ..port import Port
from .overheard import Overheard

INTERVAL = 0.5  # s
REPEAT = 10.0  # s before the same warning is logged again


class Diagnostics:
    """Publishes twice a second, and at once when the mode changes, an alarm begins or ends, or it arrives."""

    def __init__(self, port: Port, controller: Controller, loop: Loop, overheard: Overheard | None) -> None:
        self._port, self._controller, self._loop, self._overheard = port, controller, loop, overheard
        self._report = port.reporter()
        port.timer(INTERVAL, self._publish)
        self._command = Command({}, False, Mode.WAITING, "no state yet", [])
        self._step_time = self._slowest = 0.0
        self._steps = self._overruns = 0
        self._logged: dict[str, float] = {}
        self._ready: bool | None = None
        self._verdict = ""
        self._ended: object = None  # the guidance whose end has been logged
        self._judged: Vehicle | None = None
        self.as_judged: Callable[[Vehicle], Vehicle] = lambda vehicle: vehicle
        self._recall_verdict()

    def note(self, command: Command, duration: float | None) -> None:
        """Take one period's command, and the time that its step took if there was one."""
        changed = command.mode is not self._command.mode or command.mode is Mode.STANDBY
        before, self._command = self._command, command
        news = changed or command.arrived != before.arrived or len(command.warnings) != len(before.warnings)
        if duration is not None:
            self._step_time, self._slowest, self._steps = duration, max(duration, self._slowest), self._steps + 1
            self._overruns += duration > self._controller.vehicle.period
        for warning in command.warnings:
            if not warning.startswith(PATH_ENDED):
                self._log(warning)
            elif self._controller.guidance is not self._ended:
                self._ended = self._controller.guidance
                self._port.log.info(warning)
        if changed:
            if command.mode is Mode.STANDBY:
                self._port.log.info(f"{command.mode}: {command.status}")
            elif not command.ok:
                self._log(f"{command.mode}: {command.status}")
        if news:
            self._publish()

    def _recall_verdict(self) -> None:
        """A verdict is for the settings that were judged, so it goes with a change of them, and comes back."""
        if self._controller.vehicle is self._judged:
            return
        before, self._judged = self._verdict, self._controller.vehicle
        self._ready, self._verdict = recall(self._controller.model.provenance, self.as_judged(self._judged))
        if self._verdict != before and self._ready:
            self._port.log.info(f"verdict: {self._verdict}")
        elif self._verdict != before:
            self._port.log.warning(f"verdict: {self._verdict}")

    def _log(self, text: str, repeat: float = REPEAT) -> None:
        if (now := time.monotonic()) > self._logged.get(gist(text), -repeat) + repeat:
            self._logged[gist(text)] = now
            self._port.log.warning(text)

    def _publish(self) -> None:
        self._recall_verdict()
        command, loop, health = self._command, self._loop, self._controller.supervisor.health
        mode, problems, level = str(command.mode), list(command.warnings), Level.OK
        if not loop.active:
            mode, problems = "inactive", []
        elif not command.ok:
            problems = [command.status, *(loop.troubles() if command.mode is not Mode.FALLBACK else []), *problems]
        if self._overheard and UNHEARD in problems:
            problems += self._overheard.troubles()
        if loop.active and self._ready is False:
            problems.append("the model is not ready to fly")
        if len(problems) > (command.mode is Mode.STANDBY) + any(text.startswith(PATH_ENDED) for text in problems):
            failed = command.mode in (Mode.NEUTRAL, Mode.STOPPED)
            level = Level.ERROR if failed else Level.WARN
        guidance, explorer = self._controller.guidance, self._controller.supervisor.explorer
        changes, adapts = self._controller.changes(), self._controller.vehicle.controller.adapt
        for change in changes:
            self._log(f"adapting: {change}", 6 * REPEAT)
        values = {
            "mode": mode,
            "verdict": self._verdict,
            "shadow": str(bool(self._overheard)).lower(),
            "solver_status": self._controller.planner.program.solver.status,
            "steps": self._steps,
            "step_time": f"{self._step_time:.6f}",
            "slowest_step_time": f"{self._slowest:.6f}",
            "overruns": self._overruns,
            "state_age": f"{loop.state_age:.3f}",
            "rejected_states": loop.inbox.rejected,
            "wild_samples": self._controller.estimator.sensors.wild_samples,
            "prediction_error": f"{health.error:.3f}",
            "adaptation": "; ".join(changes) or ("no change found" if adapts else "off"),
            "active_limits": ", ".join(self._controller.active_limits()),
            "arrived": str(loop.active and command.arrived).lower(),
            "exploring": explorer.progress if explorer else "",
            "leg": guidance.leg if guidance else "",
            "distance_from_line": f"{guidance.distance:.3f}" if guidance and guidance.started else "",
        }
        self._report(level, "; ".join([mode, *problems]), {key: str(value) for key, value in values.items()})
