"""A gamepad in a flight: its sticks become setpoints, and the driver hears whether the pilot still has it."""

import math
import time
from collections.abc import Callable
from contextlib import suppress

from ...control.controller import Controller
from ...errors import InputError
from ...messages.topics import Level, Message
from ...vehicle import State
from ...vehicle.autopilots import STATES, completed
from ..port import Port, named
from .console import Console
from .gamepad import Gamepad, Sticks
from .sticks import Helm

POLL = 0.02  # s; a tap of the button lasts longer
REPORT = 0.25  # s between the reports that show the driver that the gamepad is being read
INSIST = 0.6  # s for which a tap or a loose plug is reported, in case a report is lost


class Piloting:
    """`setpoint` gives what is being flown to, and `ask` sends a new one."""

    def __init__(
        self,
        port: Port,
        controller: Controller,
        gamepad: Gamepad,
        console: Console,
        setpoint: Callable[[str], float],
        ask: Callable[[str, float], None],
    ) -> None:
        self._gamepad, self._console, self._ask, self._helm = gamepad, console, ask, Helm(controller, setpoint)
        self._sticks, self._objection, self._objected, self._reported = Sticks(), "", -math.inf, -math.inf
        self._motion = [completed(State(name), str(controller.vehicle.autopilot)) for name in STATES]
        self._report = port.reporter()
        port.inlet(self._motion, self._on_motion)
        port.timer(POLL, self._poll)

    def _poll(self) -> None:
        sticks, now, before = self._gamepad.read(), time.monotonic(), self._objection
        if sticks is None or sticks.hand_back:
            self._objection = "the gamepad's button is pressed" if sticks else "the gamepad is unplugged"
            self._objected = now
        elif now > self._objected + INSIST:
            self._objection = ""
        self._sticks = sticks if sticks and not self._objection else Sticks()
        if self._objection != before or now > self._reported + REPORT:
            level, self._reported = Level.WARN if self._objection else Level.OK, now
            self._report(level, self._objection or "the gamepad is being read", {"gamepad": self._objection})

    def _on_motion(self, topic: str, values: list[float | None], message: Message) -> None:
        if self._console.flying and self._console.setpoints:
            changes = self._helm.steer(self._sticks, named(self._motion, topic, values))
        else:
            changes = self._helm.let_go()
        for name, value in changes.items():
            with suppress(InputError):  # a stick that is held takes a setpoint no further than it may go
                self._ask(name, value)
