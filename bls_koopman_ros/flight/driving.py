"""The MAVLink driver as a part of a flight: ArduSub or ArduRover on one side, and topics on the other."""

import math
import time
from dataclasses import dataclass
from pathlib import Path

from ..ardupilot.driver import RIDE_OUT, Driver
from ..ardupilot.handover import BLIND, Phase
from ..ardupilot.link import Link, read_key
from ..ardupilot.telemetry import State
from ..ardupilot.transports import open_transport
from ..control.exploration.explorer import DONE
from ..control.supervision.modes import Mode
from ..geography import Origin
from ..messages import topics
from ..messages.topics import Level, Stamped, Status
from ..terminal import gist
from ..vehicle import Vehicle
from ..vehicle.autopilots import ODOMETRY, STATES
from .port import Port

POLL = 0.004  # s
REPORT = 0.25  # s between diagnostics, and between copies of `engaged`
ABSENT = 2.0  # s without the controller's diagnostics
UNREAD = 1.5  # s without word of a gamepad that was being read, whose last values must not run on
REMIND = 60.0  # s before the ground station gets the same warning again


@dataclass(frozen=True)
class Connection:
    """How the autopilot is reached."""

    link: str
    system_id: int = 255
    signing_key: Path | str | None = None

    def open(self) -> Link:
        secret = read_key(Path(self.signing_key).expanduser()) if self.signing_key else None
        return Link(open_transport(self.link), secret)


class Driving:
    """It engages only a controller that is fit to fly, unless by `force`, and hands back when that gives up."""

    def __init__(self, port: Port, vehicle: Vehicle, connection: Connection, shadow: bool, force: bool) -> None:
        self._port, self._shadow, self._force = port, shadow, force
        self._driver = driver = Driver(connection.open(), vehicle, connection.system_id, shadow)
        self._odometry, self._applied = port.publisher(topics.ODOMETRY), port.publisher(topics.APPLIED)
        self._engaged, self._round_trip = port.publisher(topics.ENGAGED), port.publisher(topics.ROUND_TRIP)
        self._origin, self._diagnostics = port.publisher(topics.ORIGIN), port.reporter()
        port.subscribe(topics.COMMAND, self._on_command)
        port.follow_reports(self._on_status)
        driver.on_state, driver.on_applied, driver.on_news = self._on_state, self._on_applied, self._on_news
        self._news, self._warns, self._waiting_for, self._reported = "", False, "", (False, "")
        self._objection, self._controller_heard = "", -math.inf
        self._gamepad, self._gamepad_heard = "", math.inf  # its reason to hand back
        self._origin_sent: Origin | None = None
        self._neutral: tuple[float, str] | None = None  # since when the controller has been at neutral, and why
        self._relayed, self._crowded, self._exploring = dict[str, float](), "", ""
        port.timer(POLL, self._poll)
        port.timer(REPORT, self._report)

    def finish(self) -> None:
        """Hand back, and wait a moment for the autopilot to say that it holds."""
        driver, began = self._driver, time.monotonic()
        driver.objection = "the driver is ending"
        driver.handover.hand_back("the program is ending", began)
        self._report()
        while driver.handover.phase is Phase.RETURNING and time.monotonic() < began + BLIND:
            driver.poll(time.monotonic())
            time.sleep(POLL)
        if driver.handover.phase is Phase.RETURNING:
            self._port.log.error("the autopilot has not confirmed its hold. Take over")
        self._report()
        self._engaged(False)
        driver.link.transport.close()

    def _poll(self) -> None:
        now = time.monotonic()
        heard = now - self._controller_heard < ABSENT
        gamepad = "the gamepad is not being read" if now > self._gamepad_heard + UNREAD else self._gamepad
        hindrance = self._crowded or gamepad
        self._driver.objection = hindrance or (self._objection if heard else "no controller is running")
        if hindrance:
            self._driver.handover.hand_back(hindrance, now)
        elif self._neutral and now > self._neutral[0] + RIDE_OUT:
            self._driver.handover.hand_back(self._neutral[1], now)
        self._driver.poll(now)
        self._share_origin()
        if (self._driver.engaged, self._news) != self._reported:
            self._report()

    def _on_command(self, command: Stamped) -> None:
        if command.values:
            self._driver.command(command.values, time.monotonic())

    def _on_status(self, status: Status) -> None:
        """Follow any gamepad, and the controller: its verdict before engaging, and its stops after."""
        values, now = status.values, time.monotonic()
        if "gamepad" in values:
            self._gamepad, self._gamepad_heard = values["gamepad"], now
        if "verdict" not in values or (values["shadow"] == "true" and not self._shadow):
            return
        explores = bool(values.get("exploring"))  # which the controller allows only if the model can hold
        if values["verdict"].startswith("ready") or explores or self._force or self._shadow:
            self._objection = "the controller is inactive" if values["mode"] == "inactive" else ""
        else:
            self._objection = f"the model is {values['verdict']}"
        self._controller_heard = now
        if values.get("exploring") == DONE and self._exploring != DONE:
            self._driver.station.tell("exploring is done", False)
        self._exploring = values.get("exploring", "")
        self._follow(values["mode"], status.message.split("; ")[1:], now)

    def _follow(self, mode: str, problems: list[str], now: float) -> None:
        """Hand back if the controller has given up. While it flies on, pass its warnings to the ground station."""
        handover, cause = self._driver.handover, [*problems, mode][0]
        # Just after engaging, the controller may still report the end of the flight before.
        flying = handover.phase is Phase.ENGAGED and now > handover.since + 0.2
        self._neutral = (self._neutral or (now, cause)) if flying and mode == Mode.NEUTRAL else None
        if flying and mode in (Mode.STOPPED, "inactive"):
            handover.hand_back(cause, now)
        for text in problems if flying and mode == Mode.ACTIVE else ():
            if now > self._relayed.get(gist(text), -math.inf) + REMIND:
                self._driver.station.tell(text, True)
                self._relayed[gist(text)] = now

    def _on_state(self, state: State) -> None:
        self._odometry(Stamped(round(state.time * 1e9), dict(zip(STATES, state.motion, strict=True))))

    def _on_applied(self, seconds: float, inputs: dict[str, float]) -> None:
        self._applied(Stamped(max(round(seconds * 1e9), 0), inputs))

    def _on_news(self, text: str, warns: bool) -> None:
        self._news, self._warns = text, warns
        if warns:
            self._port.log.warning(text)
        else:
            self._port.log.info(text)

    def _report(self) -> None:
        driver, handover, firmware = self._driver, self._driver.handover, self._driver.firmware
        self._reported = driver.engaged, self._news
        crowded = self._port.publishers(ODOMETRY) > 1  # on another computer, or a simulator
        topic = f"{self._port.namespace.rstrip('/')}/{ODOMETRY}"
        self._crowded = f"another node publishes {topic}. Use a namespace" if crowded else ""
        self._engaged(driver.engaged)
        self._round_trip(driver.round_trip.seconds)
        obstacle = "" if handover.phase is Phase.ENGAGED else driver.obstacle(time.monotonic())
        ready = "watching" if self._shadow else "ready: switch the armed vehicle to MANUAL, with the joystick disabled"
        idle = handover.phase in (Phase.STANDBY, Phase.OFFERED)
        if idle and (waiting_for := obstacle or ready) != self._waiting_for:
            self._waiting_for = waiting_for
            self._port.log.info(f"waiting: {obstacle}" if obstacle else ready)
        values = {
            "phase": handover.phase.value,
            "flight_mode": firmware.mode_name(handover.mode) * (handover.mode >= 0),
        }
        values |= {"armed": str(handover.armed).lower(), "obstacle": obstacle, "news": self._news}
        level = Level.WARN if obstacle or self._warns else Level.OK
        self._diagnostics(level, "; ".join(filter(None, [handover.phase.value, obstacle, self._news])), values)

    def _share_origin(self) -> None:
        if origin := self._driver.telemetry.origin:
            place = origin.latitude / 1e7, origin.longitude / 1e7, origin.altitude / 1e3
            if place != self._origin_sent:
                self._origin_sent = place
                self._origin(place)
