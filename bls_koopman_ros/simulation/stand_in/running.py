"""`bls-koopman stand-in`: a piloted dive's log, or a vehicle to fly in real time."""

import math
import struct
import time
from collections.abc import Callable
from pathlib import Path

from ...ardupilot.link import AUTOPILOT, Codec, Message
from ...ardupilot.transports import open_transport
from ...files import check_output, write_whole
from ..sticks import Sticks
from .autopilot import MOTION, TICK
from .sub import SUB, StandIn


def write_log(path: Path, duration: float, seed: int) -> None:
    """Write the telemetry log of a dive in MANUAL, under a scripted pilot."""
    check_output(path, ())
    vehicle, sticks, codec = StandIn(seed), Sticks(("heave", "yaw", "forward", "lateral"), seed), Codec()
    vehicle.set_mode(SUB.manual)
    vehicle.intervals |= dict.fromkeys(MOTION, 0.1)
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
