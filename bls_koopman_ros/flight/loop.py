"""The loop that the controller and the excitation share: answer each reading, and go to neutral on silence."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import TypeVar

from ..control.estimation.inbox import Inbox, Reading
from ..messages.fields import stamp_ns
from ..messages.topics import Message
from ..vehicle import Vehicle
from .engagement import Engagement
from .port import Port

RESEND = 0.15  # s of wall time, after which a simulator that repeats its state has missed the answer
SAME_CLOCK = 0.25  # s; half the age at which several of ros2_controllers drop a command
POLL = 0.0005  # s

Result = TypeVar("Result")


@dataclass(slots=True)
class _Answer:
    """The last command that answered a state. Stamps are in ns."""

    inputs: Mapping[str, float]
    stamp: int
    state_stamp: int | None
    wall_time: float


class Loop:
    """`answer` gives the inputs for a reading, and `release` those for a period with none.

    While `engage` is unmet neither is called, and nothing is sent.
    """

    def __init__(
        self,
        port: Port,
        vehicle: Vehicle,
        answer: Callable[[Reading], Mapping[str, float]],
        release: Callable[[], Mapping[str, float]],
        prefix: str = "",
        shadow: bool = False,
    ) -> None:
        vehicle.require_topics()
        vehicle.require_limits()
        self._port, self._vehicle, self._answer, self._release = port, vehicle, answer, release
        self._simulated = port.simulated
        # The system clock may step, and a timer on it would then sleep through the step.
        self.steady: Callable[[], float] = self.now if self._simulated else time.monotonic
        self._matching = shadow and bool(prefix)  # a player knows an answer by its stamp, whatever the bag's clocks
        self._by_receive = {signal.topic for signal in vehicle.measured if signal.clock == "receive"}
        self.inbox, self.active, self.silent = Inbox(vehicle, self._simulated), False, False
        self.inbox.on_clock_step = self._log_clock_step
        self.afterwards: Callable[[int], None] = lambda stamp: None  # runs once a command is on its way
        self.on_standby: Callable[[str], None] = lambda reason: None
        self.standby = ""  # why the loop is not in command
        self.measured: Mapping[str, float] = {}  # the latest good state
        self.messages: dict[str, Message] = {}
        self._good = self.steady()
        self._sent: _Answer | None = None
        self._lost: set[str] = set()  # the topics of optional states that have been logged as lost
        self._outbound = port.outlet(vehicle, prefix, shadow)
        self._inbound = port.inlet(vehicle.measured, self._receive, prefix)
        # A replay has only the states and the commands.
        interlocked = replace(vehicle, engage=()) if self._matching else vehicle
        self._engagement = Engagement(port, interlocked, self.steady, self._check_engagement)
        self._watchdog = port.timer(vehicle.period, self._watch, port.simulated)
        self._watchdog.cancel()
        port.timer(1.0, self._complain)
        # Discovery takes a second or so, and a simulator may be waiting for a recorder too.
        self._quiet_until = time.monotonic() + (8 if self._simulated else 2.5)
        self._repeat_at = 0.0  # when a lasting silence may be logged again

    @property
    def vehicle(self) -> Vehicle:
        return self._vehicle

    @vehicle.setter
    def vehicle(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._outbound.configure(vehicle)

    def now(self) -> float:
        return self._port.now_ns() / 1e9

    @property
    def state_age(self) -> float:
        return self.steady() - self._good

    def start(self) -> None:
        self.active, self.silent, self._good = True, False, self.steady()
        self._watchdog.restart(self.vehicle.timeout)
        self.standby = self._engagement.unmet(self.measured)
        if self.standby:
            self.on_standby(self.standby)

    def stop(self) -> None:
        """Send neutral at once, if in command: nothing will follow to ramp there."""
        if self.active:
            self.active = False
            self._watchdog.cancel()
            if not self.standby:
                self._send_neutral()
                time.sleep(0.1)  # for it to be delivered before the process may end

    def meanwhile(self, work: Callable[[], Result]) -> Result:
        """From within a callback, do some slow work in another thread, and go on answering states until it ends."""
        if self._simulated:  # time waits
            return work()
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(work)
            while not wait([future], POLL).done:
                self._inbound.poll()
                if self._watchdog.is_due():
                    self._watchdog.restart(self.vehicle.period)
                    self._watch()
        return future.result()

    def troubles(self) -> list[str]:
        """Name each topic that is silent or unusable, with the likely cause."""
        states = self.inbox.troubles(self.steady()).items()
        return [*(f"no good state on {self._explain(*trouble)}" for trouble in states), *self._engagement.troubles()]

    def _send_neutral(self) -> None:
        stamp = self._port.now_ns()
        if self._simulated and self._sent:  # time stands still, and a recording must not see it replace an answer
            stamp = max(stamp, self._sent.stamp + round(self.vehicle.period * 1e9))
        self._outbound.publish({signal.name: signal.rest for signal in self.vehicle.controlled}, stamp)

    def _check_engagement(self) -> None:
        """On losing command, send one neutral, so that a driver which holds its last command is left with that."""
        if not self.active:
            return
        before, self.standby = self.standby, self._engagement.unmet(self.measured)
        if self.standby and not before and self._sent:
            self._send_neutral()
        if self.standby and self.standby != before:
            self._sent = None
            self.on_standby(self.standby)

    def _explain(self, topic: str, problem: str) -> str:
        if problem in ("silent", "no message has arrived"):
            problem = f"it is silent: {self._inbound.cause(topic)}"
        return f"{self._inbound.name(topic)}: {problem}"

    def _receive(self, topic: str, values: list[float | None], message: Message) -> None:
        now_ns, stamp = self._port.now_ns(), stamp_ns(message)
        now, self.messages[topic] = now_ns / 1e9, message
        steady = now if self._simulated else self.steady()
        reading = self.inbox.offer(topic, values, None if stamp is None else stamp / 1e9, now, steady)
        if not self.active:
            return
        if reading and reading.good:
            self._good, self.measured = steady, reading.measured
            if self.silent:
                self.silent = False
                self._watchdog.restart(self.vehicle.timeout)
        if self._vehicle.engage:
            self._check_engagement()
        if self.standby:
            return
        if reading and not self.silent:
            inputs = self._answer(reading)
            self._sent = _Answer(inputs, self._command_stamp(topic, stamp, now_ns), stamp, time.monotonic())
            self._outbound.publish(inputs, self._sent.stamp)
            # Replay sets a recorded setpoint against the states by the clock that they were timed by.
            self.afterwards(stamp if stamp and topic not in self._by_receive else self._sent.stamp)
        elif self._sent and stamp and stamp == self._sent.state_stamp:
            self._answer_again(topic, self._sent, stamp, now_ns)

    def _command_stamp(self, topic: str, stamp: int | None, now_ns: int) -> int:
        """Return the state's stamp if it is on the port's clock, and else the port's time."""
        if stamp is None:
            return now_ns
        age = (now_ns - stamp) / 1e9
        if self._matching:
            matches = True
        elif self._simulated:  # a state may overtake its /clock message, even the first of all
            matches = not now_ns or -self.vehicle.timeout <= age <= SAME_CLOCK
        else:
            matches = abs(age) <= SAME_CLOCK and topic not in self._by_receive
        return stamp if matches else now_ns

    def _answer_again(self, topic: str, sent: _Answer, stamp: int, now_ns: int) -> None:
        """A lock-step simulator repeats its state until a command has that stamp."""
        if time.monotonic() <= sent.wall_time + RESEND:
            return
        if not (self._simulated or self._matching) and self._port.publishers("/clock"):
            self._matching = True
            self._port.log.warning(
                "a lock-step simulator is waiting, so commands now carry its stamps. Set use_sim_time:=true."
            )
        if self._simulated or self._matching:
            self._outbound.publish(sent.inputs, self._command_stamp(topic, stamp, now_ns))

    def _log_clock_step(self, topic: str, seconds: float) -> None:
        self._port.log.warning(
            f"the clock of {self._inbound.name(topic)} stepped "
            f"{'forward' if seconds > 0 else 'back'} by {abs(seconds):.2f} s; the reference and held values are kept"
        )

    def _watch(self) -> None:
        """Sleep until the time-out could next expire; once it has, tick every period."""
        steady = self.steady()
        if not 0 < self._good <= steady:  # simulated time has just begun, or gone back
            self._good = steady
        left = self._good + self.vehicle.timeout - steady
        if not self.silent:
            self.silent = left <= 0
            self._watchdog.restart(self.vehicle.period if self.silent else left)
        self._check_engagement()
        if self.silent and not self.standby:
            now_ns = self._port.now_ns()
            # Just before now, so that a lock-step simulator cannot take it for the answer to its next state.
            self._outbound.publish(self._release(), max(now_ns - 1, 0))
            self.afterwards(now_ns)

    def _complain(self) -> None:
        if not self.active or time.monotonic() <= self._quiet_until:
            return
        if self.silent or not self._sent:
            if time.monotonic() < self._repeat_at:
                return
            self._repeat_at = time.monotonic() + 5
            for line in self.troubles():
                self._port.log.warning(line)
            for name in self._outbound.unheard():
                self._port.log.warning(f"nothing listens to {name}. Check the driver, its QoS and remapping.")
            return
        lost = self.inbox.troubles(self.steady(), optional=True)
        for topic in lost.keys() - self._lost:
            self._port.log.warning(f"going on without an optional state on {self._explain(topic, lost[topic])}")
        self._lost = set(lost)
