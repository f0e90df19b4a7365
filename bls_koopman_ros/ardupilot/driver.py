"""The MAVLink driver, without ROS: states and what acted come out, and commands go in while the pilot allows."""

import math
import textwrap
from collections.abc import Callable, Mapping

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from ..errors import InputError
from ..vehicle import Vehicle, place
from ..vehicle.autopilots import STATES
from . import preflight
from .channels import CHANNELS, Channels, Pulses
from .firmware import ARMED, FIRMWARES, IGNORED, autopilot_of
from .handover import BLIND, Handover, Phase
from .link import AUTOPILOT, COMPANION, Link, Message
from .mixers import Mixer, mixer_of
from .overrides import Overrides
from .parameters import ParameterReader
from .telemetry import RoundTrip, State, Telemetry, command

REPEAT = 0.04  # s between copies of a command, in case one is lost
IDLE = 0.2  # s between the messages that keep the failsafe quiet, or ask for the hold
FIRST_COMMAND = 2.0  # s for the controller's first answer
TEXT = 50  # characters in a STATUSTEXT


class Driver:
    """Call `poll` often. Every `now` is in seconds on one steady clock. In `shadow` no channel or mode is written."""

    def __init__(self, link: Link, vehicle: Vehicle, system: int = 255, shadow: bool = False) -> None:
        require_autopilot(vehicle)
        self.link, self._vehicle, self._system, self._shadow = link, vehicle, system, shadow
        self._autopilot = str(vehicle.autopilot)
        self.firmware, self.telemetry = FIRMWARES[self._autopilot], Telemetry(vehicle)
        self.handover, self._overrides = Handover(self.firmware, self._announce), Overrides()
        self._parameters, self._channels = ParameterReader(link), Channels(self._autopilot, {})
        self.round_trip = RoundTrip()
        self.on_state: Callable[[State], None] = lambda state: None
        self.on_applied: Callable[[float, dict[str, float]], None] = lambda time, inputs: None
        self.on_news: Callable[[str, bool], None] = lambda text, warns: None
        self.objection = ""  # the caller's reason not to engage
        self.checked = False
        self._mixer: Mixer | None = None
        self._version: tuple[int, int] | None = None
        self._pulses: Pulses | None = None
        self._lacking = "no attitude and position have come"
        self._good = self._commanded = self._written = self._greeted = self._asked = -math.inf

    @property
    def engaged(self) -> bool:
        """Whether the controller should run. In shadow it follows any armed vehicle."""
        return self.handover.armed and self.checked if self._shadow else self.handover.phase is Phase.ENGAGED

    def poll(self, now: float) -> None:
        """Take what has come, and send what is due. A set-up that cannot be flown raises InputError, at the start."""
        for message in self.link.receive(now):
            if self.link.is_vehicles(message):
                self._take(message, now)
            elif self._is_a_joysticks(message):
                self._yield(now)
        self._tend_link(now)
        if self.link.system and not self._shadow:
            self._supervise(now)
            self._write(now)

    def command(self, inputs: Mapping[str, float], now: float) -> None:
        """Send some inputs at once, if engaged. A command that is not finite counts as none."""
        if self.handover.phase is Phase.ENGAGED and all(map(math.isfinite, inputs.values())):
            self._pulses, self._commanded = self._channels.pulses(inputs), now
            self._override(self._pulses, now)

    def obstacle(self, now: float) -> str:
        """Say what keeps the controller from being engaged."""
        if now - self.handover.heard > BLIND:
            unsound = f"; {self.link.codec.refused} frames had a wrong checksum or signature" * bool(
                self.link.codec.refused
            )
            return "the link is lost" if self.link.system else f"no heartbeat from ArduPilot{unsound}"
        if not (self.checked and self._parameters.done):
            return "reading the autopilot's parameters"
        if self.round_trip.seconds > self._vehicle.timeout:
            return f"the link's round trip takes {self.round_trip.seconds:.1f} s"
        lost = self._lacking if now - self._good > self._vehicle.timeout else ""
        return next(iter(self._faults()), "") or lost or self.objection

    def _faults(self) -> list[str]:
        return (
            []
            if self._shadow
            else preflight.faults(self._autopilot, self._parameters.values, self._system, self._version)
        )

    def _take(self, message: Message, now: float) -> None:
        kind, before = message.get_type(), self.telemetry.time
        if state := self.telemetry.take(message):
            self._take_state(state, now)
        if self.telemetry.time < before - BLIND:
            self.handover.hand_back("the autopilot has restarted", now)
            self.telemetry.origin = None
        if kind == "HEARTBEAT":
            self._take_heartbeat(message, now)
        elif kind == "PARAM_VALUE":
            self._parameters.take(message)
        elif kind == "TIMESYNC":
            self.round_trip.take(message, now)
        elif kind == "AUTOPILOT_VERSION":
            self._version = divmod(message.flight_sw_version >> 16, 256) if message.flight_sw_version else None
        elif kind == "RC_CHANNELS":
            self._take_channels(tuple(getattr(message, f"chan{n + 1}_raw") for n in range(CHANNELS)), message, now)
        elif kind == "SERVO_OUTPUT_RAW" and not message.port and self._mixer:
            pulses = np.array([getattr(message, f"servo{n}_raw") for n in self._mixer.outputs], float)
            wraps = round((self.telemetry.time * 1e6 - message.time_usec) / 2**32)
            applied = dict(zip(self._mixer.names, self._mixer.inputs(pulses).tolist(), strict=True))
            self._report((message.time_usec + wraps * 2**32) / 1e6, applied)

    def _take_state(self, state: State, now: float) -> None:
        values = dict(zip(STATES, state.motion, strict=True))
        supplied = filter(self._vehicle.supplies, self._vehicle.states)
        needed = [one.name for one in supplied if not one.optional or one.name in self._vehicle.controller.track]
        if lost := [name for name in needed if not math.isfinite(values[name])]:
            self._lacking = f"the autopilot has no {', '.join(lost)}" + "; it needs a position fix" * (
                "north" in lost or "speed" in lost
            )
        else:
            self._good, self._lacking = now, "no attitude and position are coming"
        self.on_state(state)

    def _take_heartbeat(self, message: Message, now: float) -> None:
        if autopilot_of(message.type) != self._autopilot:
            if self.checked:
                return
            raise InputError(
                f"the vehicle on the link is of MAV_TYPE {message.type}, and {self._vehicle.source} is for "
                f"{self.firmware.title}. Check the link and the vehicle file."
            )
        if self.handover.mode < 0:
            self._parameters.ask(preflight.wanted(self._autopilot))
        before = self.handover.phase
        self.handover.heartbeat(bool(message.base_mode & ARMED), message.custom_mode, now)
        if self.handover.phase is not before and self._shadow:
            self.handover.phase = Phase.STANDBY
        elif self.handover.phase is not before:
            self._pulses, self._written = None, -math.inf
            if self.handover.phase is Phase.OFFERED:  # they may have changed since the start
                self._parameters.ask(self._parameters.values.keys() & set(preflight.checked(self._autopilot)))

    def _take_channels(self, reading: Pulses, message: Message, now: float) -> None:
        idle = self.handover.phase is not Phase.ENGAGED
        if self._overrides.shows_a_stranger(reading, self._channels.neutral, idle, now):
            self._yield(now)
        if self.checked and not self._mixer and self.handover.mode == self.firmware.manual:
            self._report(message.time_boot_ms / 1e3, self._channels.inputs(reading))

    def _report(self, time: float, applied: dict[str, float]) -> None:
        if self.handover.armed and all(map(math.isfinite, applied.values())):
            self.on_applied(time, dict.fromkeys(self.firmware.channels, 0.0) | applied)

    def _is_a_joysticks(self, message: Message) -> bool:
        """The autopilot forwards the sticks, since this driver's heartbeat is that of a part of the vehicle."""
        kind, ours = message.get_type(), message.get_srcComponent() == COMPANION
        if ours or message.get_srcSystem() != self._system or kind not in ("MANUAL_CONTROL", "RC_CHANNELS_OVERRIDE"):
            return False
        if kind == "MANUAL_CONTROL":
            return message.target == self.link.system
        written = any(getattr(message, f"chan{n}_raw") not in (0, IGNORED) for n in self._channels.numbers.values())
        return written and message.target_system in (0, self.link.system)

    def _yield(self, now: float) -> None:
        self._overrides.let_go()
        self.handover.joystick(now)

    def _tend_link(self, now: float) -> None:
        link = self.link
        if now >= self._greeted + 1:
            self._greeted = now
            kinds = mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID
            link.send(mavlink.MAVLink_heartbeat_message(*kinds, 0, 0, mavlink.MAV_STATE_ACTIVE, 3))
            if link.system and not self._version:
                link.send(
                    command(link.system, mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION),
                    self._system,
                )
        if now - self.handover.heard > BLIND:
            return
        for request in (*self.telemetry.requests(now, link.system), *self.round_trip.requests(now)):
            link.send(request, self._system)
        reading = not self._parameters.done
        self._parameters.tick(now, self._system)
        if self._parameters.done and (reading or not self.checked or self.handover.phase is Phase.OFFERED):
            self._channels = Channels(self._autopilot, dict(self._parameters.values))
            self._mixer = mixer_of(self._autopilot, self._parameters.values)
            if not self.checked and (faults := self._faults()):
                self._tell_station(f"will not fly: {faults[0]}", True)
                raise InputError("the autopilot is not set up for this: " + " ".join(faults))
            self.checked = True

    def _supervise(self, now: float) -> None:
        handover, timeout = self.handover, self._vehicle.timeout
        if handover.phase is Phase.ENGAGED:
            if now - self._good > timeout or now - handover.heard > BLIND:
                handover.hand_back(f"states lost: {self.obstacle(now)}", now)
            elif now > max(self._commanded + 2 * timeout, handover.since + FIRST_COMMAND):
                handover.hand_back("the controller has fallen silent", now)
        handover.consider(self.obstacle(now) if handover.phase is Phase.OFFERED else "", now)

    def _write(self, now: float) -> None:
        handover, neutral = self.handover, self._channels.neutral
        if handover.phase is Phase.ENGAGED:
            if now >= self._written + REPEAT:
                self._override(self._pulses or neutral, now)
            return
        if handover.wants_hold(now) and now >= self._asked + IDLE:
            self._asked, self._written, self._pulses = now, -math.inf, None
            mode = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, self.firmware.hold
            self.link.send(command(self.link.system, mavlink.MAV_CMD_DO_SET_MODE, *mode), self._system)
        due = now >= self._written + IDLE and (handover.armed or self._overrides.ours)
        if due and not handover.joystick_is_live(now) and (pulses := self._overrides.idle(neutral)):
            self._override(pulses, now)
            if not handover.armed:
                self._overrides.let_go()

    def _override(self, pulses: Pulses, now: float) -> None:
        self._written = now
        self._overrides.note_sent(pulses, now)
        self.link.send(mavlink.MAVLink_rc_channels_override_message(self.link.system, AUTOPILOT, *pulses), self._system)

    def _announce(self, text: str, warns: bool) -> None:
        self._tell_station(text, warns)
        self.on_news(text, warns)

    def _tell_station(self, text: str, warns: bool) -> None:
        severity = mavlink.MAV_SEVERITY_WARNING if warns else mavlink.MAV_SEVERITY_NOTICE
        for line in textwrap.wrap(f"BE-MPC: {text}", TEXT)[:4]:
            self.link.send(mavlink.MAVLink_statustext_message(severity, line.encode("ascii", "replace")))


def require_autopilot(vehicle: Vehicle) -> None:
    """Refuse a vehicle file that the driver cannot serve."""
    if not vehicle.autopilot:
        raise InputError(
            f"{vehicle.source}: autopilot: missing. Draft the file from the vehicle's log with 'bls-koopman inspect', "
            "or add 'autopilot: ardusub' or 'autopilot: ardurover'."
        )
    for signal in (signal for signal in vehicle.controlled if not vehicle.supplies(signal)):
        raise InputError(
            f"{vehicle.source}: {place(signal)} is not an input of {vehicle.autopilot}'s mixer, so it cannot be sent. "
            "Draft the file from the DataFlash log (.bin), and train again."
        )
