"""The controller's setpoints: those that it starts with, and those that come by topic."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from ...control.controller import Controller
from ...control.guidance.schedule import Schedule
from ...errors import InputError
from ...messages import topics
from ...messages.topics import Stamped, Trajectory
from ...vehicle import MAX_DELAY_STEPS
from ..asking import require_meant
from ..port import Port

QUIET = 1.0  # s after a refusal in which no other is logged


class Setpoints:
    """Listens on setpoint/<name> and reference, and says on active_setpoint what is being flown to."""

    def __init__(self, port: Port, controller: Controller, initial: dict[str, float]) -> None:
        self._port, self._controller, self.schedule = port, controller, Schedule(controller.vehicle)
        self.schedule.check = partial(require_meant, controller)
        self.schedule.set_all(initial)
        port.subscribe(topics.REFERENCE, self._on_trajectory)
        for name in topics.settable(controller.vehicle):
            port.subscribe(topics.setpoint(name), partial(self._on_value, name))
        self._publish = port.publisher(topics.ACTIVE_SETPOINT)
        self._announced: dict[str, float] = {}
        self._trajectories: list[Trajectory] = []
        self._refused = -math.inf

    def at(self, time: float) -> dict[str, Any]:
        """Return the reference for the step at `time`, which is on the states' clock."""
        while self._trajectories:
            (stamp, names, seconds, rows), now = self._trajectories.pop(0), self._port.now_ns()
            times = [time + ((stamp or now) - now) / 1e9 + later for later in seconds]
            self._try(partial(self.schedule.follow, names, times, rows, time, self._controller.targets.setpoints))
        return self.schedule.at(time, self._controller.tuning.horizon + MAX_DELAY_STEPS)

    def announce(self, stamp: int) -> None:
        """Publish the setpoints when they change, so that a recording can be replayed exactly."""
        spare = self._controller.spare
        returned = {name: home for name, home in spare.homes.items() if name in self._announced}
        setpoints = self._controller.targets.setpoints | returned | spare.given
        if setpoints != self._announced:
            self._announced = setpoints
            self._publish(Stamped(stamp, setpoints))

    def stop_driving(self) -> None:
        """Forget the spare inputs' values. Control that comes back must not drive off by itself."""
        for name, home in self._controller.spare.homes.items():
            if self.schedule.constant(name) not in (None, home):
                self._port.log.info(f"{name}={self.schedule.constant(name):g} has ended, as control has")
        self.schedule.drop(self._controller.spare.homes)
        self._announced = dict.fromkeys(self._announced, math.nan)  # so that the next flight's are announced

    def _on_value(self, name: str, value: float) -> None:
        self._try(partial(self.schedule.set, name, value))

    def _on_trajectory(self, trajectory: Trajectory) -> None:
        self._trajectories = [*self._trajectories[-9:], trajectory]

    def _try(self, change: Callable[[], None]) -> None:
        try:
            change()
        except InputError as error:
            if time.monotonic() > self._refused + QUIET:
                self._refused = time.monotonic()
                self._port.log.warning(str(error))
