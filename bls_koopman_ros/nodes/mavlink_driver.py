"""mavlink_driver_node: ArduSub or ArduRover over MAVLink on one side, and standard messages on the other."""

import math
import time
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import JointState, NavSatFix
from std_msgs.msg import Bool, Float64

from ..ardupilot.driver import RIDE_OUT, Driver
from ..ardupilot.handover import BLIND, Phase
from ..ardupilot.link import Link, read_key
from ..ardupilot.telemetry import State
from ..ardupilot.transports import open_transport
from ..control.exploration.explorer import DONE
from ..control.supervision.modes import Mode
from ..errors import InputError
from ..geography import Origin
from ..messages.fields import set_time
from ..messages.odometry import fill_odometry
from ..terminal import gist
from ..vehicle import Vehicle
from ..vehicle.autopilots import APPLIED, COMMAND, ENGAGED, ODOMETRY, ROUND_TRIP
from .common.runtime.claim import claim
from .common.runtime.parameters import file_setting, quantity, setting
from .common.topics.graph import LATCHED, wall_timer
from .common.topics.qos import COMMANDS

POLL = 0.004  # s
REPORT = 0.25  # s between diagnostics, and between copies of `engaged`
ABSENT = 2.0  # s without the controller's diagnostics
REMIND = 60.0  # s before the ground station gets the same warning again


class MavlinkDriverNode(Node):
    """Connects a controller to ArduPilot. It needs the parameters vehicle and link."""

    def __init__(self) -> None:
        super().__init__("mavlink_driver_node")
        vehicle = Vehicle.load(file_setting(self, "vehicle", "the vehicle file (.yaml)"))
        url = setting(self, "link", "", "the MAVLink connection, such as udpin:0.0.0.0:14551")
        key = setting(self, "signing_key", "", "a file with the MAVLink 2 signing passphrase or key; empty for none")
        system = quantity(self, "system_id", 255, "the system id that commands are sent under", 1, 255)
        self._shadow = setting(self, "shadow", False, "only listen: write no channel and no mode")
        self._force = setting(self, "force", False, "engage even if the model is not known to be ready")
        if not url:
            raise InputError("parameter 'link' is not set. Give one such as -p link:=udpin:0.0.0.0:14551")
        self._claim = claim(self.get_namespace(), "give this one its own namespace")
        secret = read_key(Path(key).expanduser()) if key else None
        self._driver = driver = Driver(Link(open_transport(url), secret), vehicle, system, self._shadow)
        self._odometry = self.create_publisher(Odometry, ODOMETRY, 10)
        self._applied = self.create_publisher(JointState, APPLIED, 10)
        self._engaged = self.create_publisher(Bool, ENGAGED, 10)
        self._round_trip = self.create_publisher(Float64, ROUND_TRIP, 10)
        self._origin = self.create_publisher(NavSatFix, "origin", LATCHED)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_subscription(JointState, COMMAND, self._on_command, COMMANDS)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)
        driver.on_state, driver.on_applied, driver.on_news = self._on_state, self._on_applied, self._on_news
        self._news, self._warns, self._waiting_for, self._reported = "", False, "", (False, "")
        self._objection, self._controller_heard = "", -math.inf
        self._origin_sent: Origin | None = None
        self._neutral: tuple[float, str] | None = None  # since when the controller has been at neutral, and why
        self._relayed, self._crowded, self._exploring = dict[str, float](), "", ""
        wall_timer(self, POLL, self._poll)
        wall_timer(self, REPORT, self._report)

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
            self.get_logger().error("the autopilot has not confirmed its hold. Take over")
        self._report()
        self._engaged.publish(Bool(data=False))
        driver.link.transport.close()
        self._claim.close()

    def _poll(self) -> None:
        now = time.monotonic()
        heard = now - self._controller_heard < ABSENT
        self._driver.objection = self._crowded or (self._objection if heard else "no controller is running")
        if self._crowded:
            self._driver.handover.hand_back(self._crowded, now)
        elif self._neutral and now > self._neutral[0] + RIDE_OUT:
            self._driver.handover.hand_back(self._neutral[1], now)
        self._driver.poll(now)
        self._share_origin()
        if (self._driver.engaged, self._news) != self._reported:
            self._report()

    def _on_command(self, message: JointState) -> None:
        if len(message.name) == len(message.effort) > 0:
            self._driver.command(dict(zip(message.name, message.effort, strict=True)), time.monotonic())

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        """Follow the controller of this namespace: its verdict before engaging, and its stops after."""
        for status in message.status:
            values, now = {pair.key: pair.value for pair in status.values}, time.monotonic()
            if status.hardware_id != self.get_namespace() or "verdict" not in values:
                continue
            if values["shadow"] == "true" and not self._shadow:
                continue
            explores = bool(values.get("exploring"))  # which the controller allows only if the model can hold
            unfit = not (values["verdict"].startswith("ready") or explores or self._force or self._shadow)
            self._objection = (
                f"the model is {values['verdict']}"
                if unfit
                else "the controller is inactive" * (values["mode"] == "inactive")
            )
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
        message = Odometry()
        fill_odometry(message, state.motion, round(state.time * 1e9))
        self._odometry.publish(message)

    def _on_applied(self, seconds: float, inputs: dict[str, float]) -> None:
        message = JointState(name=list(inputs), effort=list(inputs.values()))
        set_time(message.header.stamp, max(round(seconds * 1e9), 0))
        self._applied.publish(message)

    def _on_news(self, text: str, warns: bool) -> None:
        self._news, self._warns = text, warns
        if warns:
            self.get_logger().warning(text)
        else:
            self.get_logger().info(text)

    def _report(self) -> None:
        driver, handover, firmware = self._driver, self._driver.handover, self._driver.firmware
        self._reported = driver.engaged, self._news
        crowded = self.count_publishers(self._odometry.topic_name) > 1  # on another computer, or a simulator
        self._crowded = f"another node publishes {self._odometry.topic_name}. Use a namespace" if crowded else ""
        self._engaged.publish(Bool(data=driver.engaged))
        self._round_trip.publish(Float64(data=driver.round_trip.seconds))
        obstacle = "" if handover.phase is Phase.ENGAGED else driver.obstacle(time.monotonic())
        ready = "watching" if self._shadow else "ready: switch the armed vehicle to MANUAL, with the joystick disabled"
        if handover.phase is not Phase.ENGAGED and (waiting_for := obstacle or ready) != self._waiting_for:
            self._waiting_for = waiting_for
            self.get_logger().info(f"waiting: {obstacle}" if obstacle else ready)
        values = {
            "phase": handover.phase.value,
            "flight_mode": firmware.mode_name(handover.mode) * (handover.mode >= 0),
        }
        values |= {"armed": str(handover.armed).lower(), "obstacle": obstacle, "news": self._news}
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if obstacle or self._warns else DiagnosticStatus.OK,
            name=self.get_fully_qualified_name(),
            message="; ".join(filter(None, [handover.phase.value, obstacle, self._news])),
            hardware_id=self.get_namespace(),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(array)

    def _share_origin(self) -> None:
        if origin := self._driver.telemetry.origin:
            place = origin.latitude / 1e7, origin.longitude / 1e7, origin.altitude / 1e3
            if place != self._origin_sent:
                self._origin_sent = place
                self._origin.publish(NavSatFix(latitude=place[0], longitude=place[1], altitude=place[2]))
