"""QGroundControl's .plan, Mission Planner's .waypoints and Cockpit's .cmp, each as MAVLink's mission items."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from ...errors import InputError

_COCKPIT_FRAMES = {  # by how its names of them end
    "level)": mavlink.MAV_FRAME_GLOBAL,
    "home": mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT,
    "terrain": mavlink.MAV_FRAME_GLOBAL_TERRAIN_ALT,
}


@dataclass(frozen=True)
class Item:
    """`values` are its seven parameters. The last three are a latitude, a longitude and an altitude."""

    command: int
    frame: int
    values: tuple[float, ...]

    @classmethod
    def of(cls, command: Any, frame: Any, values: list[Any]) -> "Item":
        if len(values) != 7:
            raise ValueError("an item has not seven parameters")
        return cls(int(command), int(frame), tuple(math.nan if one is None else float(one) for one in values))

    @property
    def name(self) -> str:
        known = mavlink.enums["MAV_CMD"].get(self.command)
        return known.name.removeprefix("MAV_CMD_") if known else f"command {self.command}"


@dataclass(frozen=True)
class Boundary:
    """A part of a fence, in latitudes and longitudes: a polygon, or one centre and a radius in metres."""

    corners: list[tuple[float, float]]
    inclusion: bool
    radius: float = 0.0


@dataclass(frozen=True)
class Drawing:
    """What a file holds. `height` is that of the planned home, above the sea."""

    items: list[Item]
    fence: list[Boundary] = field(default_factory=list)
    height: float | None = None


def parse(text: str) -> Drawing:
    """Read a mission by its content."""
    try:
        if text.startswith("QGC WPL"):
            return _listed(text)
        content = json.loads(text)
        return Drawing(list(_cockpit_items(content["waypoints"]))) if "waypoints" in content else _plan(content)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"this is not a whole mission ({error}). Save it again from the ground station.") from None


def _listed(text: str) -> Drawing:
    """Version 110 begins with home, and 120 does not."""
    header, *lines = filter(str.strip, text.splitlines())
    rows = [list(map(float, re.split(r"[\s;]+", line.strip(" \t;").replace(",", ".")))) for line in lines]
    home = rows.pop(0) if rows and not rows[0][0] and not header.split()[2].startswith("120") else None
    return Drawing([Item.of(row[3], row[2], row[4:11]) for row in rows], [], home[10] if home else None)


def _plan(content: dict[str, Any]) -> Drawing:
    fence, home = content.get("geoFence") or {}, content["mission"].get("plannedHomePosition")
    polygons = [*fence.get("polygons", ()), *([{**fence, "inclusion": True}] if fence.get("polygon") else ())]
    zones = [Boundary(list(map(_place, one["polygon"])), bool(one["inclusion"])) for one in polygons]
    if any(len(zone.corners) < 3 for zone in zones):
        raise ValueError("a fence has under three corners")
    for one in fence.get("circles", ()):
        zones.append(
            Boundary([_place(one["circle"]["center"])], bool(one["inclusion"]), float(one["circle"]["radius"]))
        )
    height = float(home[2]) if isinstance(home, list) and home[2] is not None else None
    return Drawing(list(_plan_items(content["mission"]["items"])), zones, height)


def _place(pair: list[Any]) -> tuple[float, float]:
    if not (abs(pair[0]) <= 90 and abs(pair[1]) <= 180):
        raise ValueError("a fence's corner is not on the map")
    return float(pair[0]), float(pair[1])


def _plan_items(items: list[dict[str, Any]]) -> Iterator[Item]:
    for number, item in enumerate(items, 1):
        if item["type"] == "SimpleItem":
            values = [*item["params"][:4], *(item.get("coordinate") or item["params"][4:7])]
            yield Item.of(item["command"], item["frame"], values)
        elif "TransectStyleComplexItem" in item:  # a survey or a corridor scan, whose lines are worked out
            yield from _plan_items(item["TransectStyleComplexItem"]["Items"])
        else:
            raise InputError(
                f"item {number} is a pattern ({item['complexItemType']}) whose waypoints are not in the file. Upload "
                "the plan to the vehicle, download it again, and save that. Or draw it as waypoints."
            )


def _cockpit_items(waypoints: list[dict[str, Any]]) -> Iterator[Item]:
    """Older files have no commands, and are plain waypoints."""
    for waypoint in waypoints:
        frame = _COCKPIT_FRAMES[waypoint["altitudeReferenceType"].split()[-1]]
        for order in waypoint.get("commands") or [{"command": "MAV_CMD_NAV_WAYPOINT"}]:
            command, place = order["command"], [*waypoint["coordinates"], waypoint["altitude"]]
            if order.get("type") == "MAVLINK_NON_NAV_COMMAND":
                place = [order.get(axis) for axis in "xyz"]
            values = [*(order.get(f"param{number}", 0) for number in range(1, 5)), *place]
            yield Item.of(getattr(mavlink, command) if isinstance(command, str) else command, frame, values)
