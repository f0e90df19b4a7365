"""The simulated ROV behind a stand-in for ArduSub, which speaks real MAVLink. It is for tests and demonstrations.

It has MANUAL, a plain hold, overrides, the joystick, the pilot-input failsafe, streams and parameters. It is no
evidence of what ArduPilot does.
"""

import math
import struct
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from scipy.spatial.transform import Rotation

from ..ardupilot.channels import CHANNELS
from ..ardupilot.firmware import ARMED, FIRMWARES, IGNORED, NEUTRAL, USUAL_YAW_GAIN
from ..ardupilot.link import AUTOPILOT, Codec, Message
from ..ardupilot.mixers import FRAMES
from ..ardupilot.transports import open_transport
from ..arrays import wrap
from ..files import check_output, write_whole
from ..vehicle.autopilots import ARDUSUB
from .presets import STUDIED
from .sticks import Sticks

SUB, TICK = FIRMWARES[ARDUSUB], 0.02  # s
STREAMS = ("ATTITUDE", "GLOBAL_POSITION_INT", "LOCAL_POSITION_NED", "SERVO_OUTPUT_RAW", "RC_CHANNELS", "HEARTBEAT")
ORIGIN = 47.0, 8.0, 400.0  # degrees north and east, and m above the sea
PARAMETERS = {
    **{f"RC{n}_{key}": value for n in range(1, 7) for key, value in (("MIN", 1100), ("TRIM", 1500), ("MAX", 1900))},
    "RC3_TRIM": 1100,
    "SYSID_MYGCS": 255,
    "FS_PILOT_INPUT": 2,
    "FS_PILOT_TIMEOUT": 3,
    "RC_OVERRIDE_TIME": 3,
    "FRAME_CONFIG": 1,
    "ACRO_YAW_P": USUAL_YAW_GAIN,
    "JS_GAIN_DEFAULT": 0.5,
}


class StandIn:
    """It starts armed, in its hold. `texts` has what a ground station would show."""

    def __init__(self, seed: int = 0, system: int = 1) -> None:
        preset = next(preset for preset in STUDIED if preset.name == "rov_mixer")
        self.simulator = preset.simulator({"depth": 5.0}, seed=seed, period=TICK, position_noise=0.005)
        self.system, self.parameters = system, {name: float(value) for name, value in PARAMETERS.items()}
        self.armed, self.has_fix, self.home, self.texts = True, True, ORIGIN[2], list[str]()
        self.channels, self.last_input = [NEUTRAL] * CHANNELS, math.inf
        self.intervals, self._due = {"HEARTBEAT": 1.0}, dict.fromkeys(STREAMS, 0.0)
        self._inputs = dict.fromkeys(SUB.channels, 0.0)
        self.set_mode(SUB.hold)

    @property
    def time(self) -> float:
        return self.simulator.time

    @property
    def depth(self) -> float:
        return float(self.simulator.state[2])

    def set_mode(self, mode: int) -> None:
        self.mode, self._held = mode, self.simulator.state.copy()
        if mode == SUB.manual:
            self.channels[:6] = [NEUTRAL] * 6

    def take(self, message: Message) -> Iterator[Message]:
        """Obey a message, and yield the answers."""
        kind, heeded = message.get_type(), message.get_srcSystem() == self.parameters["SYSID_MYGCS"]
        if kind == "RC_CHANNELS_OVERRIDE" and heeded:
            pulses = [getattr(message, f"chan{index + 1}_raw") for index in range(CHANNELS)]
            self._write([old if new in (0, IGNORED) else new for old, new in zip(self.channels, pulses, strict=True)])
        elif kind == "MANUAL_CONTROL" and heeded:
            self.move_sticks(
                {
                    "heave": message.z / 500 - 1,
                    "yaw": message.r / 1e3,
                    "forward": message.x / 1e3,
                    "lateral": message.y / 1e3,
                }
            )
        elif kind == "PARAM_REQUEST_READ" and message.param_id in self.parameters:
            yield self.parameter(message.param_id)
        elif kind == "TIMESYNC" and not message.tc1:
            yield mavlink.MAVLink_timesync_message(1 + round(self.time * 1e9), message.ts1)
        elif kind == "STATUSTEXT":
            self.texts.append(message.text)
        elif kind == "COMMAND_LONG":
            yield from self._obey(message.command, round(message.param1), message.param2)

    def move_sticks(self, sticks: dict[str, float]) -> None:
        """Write the channels as a joystick does."""
        gain = 400 * self.parameters["JS_GAIN_DEFAULT"]
        self._write([*(round(NEUTRAL + gain * sticks.get(name, 0)) for name in SUB.channels), *self.channels[6:]])

    def parameter(self, name: str) -> Message:
        return mavlink.MAVLink_param_value_message(name.encode(), self.parameters[name], 9, len(self.parameters), 65535)

    def advance(self) -> None:
        """Move on by one tick."""
        if self.parameters["FS_PILOT_INPUT"] and self.time - self.last_input > self.parameters["FS_PILOT_TIMEOUT"]:
            self.channels[:6], self.last_input = [NEUTRAL] * 6, math.inf
            self.armed = self.armed and self.parameters["FS_PILOT_INPUT"] != 2
        inputs = {name: (self.channels[number - 1] - NEUTRAL) / 400 for name, (number, _) in SUB.channels.items()}
        if self.mode != SUB.manual:
            state, error = self.simulator.state, self.simulator.state - self._held
            inputs |= {"heave": 1.5 * error[2] + state[8], "yaw": -0.4 * wrap(error[5]) - 0.15 * state[11]}
        self._inputs = {name: float(np.clip(value, -1, 1)) * self.armed for name, value in inputs.items()}
        self.simulator.command(np.array([self._inputs[name] for name in self.simulator.plant.inputs]) * [1, 1, -1, 1])
        self.simulator.advance()

    def streams(self) -> Iterator[Message]:
        """Yield the messages that are due."""
        due = [name for name in STREAMS if name in self.intervals and self.time >= self._due[name] - 1e-9]
        motion = self.simulator.measure() if due else None
        for name in due if motion is not None else ():
            self._due[name] = (math.floor(self.time / self.intervals[name] + 1e-6) + 1) * self.intervals[name]
            if self.has_fix or name != "LOCAL_POSITION_NED":
                yield getattr(mavlink, f"MAVLink_{name.lower()}_message")(
                    *self._fields(name, np.array(motion).tolist())
                )

    def _fields(self, name: str, motion: list[float]) -> list[float]:
        stamp, depth = round(1e3 * self.time) + 1, motion[2]
        velocity = Rotation.from_euler("xyz", motion[3:6]).apply(motion[6:9]).tolist() if "POSITION" in name else []
        if name == "ATTITUDE":
            return [stamp, *motion[3:6], *motion[9:]]
        if name == "LOCAL_POSITION_NED":
            return [stamp, *motion[:3], *velocity]
        if name == "GLOBAL_POSITION_INT":
            heights = (round(1e3 * (ORIGIN[2] - depth - datum)) for datum in (0, self.home))
            return [stamp, 0, 0, *heights, *(round(100 * part) for part in velocity), 0]
        if name == "SERVO_OUTPUT_RAW":
            demands = sum(np.pad(row, (0, 8 - len(row))) * self._inputs[axis] for axis, row in FRAMES[1].items())
            return [1000 * stamp % 2**32, 0, *np.round(NEUTRAL + 400 * np.clip(demands, -1, 1)).astype(int).tolist()]
        if name == "RC_CHANNELS":
            return [stamp, CHANNELS, *self.channels, *[0] * 10, 255]
        return [SUB.types[0], mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, 1 + ARMED * self.armed, self.mode, 4, 3]

    def _write(self, channels: list[int]) -> None:
        self.channels, self.last_input = channels, self.time

    def _obey(self, command: int, first: int, second: float) -> Iterator[Message]:
        if command == mavlink.MAV_CMD_DO_SET_MODE:
            self.set_mode(round(second))
        elif command == mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
            self.armed = bool(first)
        elif command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL and first in mavlink.mavlink_map and second > 0:
            self.intervals[mavlink.mavlink_map[first].msgname] = second / 1e6
        elif command == mavlink.MAV_CMD_REQUEST_MESSAGE and first == mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN:
            yield mavlink.MAVLink_gps_global_origin_message(
                *(round(part) for part in np.multiply(ORIGIN, [1e7, 1e7, 1e3]))
            )


def write_log(path: Path, duration: float, seed: int) -> None:
    """Write the telemetry log of a dive in MANUAL, under a scripted pilot."""
    check_output(path, ())
    vehicle, sticks, codec = StandIn(seed), Sticks(("heave", "yaw", "forward", "lateral"), seed), Codec()
    vehicle.set_mode(SUB.manual)
    vehicle.intervals |= dict.fromkeys(STREAMS[:4], 0.1)
    with write_whole(path) as stream:
        messages = list(map(vehicle.parameter, vehicle.parameters))
        while vehicle.time < duration:
            for message in (*messages, *vehicle.streams()):
                stamp = struct.pack(">Q", round((1.7e9 + vehicle.time) * 1e6))
                stream.write(stamp + codec.encode(message, vehicle.system, AUTOPILOT))
            messages = []
            if vehicle.simulator.ticks % 10 == 8:
                vehicle.move_sticks(
                    {name: 0.8 * value for name, value in sticks.at(vehicle.time, vehicle.depth).items()}
                )
            vehicle.advance()


def serve(url: str, duration: float, seed: int, say: Callable[[str], None]) -> None:
    """Run in real time, with a pilot who switches to MANUAL a moment after a driver has connected."""
    vehicle, transport, codec, peer = StandIn(seed), open_transport(url), Codec(), None
    began, switch = time.monotonic(), math.inf
    while vehicle.time < duration:
        answers, mode = list[Message](), vehicle.mode
        for data, peer in transport.read():  # noqa: B007
            answers += [
                answer for message in codec.decode(data, transport.datagrams) for answer in vehicle.take(message)
            ]
        if switch == math.inf and "ATTITUDE" in vehicle.intervals:
            switch = vehicle.time + 3
        if abs(vehicle.time - switch) < TICK / 2:
            vehicle.set_mode(SUB.manual)
        vehicle.advance()
        for message in (*answers, *vehicle.streams()):
            transport.write(codec.encode(message, vehicle.system, AUTOPILOT), peer)
        for text in [f"mode: {SUB.mode_name(vehicle.mode)}"] * (vehicle.mode != mode) + vehicle.texts:
            say(text)
        vehicle.texts.clear()
        time.sleep(max(began + vehicle.time - time.monotonic(), 0))
