"""The status line, and after a shadow flight, a summary."""

import math
import time

from ...messages import topics
from ...messages.topics import Message, Stamped, Status
from ...reports.shadow import ShadowSummary
from ...vehicle import Vehicle
from ..port import Port, named
from .screen import Screen

REDRAW, REPRINT = 0.25, 2.0  # s between lines on a terminal, and in a file


class Console:
    """Follows a flight. `values` has the tracked signals, and `setpoints` what is being flown to, while it is."""

    def __init__(self, port: Port, vehicle: Vehicle, screen: Screen, shadow: bool) -> None:
        self._vehicle, self._screen, self._summary = vehicle, screen, ShadowSummary(vehicle) if shadow else None
        self._tracked = [state for state in vehicle.states if state.name in vehicle.controller.track]
        self.values, self.setpoints, self.status = dict[str, float](), dict[str, float](), dict[str, str]()
        self._problems: list[str] = []
        port.inlet(self._tracked, self._on_state)
        if shadow:
            port.inlet(vehicle.as_applied.controlled, self._on_applied)
            port.inlet(vehicle.controlled, self._on_shadow, "shadow")
        port.subscribe(topics.ACTIVE_SETPOINT, self._on_setpoints)
        port.follow_reports(self._on_status)
        self._shown, self._printed = "", -math.inf
        port.timer(REDRAW, self._show)

    @property
    def flying(self) -> bool:
        return self.status.get("mode", "standby") != "standby"

    def summary(self) -> str:
        return self._summary.text() if self._summary else ""

    def _on_state(self, topic: str, values: list[float | None], message: Message) -> None:
        self.values |= named(self._tracked, topic, values)

    def _on_applied(self, topic: str, values: list[float | None], message: Message) -> None:
        if self._summary:
            self._summary.applied |= named(self._vehicle.as_applied.controlled, topic, values)

    def _on_shadow(self, topic: str, values: list[float | None], message: Message) -> None:
        if self._summary:
            self._summary.add(named(self._vehicle.controlled, topic, values), self.status, self._problems)

    def _on_setpoints(self, setpoints: Stamped) -> None:
        self.setpoints = dict(setpoints.values)

    def _on_status(self, status: Status) -> None:
        flew = self.flying
        self.status |= status.values
        if "verdict" in status.values:
            self._problems = status.message.split("; ")[1:] if self.flying else []
        if flew and not self.flying:
            self.setpoints = {}

    def _show(self) -> None:
        status, now, setpoints = self.status, time.monotonic(), self.setpoints if self.flying else {}
        modes = [
            status.get("flight_mode", ""),
            "disarmed" * (status.get("armed") == "false"),
            status.get("mode", "starting"),
        ]
        head, parts = " ".join(filter(None, [*modes, "(shadow)" * bool(self._summary)])), []
        for state in self._tracked:
            aim = f" -> {setpoints[state.name]:.2f}" if state.name in setpoints else ""
            parts.append(f"{state.name} {self.values.get(state.name, math.nan):.2f}{aim} {state.unit}".strip())
        driven = [one for one in self._vehicle.controlled if setpoints.get(one.name, one.rest) != one.rest]
        parts += [f"{one.name} {setpoints[one.name]:.2f}" for one in driven]
        if self.flying and status.get("distance_from_line"):
            parts.append(f"leg {status['leg']}, {float(status['distance_from_line']):.1f} m off")
        parts += [f"exploring: {status['exploring']}"] if status.get("exploring") else []
        parts += ["arrived"] * (status.get("arrived") == "true")
        problems = list(filter(None, [status.get("obstacle"), *self._problems]))
        gist = f"{head} {len(parts)} {len(problems)}"
        if self._screen.is_terminal or gist != self._shown or now > self._printed + REPRINT:
            self._shown, self._printed = gist, now
            self._screen.show(" | ".join([head, *parts, *problems]))
