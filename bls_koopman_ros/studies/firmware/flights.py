"""Flights on the firmware, through the MAVLink driver, with the simulator paused while the controller computes."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...ardupilot.driver import Driver
from ...ardupilot.handover import Phase
from ...ardupilot.link import Link
from ...ardupilot.telemetry import State
from ...ardupilot.transports import Chunk, Transport, open_transport
from ...arrays import Array
from ...control.controller import Controller
from ...recordings.series import Log, Series
from ...vehicle import Vehicle, names
from ...vehicle.autopilots import STATES
from .piloting import steer, stock_mode
from .sitl import DRIVER, Sitl

SPEED = 30.0  # times real time, at the most
Reference = Callable[[float], Mapping[str, float]]


class Faulty(Transport):
    """Loses a share of the frames each way. With `late`, what is sent takes a period, as in a slow round trip."""

    def __init__(self, inner: Transport) -> None:
        self._inner, self._rng, self._held = inner, np.random.default_rng(0), deque[bytes]()
        self.loss, self.late = 0.0, False

    def loses(self) -> bool:
        return bool(self._rng.random() < self.loss)

    def deliver(self) -> None:
        while self._held:
            self._inner.write(self._held.popleft(), None)

    def read(self) -> list[Chunk]:
        return self._inner.read()

    def write(self, data: bytes, peer: Any) -> None:
        self._held.extend([data] * (not self.loses()))
        if not self.late:
            self.deliver()

    def fileno(self) -> int:
        return self._inner.fileno()

    def drop(self) -> None:
        self._inner.drop()


class FaultyLink(Link):
    transport: Faulty

    def receive(self, now: float) -> Any:
        return (message for message in super().receive(now) if not self.transport.loses())


@dataclass
class Track:
    """A flight, in the autopilot's own estimate: each step's time, states, setpoints and what acted."""

    times: list[float] = field(default_factory=list)
    rows: list[dict[str, float]] = field(default_factory=list)
    setpoints: list[Mapping[str, float]] = field(default_factory=list)
    alarms: set[str] = field(default_factory=set)

    def column(self, name: str) -> Array:
        return np.array([row.get(name, math.nan) for row in self.rows])


class Bench:
    """The driver on a simulator's second port. It follows every flight, whoever has the vehicle."""

    def __init__(self, sitl: Sitl, vehicle: Vehicle) -> None:
        self.sitl, self.link = sitl, FaultyLink(Faulty(open_transport(DRIVER)))
        self.driver, self._states = Driver(self.link, vehicle), deque[State](maxlen=1)
        self._applied: list[tuple[float, dict[str, float]]] = [(-math.inf, {})]
        self.driver.on_state, self.driver.on_applied = self._states.append, lambda *sample: self._applied.append(sample)
        self.news: list[str] = []
        self.driver.on_news = lambda text, warns: self.news.extend([text] * warns)
        while self.driver.obstacle(sitl.time):
            sitl.move_sticks({})
            sitl.wait(lambda: self._poll() or sitl.poll(), self.link)

    def fly_stock(self, reference: Reference, duration: float, mode: str = "") -> Track:
        """Fly in the autopilot's own mode for these setpoints, or else leave it to itself in `mode`."""
        self.sitl.set_mode(mode or stock_mode(reference(0)))
        track, sent = Track(), None
        for time, measured in self._steps(duration):
            self.sitl.move_sticks({})
            if not mode and (
                reference(time) != sent or "north" not in reference(time)
            ):  # each new position starts a path
                steer(self.sitl, sent := reference(time))
            self._note(track, time, measured, reference(time))
        return track

    def fly(self, controller: Controller, reference: Reference, duration: float) -> Track:
        """Hand the vehicle to a controller, as a pilot would. A handover back is an alarm."""
        track, sitl = Track(), self.sitl
        self.news.clear()
        for _ in self._steps(0.7):  # the joystick has stopped
            pass
        sitl.set_mode("MANUAL")
        for _ in self._steps(5):
            if self.driver.engaged:
                break
        controller.reset()
        for time, measured in self._steps(duration):
            command = controller.step(measured, reference(time), time=time)
            self.driver.command(command.inputs, sitl.time)
            if str(command.mode) in ("stopped", "neutral"):
                self.driver.handover.hand_back(command.status, sitl.time)
            track.alarms.update(command.warnings)
            self._note(track, time, measured, reference(time))
        track.alarms.update(self.news or ["not engaged"] * (self.driver.handover.phase is not Phase.ENGAGED))
        return track

    def log_of(self, track: Track, vehicle: Vehicle) -> Log:
        """Return what the bag of a flight would hold: the driver's states, and its reports of what acted."""
        states = {name: Series(name, track.column("clock"), track.column(name)) for name in names(vehicle.states)}
        times, rows = zip(*self._applied[1:], strict=True)
        inputs = {name: Series(name, np.array(times), np.array([row[name] for row in rows])) for name in rows[0]}
        return Log("the flight", states | inputs, flown=True)

    def _poll(self) -> bool:
        self.driver.poll(self.sitl.time)
        return bool(self._states and self._states.pop())

    def _steps(self, duration: float) -> Any:
        """Yield each state. The simulator is paused whenever this process works, so that its load adds no delay."""

        def arrived() -> bool:
            self.sitl.pause(True)
            self.driver.poll(self.sitl.time)
            if not (self._states or (self.sitl.poll() and self._states)):
                self.sitl.pause(False)
            return bool(self._states)

        began = None
        while True:
            self.sitl.wait(arrived, self.link)
            state = self._states.pop()
            self.link.transport.deliver()
            began = began or state.time
            if state.time - began >= duration - 1e-6:
                self.sitl.pause(False)
                return
            yield round(state.time - began, 3), dict(zip(STATES, state.motion, strict=True), clock=state.time)
            self.sitl.poll()

    def _note(self, track: Track, time: float, measured: dict[str, float], setpoints: Mapping[str, float]) -> None:
        energy = self.sitl.physics.energy if self.sitl.physics else 0
        track.times.append(time)
        track.rows.append(measured | self._applied[-1][1] | {"energy": energy})
        track.setpoints.append(setpoints)
