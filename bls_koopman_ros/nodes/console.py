"""The terminal of `bls-koopman fly`: one line of status, and after a shadow flight, a summary."""

import math
import shutil
import sys
import time

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from sensor_msgs.msg import JointState

from ..reports.shadow import ShadowSummary
from ..terminal import never_wait_for, printable, tell
from ..vehicle import Vehicle
from .common.runtime.parameters import file_setting, setting
from .common.topics.graph import LATCHED, Message, wall_timer
from .common.topics.links import Inbound

REDRAW, REPRINT = 0.25, 2.0  # s between lines on a terminal, and in a file


class ConsoleNode(Node):
    """Shows the mode, each tracked signal beside its setpoint, and any alarm. It needs the parameter vehicle."""

    def __init__(self) -> None:
        super().__init__("console")
        self._vehicle = vehicle = Vehicle.load(file_setting(self, "vehicle", "the vehicle file (.yaml)"))
        self._summary = ShadowSummary(vehicle) if setting(self, "shadow", False, "compare with the pilot") else None
        self._tracked = [state for state in vehicle.states if state.name in vehicle.controller.track]
        self._values, self._setpoints, self._status = dict[str, float](), dict[str, float](), dict[str, str]()
        self._problems: list[str] = []
        self._states = Inbound(self, self._tracked, self._on_state)
        if self._summary:
            self._applied = Inbound(self, vehicle.as_applied.controlled, self._on_applied)
            self._shadowed = Inbound(self, vehicle.controlled, self._on_shadow, "shadow")
        self.create_subscription(JointState, "active_setpoint", self._on_setpoints, LATCHED)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)
        self._terminal, self._shown, self._printed = sys.stdout.isatty(), "", -math.inf
        never_wait_for(1)
        wall_timer(self, REDRAW, self._show)

    def finish(self) -> None:
        tell("\x1b[K" * self._terminal + (self._summary.text() if self._summary else ""), sys.stdout)

    def _on_state(self, topic: str, values: list[float | None], message: Message) -> None:
        self._values |= self._states.named(topic, values)

    def _on_applied(self, topic: str, values: list[float | None], message: Message) -> None:
        if self._summary:
            self._summary.applied |= self._applied.named(topic, values)

    def _on_shadow(self, topic: str, values: list[float | None], message: Message) -> None:
        if self._summary:
            self._summary.add(self._shadowed.named(topic, values), self._status, self._problems)

    def _on_setpoints(self, message: JointState) -> None:
        self._setpoints = dict(zip(message.name, message.position, strict=False))

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in (status for status in message.status if status.hardware_id == self.get_namespace()):
            self._status |= (values := {pair.key: pair.value for pair in status.values})
            if "verdict" in values:
                self._problems = [] if values["mode"] == "standby" else status.message.split("; ")[1:]

    def _show(self) -> None:
        status, now = self._status, time.monotonic()
        flying = status.get("mode", "standby") != "standby"
        modes = [
            status.get("flight_mode", ""),
            "disarmed" * (status.get("armed") == "false"),
            status.get("mode", "starting"),
        ]
        head, parts = " ".join(filter(None, [*modes, "(shadow)" * bool(self._summary)])), []
        for state in self._tracked:
            aim = f" -> {self._setpoints[state.name]:.2f}" if flying and state.name in self._setpoints else ""
            parts.append(f"{state.name} {self._values.get(state.name, math.nan):.2f}{aim} {state.unit}".strip())
        if flying and status.get("distance_from_line"):
            parts.append(f"leg {status['leg']}, {float(status['distance_from_line']):.1f} m off")
        parts += [f"exploring: {status['exploring']}"] if status.get("exploring") else []
        parts += ["arrived"] * (status.get("arrived") == "true")
        problems = list(filter(None, [status.get("obstacle"), *self._problems]))
        line = printable(" | ".join([head, *parts, *problems]))
        if self._terminal:  # the cursor goes back, so that the other nodes' lines write over this one
            tell(f"\x1b[K{line[: shutil.get_terminal_size().columns - 1]}", sys.stdout, "\r")
        elif (gist := f"{head} {len(parts)} {len(problems)}") != self._shown or now > self._printed + REPRINT:
            self._shown, self._printed = gist, now
            tell(line, sys.stdout)
