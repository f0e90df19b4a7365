"""From a mission's items to a path. Each item is flown, skipped by name since it moves nothing, or refused."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...control.guidance.fence import Zone, circle
from ...control.guidance.waypoints import MAX_POINTS, Waypoints
from ...errors import InputError
from ...geography import Origin, geographic, local
from ...vehicle import Vehicle
from .formats import Drawing, Item

GLOBAL_FRAMES, ABOVE_SEA, ABOVE_TERRAIN = (0, 3, 5, 6, 10, 11), (0, 5), (10, 11)  # MAV_FRAME
TIMED = ("NAV_WAYPOINT", "NAV_SPLINE_WAYPOINT", "NAV_LOITER_TIME")  # their first parameter is a wait
PAYLOAD = (  # words in the names of the commands that do not move the vehicle
    *("CAM", "IMAGE_", "VIDEO", "MOUNT_", "GIMBAL", "_RELAY", "_SERVO", "GRIPPER", "SPRAYER"),
    *("ROI_NONE", "LAND_START", "FENCE_ENABLE"),
)
SIDES = 24  # that a loiter's circle is flown with
LONGEST_WAIT = 1e6  # s


@dataclass(frozen=True)
class _Point:
    """A latitude of NaN is the launch, and an altitude of NaN keeps the depth before."""

    number: int
    latitude: float
    longitude: float
    altitude: float = math.nan
    frame: int = 3
    wait: float = 0.0
    speed: float = math.nan


class Mission:
    """`skipped` names the commands that are left out."""

    def __init__(self, drawing: Drawing) -> None:
        self._drawing, self._points, self._speed = drawing, list[_Point](), math.nan
        self.skipped: list[str] = []
        for number, item in enumerate(drawing.items, 1):
            self._take(number, item)
            if len(self._points) > MAX_POINTS:
                raise InputError(f"it has over {MAX_POINTS} points. Split it.")
            if item.name == "NAV_LOITER_UNLIM":  # the autopilot would never leave it either
                self.skipped += [f"all that follows the loiter of item {number}"] * (number < len(drawing.items))
                break
        if not any(math.isfinite(point.latitude) for point in self._points):
            raise InputError("it has no waypoint. Place one on the map.")

    @property
    def nearby(self) -> Origin:
        """An origin to check it by, before the autopilot's is known. Its height is NaN if the file has none."""
        first = next(point for point in self._points if math.isfinite(point.latitude))
        return first.latitude, first.longitude, math.nan if self._drawing.height is None else self._drawing.height

    def about(self, origin: Origin, vehicle: Vehicle, depth: float | None) -> Waypoints:
        """Return the path. `depth` is the setpoint's, for the points that are not drawn under water."""
        points = self._points
        places = local(np.array([(point.latitude, point.longitude) for point in points]), origin)
        drawn = np.isfinite(places[:, 0])
        rows = [{"north": north, "east": east} for north, east in np.where(drawn[:, None], places, places[drawn][0])]
        for row, point in zip(rows, points if "depth" in vehicle.controller.track else (), strict=False):
            row |= _depth(point, origin[2], depth)
        waits, speeds = np.transpose([(point.wait, point.speed) for point in points])
        fence = tuple(
            Zone(circle(corners[0], zone.radius) if len(corners) == 1 else corners, zone.inclusion)
            for zone in self._drawing.fence
            for corners in [local(np.array(zone.corners), origin)]
        )
        path = replace(Waypoints.of(rows, vehicle), places=places, waits=waits, speeds=speeds, fence=fence)
        for run in np.split(np.arange(len(points)), np.flatnonzero(~drawn)):  # the ways home are checked at the launch
            if (breach := path.breach(places[run[drawn[run]]])) is not None:
                number = points[run[drawn[run]][breach]].number
                raise InputError(f"item {number}, or the way to it, is outside the fence. Move it, or the fence.")
        return path

    def _take(self, number: int, item: Item) -> None:
        name, (first, second, third, *_) = item.name, item.values
        if name in TIMED:
            self._points.append(replace(self._point(number, item), wait=_seconds(number, first)))
        elif name == "NAV_LOITER_UNLIM":
            self._points.append(self._point(number, item))
        elif name == "NAV_LOITER_TURNS":
            self._circle(self._point(number, item), first, third)
        elif name == "NAV_RETURN_TO_LAUNCH":
            self._points.append(_Point(number, math.nan, math.nan, speed=self._speed))
        elif name == "NAV_DELAY":
            last = self._points.pop() if self._points else _Point(number, math.nan, math.nan)
            self._points.append(replace(last, wait=last.wait + _seconds(number, first)))
        elif name == "DO_CHANGE_SPEED":
            if first > 1 or not (0 < second < 1e3 or second == -2 or (second == -1 and not third > 0)):
                raise InputError(f"item {number} sets no speed ahead. Give a speed in m/s, or delete it.")
            self._speed = {-1: self._speed, -2: math.nan}.get(round(second), second)  # no change; the default
        elif name in ("DO_JUMP", "DO_JUMP_TAG"):
            raise InputError(f"item {number} jumps to another. Write the waypoints out in order.")
        elif any(word in name for word in PAYLOAD):
            self.skipped += [name] * (name not in self.skipped)
        else:
            raise InputError(f"item {number} is {name}, which may move the vehicle and is not flown. Delete it.")

    def _point(self, number: int, item: Item) -> _Point:
        """A loiter with no place is where the vehicle is."""
        latitude, longitude, altitude = item.values[4:]
        if "LOITER" in item.name and not np.nan_to_num([latitude, longitude]).any():
            last = self._points[-1] if self._points else _Point(number, math.nan, math.nan)
            return replace(last, number=number, wait=0.0, speed=self._speed)
        on_the_map = abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude)
        if item.frame not in GLOBAL_FRAMES or not on_the_map:
            raise InputError(f"item {number} has no latitude and longitude. Place it on the map.")
        return _Point(number, latitude, longitude, altitude, item.frame, speed=self._speed)

    def _circle(self, centre: _Point, turns: float, radius: float) -> None:
        """It begins on the side that the vehicle comes from. A positive radius is clockwise."""
        if not (0 < turns < MAX_POINTS / SIDES and 0 < abs(radius) < 1e5 and math.isfinite(centre.latitude)):
            raise InputError(f"item {centre.number} is a loiter that lacks its turns, radius or place. Give them.")
        origin, last = (centre.latitude, centre.longitude, 0.0), (self._points or [centre])[-1]
        north, east = np.nan_to_num(local(np.array([[last.latitude, last.longitude]]), origin)[0])
        angles = math.atan2(east, north) + np.sign(radius) * np.linspace(
            0, math.tau * turns, math.ceil(SIDES * turns) + 1
        )
        for latitude, longitude in geographic(abs(radius) * np.column_stack([np.cos(angles), np.sin(angles)]), origin):
            self._points.append(replace(centre, latitude=latitude, longitude=longitude))


def _seconds(number: int, value: float) -> float:
    if value < 0 or value > LONGEST_WAIT:
        raise InputError(f"item {number} waits for a time of day, or for too long. Give it a number of seconds.")
    return 0.0 if math.isnan(value) else value


def _depth(point: _Point, height: float, setpoint: float | None) -> dict[str, float]:
    """QGroundControl cannot draw a survey under water, so one in the air is flown at the setpoint's depth."""
    depth = (height if point.frame in ABOVE_SEA else 0.0) - point.altitude
    if point.frame in ABOVE_TERRAIN:
        raise InputError(f"item {point.number} is at a height above the seabed. Give it one relative to home.")
    if depth < 0 and setpoint is None:
        raise InputError(
            f"item {point.number} is not at a depth, but {-depth:g} m above the water. Give it a negative altitude, "
            "relative to home, or give a depth for such items, as in --setpoint depth=2."
        )
    if depth <= 0 and setpoint is not None:
        return {"depth": setpoint}
    return {"depth": depth} if math.isfinite(depth) else {}
