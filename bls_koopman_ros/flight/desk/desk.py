"""The pilot's desk: it shows the flight, and turns typed lines and a gamepad's sticks into setpoints."""

import math
import re
import time

from ...arrays import wrap
from ...control.controller import Controller
from ...errors import InputError
from ...messages import topics
from ...units import Degrees, without_degrees
from ..asking import in_si_units, require_meant, require_settable
from ..port import Port
from .console import Console
from .gamepad import Gamepad
from .keyboard import Keyboard
from .piloting import Piloting
from .screen import Screen

POLL = 0.03  # s between looks at the keyboard
ON_ITS_WAY = 1.0  # s within which the controller says that it has taken a setpoint


class Desk:
    """`controller` is a twin of the one that flies. It judges what is asked, and is never stepped."""

    def __init__(
        self,
        port: Port,
        controller: Controller,
        setpoints: dict[str, float],
        screen: Screen,
        shadow: bool,
        gamepad: Gamepad | None,
    ) -> None:
        vehicle, self._controller, self._screen = controller.vehicle, controller, screen
        self.console, self._flying = Console(port, vehicle, screen, shadow), False
        self._publishers = {name: port.publisher(topics.setpoint(name)) for name in topics.settable(vehicle)}
        self._asked = {name: (value, -math.inf) for name, value in setpoints.items()}  # and when
        self._keyboard, self._lines = Keyboard(screen.echo if screen.is_terminal else None), list[str]()
        port.timer(POLL, self._poll)
        if gamepad:
            Piloting(port, controller, gamepad, self.console, self.setpoint, self.ask)

    def close(self) -> None:
        self._keyboard.close()

    def setpoint(self, name: str) -> float:
        """Return what is being flown to, or on standby what would be. It is NaN if that is not known."""
        console, (value, when) = self.console, self._asked.get(name, (None, -math.inf))
        if value is not None and (name not in console.setpoints or time.monotonic() < when + ON_ITS_WAY):
            return value
        return {**console.values, **self._controller.spare.homes, **console.setpoints}.get(name, math.nan)

    def ask(self, name: str, value: float) -> None:
        """Send a setpoint, or raise InputError."""
        require_meant(self._controller, name, value)
        self._asked[name] = value, time.monotonic()
        self._publishers[name](float(value))

    def _poll(self) -> None:
        if self._flying and not self.console.flying:  # the controller has dropped them too
            self._asked.clear()
        self._flying = self.console.flying
        self._lines = [*self._lines, *self._keyboard.lines()][-100:]
        while self._lines and "verdict" in self.console.status:  # before that, the controller would not hear
            try:
                name, value = self._understood(self._lines.pop(0))
                self.ask(name, value)
                self._screen.tell(f"setpoint {name}={value:g}")
            except InputError as error:
                self._screen.tell(str(error) if "refused" in str(error) else f"refused: {error}")

    def _understood(self, line: str) -> tuple[str, float]:
        plain, degrees = without_degrees(line)
        found = re.fullmatch(r"(\w+)\s*([-+:]?)=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?)", plain)
        if not found:
            raise InputError(f"'{line}' is not of the form NAME=NUMBER, NAME+=NUMBER or NAME-=NUMBER")
        name, sign, vehicle = found[1], {"+": 1, "-": -1}.get(found[2]), self._controller.vehicle
        require_settable(self._controller, name)
        value = in_si_units(vehicle, name, Degrees(found[3]) if degrees else float(found[3]))
        if not sign:
            return name, value
        if not math.isfinite(before := self.setpoint(name)):
            raise InputError(f"'{line}': {name} is not known yet. Give it a value, as in {name}=1")
        if not any(state.wraps for state in vehicle.states if state.name == name):
            return name, before + sign * value
        require_meant(self._controller, name, value)  # a turn of 90 was meant in degrees
        return name, wrap(before + sign * value)
