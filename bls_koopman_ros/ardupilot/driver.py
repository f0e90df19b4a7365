"""The MAVLink driver, without ROS: states and what acted come out, and commands go in while the pilot allows."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from ..errors import InputError
from ..vehicle import Vehicle, place
from ..vehicle.autopilots import ARDUSUB, NEEDS_A_FIX, STATES
from . import preflight
from .channels import CHANNELS, Channels, Pulses
from .failsafes import PILOT_INPUT, UNNAMED, Failsafes
from .firmware import ARMED, FIRMWARES, autopilot_of
from .handover import BLIND, Handover, Phase
from .keepalive import Keepalive
from .link import AUTOPILOT, Link, Message
from .mixers import Mixer, mixer_of
from .overrides import Overrides
from .parameters import ParameterReader
from .sensors import DEPTH_FAILED, FIX_LOST, LASTING, Sensors
from .station import GONE, Station
from .streams import Streams
from .telemetry import RoundTrip, State, Telemetry, command

REPEAT = 0.04  # s between copies of a command, in case one is lost
IDLE = 0.2  # s between the messages that keep the failsafe quiet
FIRST_COMMAND = 2.0  # s for the controller's first answer
RIDE_OUT = 0.7  # s at neutral before a hand-back: real links have gaps of over half a second
_SPOILED = {FIX_LOST: NEEDS_A_FIX, DEPTH_FAILED: ("depth",)}  # the states that keep coming, and are false


class Driver:
    """Call `poll` often. Every `now` is in seconds on one steady clock. In `shadow` no channel or mode is written."""

    def __init__(self, link: Link, vehicle: Vehicle, system: int = 255, shadow: bool = False) -> None:
        require_autopilot(vehicle)
        self.link, self._vehicle, self._system, self._shadow = link, vehicle, system, shadow
        self._autopilot = str(vehicle.autopilot)
        self.firmware, self.telemetry = FIRMWARES[self._autopilot], Telemetry(vehicle)
        self._parameters, self._channels = ParameterReader(link), Channels(self._autopilot, {})
        self._streams, self.round_trip, self._overrides = Streams(vehicle.period), RoundTrip(), Overrides()
        self.station = Station(link, system, self._channels.numbers.values())
        self.failsafes, self._sensors = Failsafes(), Sensors(self._autopilot == ARDUSUB)
        self.handover = Handover(self.firmware, self.failsafes, self.announce)
        self._keepalive = Keepalive(
            self.firmware, self.handover, self._overrides, self.station, self.failsafes, self.announce
        )
        supplied = filter(vehicle.supplies, vehicle.states)
        self._needed = [one.name for one in supplied if not one.optional or one.name in vehicle.controller.track]
        self.on_state: Callable[[State], None] = lambda state: None
        self.on_applied: Callable[[float, dict[str, float]], None] = lambda time, inputs: None
        self.on_news: Callable[[str, bool], None] = lambda text, warns: None
        self.objection = ""  # the caller's reason not to engage
        self.checked = self._receiver = self._station_gone = False
        self._mixer: Mixer | None = None
        self._version: tuple[int, int] | None = None
        self._pulses: Pulses | None = None
        self._lacking = "no attitude and position have come"
        self._good = self._commanded = self._written = self._greeted = -math.inf

    @property
    def engaged(self) -> bool:
        """Whether the controller should run. In shadow it follows any armed vehicle."""
        return self.handover.armed and self.checked if self._shadow else self.handover.phase is Phase.ENGAGED

    def poll(self, now: float) -> None:
        """Take what has come, and send what is due. A set-up that cannot be flown raises InputError, at the start."""
        if now - self.handover.contact > preflight.command_life(self._parameters.values):
            self.handover.lapse(now)
            self._overrides.let_go()
        for message in self.link.receive(now):
            if self.link.is_vehicles(message):
                self._take(message, now)
            elif self.station.take(message, now):
                self._yield(now)
        self._tend_link(now)
        if self.link.system and not self._shadow:
            self._supervise(now)
            self._write(now)

    def command(self, inputs: Mapping[str, float], now: float) -> None:
        """Send some inputs at once, if engaged. A command that is not finite counts as none."""
        if self.handover.phase is Phase.ENGAGED and all(map(math.isfinite, inputs.values())):
            self._pulses, self._commanded = self._channels.pulses(inputs), now
            self._fly(self._pulses, now)

    def announce(self, text: str, warns: bool) -> None:
        """Tell the ground station and the caller."""
        self.station.tell(text, warns)
        self.on_news(text, warns)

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
        if (failsafe := self.failsafes.active()) not in ("", PILOT_INPUT, UNNAMED):
            return f"{failsafe} is active"
        if self.telemetry.awaits_origin and self._vehicle.uses_a_fix:
            return "the autopilot has not given its origin again"
        lost = self._lacking if now - self._good > self._vehicle.timeout else ""
        return next(iter(self._faults()), "") or self._danger(now, 0) or lost or self.objection

    def _faults(self) -> list[str]:
        if self._shadow:
            return []
        return preflight.faults(self._autopilot, self._parameters.values, self._system, self._version)

    def _danger(self, now: float, lasting: float) -> str:
        """Name a fault of a sensor that the flight needs, or a dead station for which the owner has set a failsafe."""
        needs_a_fix = any(name in NEEDS_A_FIX for name in self._needed)
        faults = [fault for fault in self._sensors.faults(now, lasting) if fault != FIX_LOST or needs_a_fix]
        acts = self._parameters.values.get("FS_GCS_ENABLE", math.inf) >= self.firmware.station_actions_from
        if acts and self.station.is_silent(now, GONE):
            faults.append("the ground station is silent, and its failsafe must act")
        return next(iter(faults), "")

    def _take(self, message: Message, now: float) -> None:
        kind, before = message.get_type(), self.telemetry.time
        self.station.allow_for(silence := self.handover.hear(now))
        self._streams.take(message, now)
        self._sensors.take(message, now)
        if failsafe := self.failsafes.take(message, now):
            self.on_news(f"{failsafe} is active", True)
        if state := self.telemetry.take(message):
            self._take_state(state, now)
        if self.telemetry.time < before - BLIND:
            self.handover.hand_back("the autopilot has restarted", now)
        if self.telemetry.time < before - BLIND or silence > BLIND:
            self.telemetry.doubt_origin()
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
        for fault in self._sensors.faults(now):
            values |= dict.fromkeys(_SPOILED.get(fault, ()), math.nan)
        if lost := [name for name in self._needed if not math.isfinite(values[name])]:
            self._lacking = f"the autopilot has no {', '.join(lost)}" + "; it needs a position fix" * (
                "north" in lost or "speed" in lost
            )
        else:
            self._good, self._lacking = now, "no attitude and position are coming"
        self.on_state(State(state.time, list(values.values())))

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
        if self._shadow:
            self.handover.phase = Phase.STANDBY
        elif self.handover.phase is Phase.OFFERED and before is not Phase.OFFERED:  # they may have changed
            self._written = -math.inf
            self._parameters.ask(self._parameters.values.keys() & set(preflight.checked(self._autopilot)))

    def _take_channels(self, reading: Pulses, message: Message, now: float) -> None:
        self._receiver = self._autopilot != ARDUSUB and message.chancount > 0
        idle = self.handover.phase is not Phase.ENGAGED
        if self._overrides.shows_a_stranger(reading, self._channels.neutral, idle, now):
            self._yield(now)
        if self.checked and not self._mixer and self.handover.mode == self.firmware.manual:
            self._report(message.time_boot_ms / 1e3, self._channels.inputs(reading))

    def _report(self, time: float, applied: dict[str, float]) -> None:
        if self.handover.armed and all(map(math.isfinite, applied.values())):
            self.on_applied(time, dict.fromkeys(self.firmware.channels, 0.0) | applied)

    def _yield(self, now: float) -> None:
        self._overrides.let_go()
        self.handover.joystick(now)

    def _tend_link(self, now: float) -> None:
        link = self.link
        if now >= self._greeted + 1:
            self._greeted = now
            self._greet()
        if now - self.handover.heard > BLIND:
            return
        for request in (*self._streams.requests(now, link.system), *self.round_trip.requests(now)):
            link.send(request, self._system)
        reading = not self._parameters.done
        self._parameters.tick(now, self._system)
        if self._parameters.done and (reading or not self.checked or self.handover.phase is Phase.OFFERED):
            self._channels = Channels(self._autopilot, dict(self._parameters.values))
            self._mixer = mixer_of(self._autopilot, self._parameters.values)
            if not self.checked and (faults := self._faults()):
                self.station.tell(f"will not fly: {faults[0]}", True)
                raise InputError("the autopilot is not set up for this: " + " ".join(faults))
            self.checked = True

    def _greet(self) -> None:
        link, kinds = self.link, (mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID)
        link.send(mavlink.MAVLink_heartbeat_message(*kinds, 0, 0, mavlink.MAV_STATE_ACTIVE, 3))
        if not link.system:
            return
        if not self._shadow:
            self.station.show(self.engaged, self.telemetry.time)
        for number, known in (  # the origin may change between flights, with no restart that could be seen
            (mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION, self._version),
            (mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN, self.telemetry.origin and self.handover.phase is Phase.ENGAGED),
        ):
            if not known:
                link.send(command(link.system, mavlink.MAV_CMD_REQUEST_MESSAGE, number), self._system)

    def _supervise(self, now: float) -> None:
        handover, timeout = self.handover, self._vehicle.timeout
        handover.holds = self._holds(now)
        handover.tell_who_took_over(now)
        gone = self.station.is_silent(now, GONE) and now - handover.contact < timeout
        if gone and not self._station_gone:
            self.on_news("the ground station is silent", True)
        self._station_gone = gone
        if handover.phase is Phase.OFFERED:
            handover.consider(self._danger(now, 0), self.obstacle(now), now)
        elif handover.phase is Phase.ENGAGED:
            if danger := self._danger(now, LASTING):
                handover.hand_back(danger, now)
            elif now - self._good > timeout + RIDE_OUT or now - handover.heard > BLIND:
                handover.hand_back(f"states lost: {self.obstacle(now)}", now)
            elif now - self._good > timeout:  # the controller has nothing to answer
                self._commanded = now
            elif now > max(self._commanded + 2 * timeout, handover.since + FIRST_COMMAND):
                handover.hand_back("the controller has fallen silent", now)

    def _holds(self, now: float) -> list[int]:
        """ArduSub itself leaves its hold for MANUAL when the depth sensor fails."""
        faults, firmware = self._sensors.faults(now, 0), self.firmware
        if DEPTH_FAILED in faults:
            return []
        loiters = FIX_LOST not in faults and self.telemetry.has_fix
        return [firmware.loiter, firmware.hold] if firmware.loiter and loiters else [firmware.hold]

    def _write(self, now: float) -> None:
        handover, neutral = self.handover, self._channels.neutral
        if handover.phase is Phase.ENGAGED:
            if now >= self._written + REPEAT:
                self._fly(self._pulses or neutral, now)
            return
        if self._pulses and self._overrides.ours:  # even if nothing may follow, the last command must not run on
            self._fly(neutral, now)
        self._pulses = None
        if (hold := handover.hold_to_request(self.round_trip.seconds, now)) is not None:
            mode = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, hold
            self.link.send(command(self.link.system, mavlink.MAV_CMD_DO_SET_MODE, *mode), self._system)
        if now >= self._written + IDLE and (pulses := self._keepalive.pulses(neutral, self._receiver, now)):
            (self._fly if self._overrides.ours else self._override)(pulses, now)

    def _fly(self, pulses: Pulses, now: float) -> None:
        """Write the channels, and take them for ours."""
        self._overrides.note_sent(pulses, now)
        self._override(pulses, now)

    def _override(self, pulses: Pulses, now: float) -> None:
        self._written = now
        self.link.send(mavlink.MAVLink_rc_channels_override_message(self.link.system, AUTOPILOT, *pulses), self._system)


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
