"""What the stand-ins share: commands, parameters, streams, and the reports of health."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from scipy.spatial.transform import Rotation

from ...ardupilot.channels import CHANNELS
from ...ardupilot.firmware import ARMED, IGNORED, NEUTRAL, Firmware
from ...ardupilot.link import Message
from ...arrays import Array
from ..simulator import Simulator

TICK = 0.02  # s
MOTION = ("ATTITUDE", "GLOBAL_POSITION_INT", "LOCAL_POSITION_NED", "SERVO_OUTPUT_RAW")
STREAMS = (*MOTION, "RC_CHANNELS", "HEARTBEAT", "SYS_STATUS", "EKF_STATUS_REPORT", "GPS_RAW_INT")
ORIGIN = 47.0, 8.0, 400.0  # degrees north and east, and m above the sea
RECKONING = 10.0  # s for which the navigation filter claims a position after it has lost its fix
COMMON = {
    **{f"RC{n}_{key}": value for n in range(1, 7) for key, value in (("MIN", 1100), ("TRIM", 1500), ("MAX", 1900))},
    "SYSID_MYGCS": 255,
    "RC_OVERRIDE_TIME": 3,
    "FS_GCS_TIMEOUT": 5,
    "BATT_FS_LOW_ACT": 0,
}
_PRESSURE, _BATTERY = mavlink.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE, mavlink.MAV_SYS_STATUS_SENSOR_BATTERY
_SENSORS = mavlink.MAV_SYS_STATUS_SENSOR_3D_GYRO | mavlink.MAV_SYS_STATUS_SENSOR_3D_MAG | _PRESSURE | _BATTERY


class Autopilot:
    """It starts armed, in its hold. `texts` has what others sent for a ground station to show.

    `faults` may hold "leak", "battery", "depth" and "fix". `failsafes` are those that its heartbeat owns up to.
    """

    def __init__(self, firmware: Firmware, simulator: Simulator, parameters: Mapping[str, float], system: int) -> None:
        self.firmware, self.simulator, self.system = firmware, simulator, system
        self.parameters = {name: float(value) for name, value in parameters.items()}
        self.armed, self.has_fix, self.origin, self.home = True, True, ORIGIN, ORIGIN[2]
        self.texts, self.faults, self.failsafes = list[str](), set[str](), set[str]()
        self.channels, self.receiver_channels = [NEUTRAL] * CHANNELS, 0
        self.last_input = self.station_seen = math.inf
        self.intervals, self._due = {"HEARTBEAT": 1.0}, dict.fromkeys(STREAMS, 0.0)
        self._said, self._asked = list[str](), set[str]()
        self._fixed, self._place = 0.0, [0.0, 0.0]  # the last fix
        self._battery_failed = False
        self.mode = firmware.hold
        self.set_mode(firmware.hold)

    @property
    def time(self) -> float:
        return self.simulator.time

    @property
    def has_position(self) -> bool:
        """Whether the navigation filter claims one."""
        return self.has_fix and self.time - self._fixed < RECKONING

    def set_mode(self, mode: int) -> bool:
        """Return whether the mode was accepted."""
        self.mode, self._held = mode, self.simulator.state.copy()
        return True

    def take(self, message: Message) -> Iterator[Message]:
        """Obey a message, and yield the answers."""
        kind, heeded = message.get_type(), message.get_srcSystem() == self.parameters["SYSID_MYGCS"]
        if kind in ("HEARTBEAT", "RC_CHANNELS_OVERRIDE") and heeded:
            self.station_seen = self.time
        if kind == "RC_CHANNELS_OVERRIDE" and heeded:
            self._override([getattr(message, f"chan{index + 1}_raw") for index in range(CHANNELS)])
        elif kind == "MANUAL_CONTROL" and heeded:
            self.move_sticks(self._sticks(message))
        elif kind == "PARAM_REQUEST_READ" and message.param_id in self.parameters:
            yield self.parameter(message.param_id)
        elif kind == "TIMESYNC" and not message.tc1:
            yield mavlink.MAVLink_timesync_message(1 + round(self.time * 1e9), message.ts1)
        elif kind == "STATUSTEXT":
            self.texts.append(message.text)
        elif kind == "REQUEST_DATA_STREAM":  # as a ground station sends when it connects
            self.intervals |= dict.fromkeys(set(STREAMS) - {"HEARTBEAT"}, 1 / max(message.req_message_rate, 1e-3))
            self._due |= {name: self.time + self.intervals[name] for name in STREAMS if name != "HEARTBEAT"}
        elif kind == "COMMAND_LONG":
            yield from self._obey(message.command, round(message.param1), message.param2)

    def move_sticks(self, sticks: Mapping[str, float]) -> None:
        """Write the channels as a joystick does."""
        gain, pulses = 400 * self.parameters.get("JS_GAIN_DEFAULT", 1), [IGNORED] * CHANNELS
        for name, (number, _) in self.firmware.channels.items():
            pulses[number - 1] = round(NEUTRAL + gain * sticks.get(name, 0))
        self.station_seen = self.time
        self._override(pulses)

    def parameter(self, name: str) -> Message:
        return mavlink.MAVLink_param_value_message(name.encode(), self.parameters[name], 9, len(self.parameters), 65535)

    def advance(self) -> None:
        """Move on by one tick."""
        if "fix" not in self.faults:
            self._fixed, self._place = self.time, self.simulator.state[:2].tolist()
        if "battery" in self.faults and not self._battery_failed:
            self._battery_failed = True
            self._said.append("Battery 1 is low 12.00V used 900 mAh")
            self._on_low_battery(round(self.parameters["BATT_FS_LOW_ACT"]))
        self._check_failsafes()
        self.simulator.command(self._command() * self.armed)
        self.simulator.advance()

    def streams(self) -> Iterator[Message]:
        """Yield the messages that are due, and then its own texts."""
        due = [name for name in STREAMS if name in self.intervals and self.time >= self._due[name] - 1e-9]
        for name in due:
            self._due[name] = (math.floor(self.time / self.intervals[name] + 1e-6) + 1) * self.intervals[name]
        due, self._asked = [name for name in STREAMS if name in due or name in self._asked], set()
        measured = self.simulator.measure() if due else None
        for name in due if measured is not None else ():
            motion = self.simulator.plant.motion(np.array(measured)).tolist()
            if "fix" in self.faults:
                motion[:2] = self._place
            if self.has_fix or name != "LOCAL_POSITION_NED":
                yield getattr(mavlink, f"MAVLink_{name.lower()}_message")(*self._fields(name, motion))
        while self._said:
            yield mavlink.MAVLink_statustext_message(mavlink.MAV_SEVERITY_WARNING, self._said.pop(0).encode())

    def _begins(self, failsafe: str, holds: bool, text: str) -> bool:
        """Keep a failsafe active while its cause holds, and say whether it has just begun."""
        begins = holds and failsafe not in self.failsafes
        self._said += [text] * begins
        self.failsafes = self.failsafes | {failsafe} if holds else self.failsafes - {failsafe}
        return begins

    def _station_is_lost(self) -> bool:
        enabled = bool(self.parameters["FS_GCS_ENABLE"])
        return enabled and self.time - self.station_seen > self.parameters["FS_GCS_TIMEOUT"]

    def _fields(self, name: str, motion: list[float]) -> list[float]:
        stamp, depth = round(1e3 * self.time) + 1, motion[2]
        velocity = Rotation.from_euler("xyz", motion[3:6]).apply(motion[6:9]).tolist() if "POSITION" in name else []
        if name == "ATTITUDE":
            return [stamp, *motion[3:6], *motion[9:]]
        if name == "LOCAL_POSITION_NED":
            return [stamp, *motion[:3], *velocity]
        if name == "GLOBAL_POSITION_INT":
            heights = (round(1e3 * (self.origin[2] - depth - datum)) for datum in (0, self.home))
            return [stamp, 0, 0, *heights, *(round(100 * part) for part in velocity), 0]
        if name == "SERVO_OUTPUT_RAW":
            return [1000 * stamp % 2**32, 0, *self._outputs()]
        if name == "RC_CHANNELS":
            return [stamp, self.receiver_channels, *self.channels, *[0] * 10, 255]
        if name == "SYS_STATUS":
            failed = _PRESSURE * ("depth" in self.faults) | _BATTERY * self._battery_failed
            return [_SENSORS, _SENSORS, _SENSORS & ~failed, *[0] * 10]
        if name == "EKF_STATUS_REPORT":
            place = mavlink.EKF_POS_HORIZ_ABS if self.has_position else mavlink.EKF_CONST_POS_MODE
            return [mavlink.EKF_ATTITUDE | mavlink.EKF_POS_VERT_ABS | place, *[0] * 5]
        if name == "GPS_RAW_INT":
            fixed = self.has_fix and "fix" not in self.faults
            return [1000 * stamp, mavlink.GPS_FIX_TYPE_3D_FIX if fixed else mavlink.GPS_FIX_TYPE_NO_FIX, *[0] * 8]
        status = mavlink.MAV_STATE_CRITICAL if self.failsafes else mavlink.MAV_STATE_ACTIVE
        return [
            self.firmware.types[-1],
            mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA,
            1 + ARMED * self.armed,
            self.mode,
            status,
            3,
        ]

    def _obey(self, command: int, first: int, second: float) -> Iterator[Message]:
        if command == mavlink.MAV_CMD_DO_SET_MODE:
            self.set_mode(round(second))
        elif command == mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
            self.armed = bool(first)
        elif command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL and first in mavlink.mavlink_map and second > 0:
            self.intervals[mavlink.mavlink_map[first].msgname] = second / 1e6  # from when it is next due
        elif command == mavlink.MAV_CMD_REQUEST_MESSAGE and first == mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN:
            yield mavlink.MAVLink_gps_global_origin_message(
                *(round(part) for part in np.multiply(self.origin, [1e7, 1e7, 1e3]))
            )
        elif command == mavlink.MAV_CMD_REQUEST_MESSAGE and first in mavlink.mavlink_map:
            self._asked.add(mavlink.mavlink_map[first].msgname)

    def _override(self, pulses: list[int]) -> None:
        raise NotImplementedError

    def _sticks(self, message: Message) -> dict[str, float]:
        raise NotImplementedError

    def _check_failsafes(self) -> None:
        raise NotImplementedError

    def _on_low_battery(self, action: int) -> None:
        raise NotImplementedError

    def _command(self) -> Array:
        """Return the plant's inputs."""
        raise NotImplementedError

    def _outputs(self) -> list[int]:
        """Return the pulses of the first eight servo outputs."""
        raise NotImplementedError
