"""What an owner does from the ground station: flies by the sticks, runs a mission, or uses the autopilot's holds."""

import math
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from ...ardupilot.link import Message
from ...geography import METRES
from ...simulation.sticks import Sticks
from ...vehicle.autopilots import ARDUSUB
from .crafts import Frame
from .sitl import HOME, Sitl

FASTEST = 30.0  # times real time; the host may give less
POSITION, VELOCITY, HEIGHT = 0b100111111000, 0b110111000111, 0b110111111011  # masks; the first has the heading too


def record(tree: Path, frame: Frame, mode: str, seed: int, path: Path, duration: float = 1200) -> None:
    """Write the DataFlash log of a flight in one mode: by waypoints in AUTO, and else by the sticks."""
    sub, rng = frame.autopilot == ARDUSUB, np.random.default_rng([seed, 21])
    sticks = Sticks(("heave", "yaw", "forward", "lateral") if sub else ("throttle", "steering"), seed)
    settings = {"LOG_DISARMED": 0, "LOG_FILE_BUFSIZE": 30000, "FS_GCS_ENABLE": 0, "FS_PILOT_INPUT": 0}
    # ArduPilot's own boat makes 3 m/s on a tenth of its throttle.
    cruise, change, helm, fastest = (0.5, 0.35, 0.6, 2.5) if frame.hull else (0.12, 0.08, 0.3, 3)
    with Sitl(tree, frame, FASTEST, settings, seed=seed) as sitl:
        sitl.arm()
        if mode == "AUTO":
            courses = np.cumsum(rng.choice([-1, 1], 120) * rng.uniform(0.3, 1.8, 120))  # this boat cannot pivot
            places = np.cumsum(rng.uniform(25, 60, 120) * np.exp(1j * courses))
            upload(sitl, [(place.real, place.imag) for place in places])
        sitl.set_mode(mode)
        began = changed = sitl.time
        while sitl.time < began + duration:
            sitl.tick()
            positions = sticks.at(sitl.time, sitl.depth)
            if mode == "AUTO" and sitl.time > changed:
                changed = sitl.time + rng.uniform(10, 30)
                sitl.order(mavlink.MAV_CMD_DO_CHANGE_SPEED, 1, rng.uniform(1, fastest))
            elif mode != "AUTO":
                sitl.move_sticks(
                    positions
                    if sub
                    else {"throttle": cruise + change * positions["throttle"], "steering": helm * positions["steering"]}
                )
        shutil.copy(sitl.log, path)


def from_home(origin: Message) -> tuple[float, float]:
    """Return the navigation filter's origin in metres north and east of home. A boat drifts before it is set."""
    north, east = origin.latitude / 1e7 - HOME[0], origin.longitude / 1e7 - HOME[1]
    return north * METRES, east * METRES * math.cos(math.radians(HOME[0]))


def upload(sitl: Sitl, points: Sequence[Sequence[float]]) -> None:
    """Make a mission of some waypoints, in metres north and east of home."""
    items = [(0.0, 0.0), *points]
    for name in ("MISSION_ACK", "MISSION_REQUEST"):
        sitl.latest.pop(name, None)
    sitl.send(mavlink.MAVLink_mission_count_message(1, 1, len(items)))

    def answer() -> bool:
        sitl.poll()
        if request := sitl.latest.pop("MISSION_REQUEST", None):
            north, east = items[request.seq]
            place = HOME[0] + north / METRES, HOME[1] + east / METRES / math.cos(math.radians(HOME[0]))
            kind = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, mavlink.MAV_CMD_NAV_WAYPOINT
            where = (round(degrees * 1e7) for degrees in place)
            sitl.send(mavlink.MAVLink_mission_item_int_message(1, 1, request.seq, *kind, 0, 1, 0, 0, 0, 0, *where, 0))
            sitl.move_sticks({})
        return "MISSION_ACK" in sitl.latest

    sitl.wait(answer)


def stock_mode(reference: Mapping[str, float]) -> str:
    """Name the autopilot's own mode for holding some signals."""
    return "GUIDED" if reference.keys() & {"north", "speed"} else "ALT_HOLD"


def steer(sitl: Sitl, reference: Mapping[str, float]) -> None:
    """Give the autopilot's own mode its setpoints."""
    heading, local = reference["heading"], mavlink.MAVLink_set_position_target_local_ned_message
    if "speed" in reference:
        velocity = reference["speed"] * math.cos(heading), reference["speed"] * math.sin(heading), 0
        sitl.send(local(0, 1, 1, mavlink.MAV_FRAME_LOCAL_NED, VELOCITY, 0, 0, 0, *velocity, 0, 0, 0, 0, 0))
    elif "north" in reference:
        place = (reference[name] for name in ("north", "east", "depth"))
        sitl.send(local(0, 1, 1, mavlink.MAV_FRAME_LOCAL_NED, POSITION, *place, *[0] * 6, heading, 0))
    else:
        height = mavlink.MAV_FRAME_GLOBAL_INT, HEIGHT, 0, 0, -reference["depth"]
        sitl.send(mavlink.MAVLink_set_position_target_global_int_message(0, 1, 1, *height, *[0] * 8))
        turn = [math.cos(heading / 2), 0, 0, math.sin(heading / 2)]
        sitl.send(mavlink.MAVLink_set_attitude_target_message(0, 1, 1, 64, turn, 0, 0, 0, 0))
