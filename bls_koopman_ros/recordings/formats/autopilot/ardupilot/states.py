"""The states in ArduPilot's logs, as the driver gives them in flight."""

from dataclasses import replace

import numpy as np

from .....ardupilot.depth import depth_of
from .....arrays import to_body_axes, wrap
from ....angles import DEGREE
from ....series import Series
from .fields import Messages, quickest
from .signs import mend_signs

Found = dict[str, Series | None]
HAS_POSITION, HOLDS_POSITION = 0b11000, 0b10000000  # bits of the navigation filter's status
STALE = 0.01  # the share of repeated times that shows RATE to be stamped by a rate controller that was not running


def states_of(messages: Messages, fix: bool, warnings: list[str]) -> dict[str, Series]:
    """Return the states that a log has. Without `fix`, heave_rate is the rate of depth."""
    found = _on_board(messages) if messages.get("ATT.Yaw") else _telemetry(messages)
    mend_signs(found, warnings)
    north, east, down = (found.pop(f"{axis}_rate", None) for axis in ("north", "east", "down"))
    states = {name: series for name, series in found.items() if series}
    states |= {"heave_rate": down} if down else {}
    if fix and north and east and states.keys() >= {"roll", "pitch", "heading"}:
        angles = (states[name].at(north.times, wraps=True) for name in ("roll", "pitch", "heading"))
        turned = to_body_axes((north.values, east.at(north.times), down.at(north.times) if down else 0.0), *angles)
        for name, values in zip(("speed", "sway_rate", *["heave_rate"] * bool(down)), turned, strict=False):
            states[name] = replace(north, values=values)
    return states


def _on_board(messages: Messages) -> Found:
    get, core = messages.get, "XKF" if messages.get("XKF1[0].VD") else "NKF"
    found = {name: get(f"ATT.{field}", DEGREE) for name, field in (("roll", "Roll"), ("pitch", "Pitch"))}
    heading = get("ATT.Yaw", DEGREE)
    found["heading"] = heading and replace(heading, values=wrap(heading.values))
    found |= {"depth": get("CTUN.Alt", -1), "down_rate": get(f"{core}1[0].VD") or get("CTUN.CRt", -0.01)}
    for name, axis, field in zip(("roll_rate", "pitch_rate", "yaw_rate"), "XYZ", "RPY", strict=True):
        rate, gyro, bias = get(f"RATE.{field}", DEGREE), get(f"IMU[0].Gyr{axis}"), get(f"{core}1[0].G{axis}", DEGREE)
        if gyro and heading and not (rate and is_current(rate)):
            values = gyro.at(heading.times) - (np.nan_to_num(bias.at(heading.times)) if bias else 0)
            rate = Series(gyro.origin, heading.times, values)
        found[name] = rate
    status = get(f"{core}4[0].SS")
    for name, field in (("north", "PN"), ("east", "PE"), ("north_rate", "VN"), ("east_rate", "VE")):
        series, place = get(f"{core}1[0].{field}"), get(f"{core}1[0].PN")
        if series and status:
            bits = np.nan_to_num(status.held_at(series.times)).astype(int)
            fixed = (bits & HAS_POSITION > 0) & (bits & HOLDS_POSITION == 0)
            found[name] = replace(series, values=np.where(fixed, series.values, np.nan)) if fixed.any() else None
        elif place and np.ptp(np.nan_to_num(place.values)) > 1:  # with no fix it stays at the origin
            found[name] = series
    return found


def is_current(rate: Series) -> bool:
    """Return whether RATE is stamped as it is written. Newer ArduSub repeats its last stamp and gyro in MANUAL."""
    return bool(np.mean(np.diff(rate.times, prepend=-np.inf) == 0) < STALE)


def _telemetry(messages: Messages) -> Found:
    get, local, world = messages.get, "LOCAL_POSITION_NED.", "GLOBAL_POSITION_INT."
    fields = {"roll": "roll", "pitch": "pitch", "heading": "yaw"}
    fields |= {f"{axis}_rate": f"{axis}speed" for axis in ("roll", "pitch", "yaw")}
    found = {name: get(f"ATTITUDE.{field}") for name, field in fields.items()}
    found |= {
        "north": get(local + "x"),
        "east": get(local + "y"),
        "depth": quickest(get(local + "z"), *_depths(messages)),
    }
    latitude, climb, down = get(world + "lat"), get("VFR_HUD.climb", -1), get(world + "vz", 0.01)
    found["down_rate"] = quickest(get(local + "vz"), down if down and down.values.any() else None, climb) or down
    for name, field in (("north_rate", "vx"), ("east_rate", "vy")):
        found[name] = quickest(
            get(local + field), get(world + field, 0.01) if latitude and latitude.values.any() else None
        )
    return found | {"speed": get("VFR_HUD.groundspeed") if messages.firmware == "ArduRover" else None}


def _depths(messages: Messages) -> list[Series | None]:
    """Return the depth by GLOBAL_POSITION_INT, and by VFR_HUD, which often comes oftener."""
    altitude, relative = (messages.get(f"GLOBAL_POSITION_INT.{field}", 1e-3) for field in ("alt", "relative_alt"))
    origin, display = messages.get("GPS_GLOBAL_ORIGIN.altitude", 1e-3), messages.get("VFR_HUD.alt")
    if not (altitude and relative):
        return [display and replace(display, values=-display.values)]
    homes = (altitude.values - relative.values)[altitude.values != 0]
    surface = origin.values[-1] if origin else homes[0] if len(homes) else 0.0
    depth = replace(relative, values=depth_of(altitude.values, relative.values, surface))
    if not display or np.mean(display.values == 0) > 0.2:
        return [depth]
    heights = display.values + depth.at(display.times)
    return [
        depth,
        replace(display, values=np.nanmedian(heights) - display.values) if np.isfinite(heights).any() else None,
    ]
