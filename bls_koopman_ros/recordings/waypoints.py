"""Files of waypoints: a table in the vehicle's own signals, or a ground station's mission in latitude and longitude."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, suggest
from ..files import read_text
from ..vehicle import State, Vehicle, names
from .formats.tables.columns import find_columns
from .formats.tables.table import Table

MAX_BYTES = 16 << 20
METRES = 111_318.845  # in a degree of latitude, as ArduPilot reckons its local positions
WAYPOINTS, JUMPS = (16, 82), (177, 601)  # MAV_CMD: plain and spline waypoints; jumps to another item
GLOBAL_FRAMES, ABOVE_SEA, ABOVE_TERRAIN = (0, 3, 5, 6, 10, 11), (0, 5), (10, 11)  # MAV_FRAME
Origin = tuple[float, float, float]  # degrees north and east, and m above the sea
Item = tuple[int, int, list[float]]  # a mission's command, its frame, and its latitude, longitude and altitude


@dataclass(frozen=True)
class WaypointFile:
    """Either `points`, by signal, or a mission's `items`, which wait for the autopilot's origin."""

    points: list[dict[str, float]] = field(default_factory=list)
    items: list[Item] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def about(self, origin: Origin, vehicle: Vehicle) -> list[dict[str, float]]:
        """Return the points. A mission's altitudes are depths, where depth is tracked."""
        points = list(self.points)
        for _, frame, (latitude, longitude, altitude) in self.items:
            eastward = ((longitude - origin[1] + 180) % 360 - 180) * math.cos(math.radians((latitude + origin[0]) / 2))
            depth = (
                {"depth": origin[2] * (frame in ABOVE_SEA) - altitude} if "depth" in vehicle.controller.track else {}
            )
            points.append({"north": METRES * (latitude - origin[0]), "east": METRES * eastward, **depth})
        return points


def read_waypoints(path: Path, vehicle: Vehicle) -> WaypointFile:
    """Read a table, a QGroundControl .plan or a .waypoints file, by its content."""
    text = read_text(path, MAX_BYTES, "file of waypoints").strip()
    if not vehicle.plane:
        raise InputError(f"{path}: {vehicle.source} has no 'plane', so it cannot follow a path. Train with a position.")
    if not text.startswith(("{", "QGC WPL")):
        return WaypointFile(_table(path, vehicle))
    if not (vehicle.autopilot and vehicle.plane.x == "north"):
        raise InputError(
            f"{path}: a mission needs ArduPilot's origin. Give a table of {vehicle.plane.x} and {vehicle.plane.y}."
        )
    try:
        items = list(_plan_items(json.loads(text)["mission"]["items"]) if text[0] == "{" else _listed_items(text))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path}: this is not a whole mission ({error}). Save it again from the ground station."
        ) from None
    return _mission(path, items, vehicle)


def _table(path: Path, vehicle: Vehicle) -> list[dict[str, float]]:
    assert vehicle.plane
    wanted = [State(name) for name in names(vehicle.states)]
    table = Table(path, lambda header: sum(bool(find_columns(header, state)[0]) for state in wanted))
    columns = {state.name: found[0][0] for state in wanted if (found := find_columns(table.names, state)[0])}
    for name in (name for name in (vehicle.plane.x, vehicle.plane.y) if name not in columns):
        raise InputError(f"{path}: no column '{name}'. {suggest(name, filter(None, table.names))} Rename the column.")
    values = table.read(list(columns.values()), None, vehicle.table.decimal, {})[0]
    rows = np.column_stack([values[index] for index in columns.values()]).tolist()
    return [{name: value for name, value in zip(columns, row, strict=True) if not math.isnan(value)} for row in rows]


def _plan_items(items: list[dict[str, Any]]) -> Iterator[Item]:
    for item in items:
        if item["type"] == "SimpleItem":
            place = item.get("coordinate") or item["params"][4:7]
            yield (
                int(item["command"]),
                int(item["frame"]),
                [math.nan if value is None else float(value) for value in place],
            )
        else:  # a survey or a corridor scan, whose lines the ground station has worked out
            yield from _plan_items(item["TransectStyleComplexItem"]["Items"])


def _listed_items(text: str) -> Iterator[Item]:
    """The first row is home."""
    for line in filter(str.strip, text.splitlines()[1:]):
        index, _, frame, command, *values = map(float, re.split(r"[\s;]+", line.strip().replace(",", ".")))
        if index:
            yield int(command), int(frame), [values[4], values[5], values[6]]


def _mission(path: Path, items: list[Item], vehicle: Vehicle) -> WaypointFile:
    dives = "depth" in vehicle.controller.track
    for number, (command, frame, place) in enumerate(items, 1):
        where = f"{path}: item {number}"
        if command in JUMPS:
            raise InputError(f"{where} jumps to another. Write the waypoints out in order.")
        if command in WAYPOINTS:
            if frame not in GLOBAL_FRAMES or not (abs(place[0]) <= 90 and abs(place[1]) <= 180 and any(place[:2])):
                raise InputError(f"{where} has no latitude and longitude. Place it on the map.")
            if dives and (frame in ABOVE_TERRAIN or not (frame in ABOVE_SEA or place[2] <= 0)):
                raise InputError(f"{where} is not at a depth. Give it a negative altitude, relative to home.")
    others = sorted({command for command, _, _ in items if command not in WAYPOINTS})
    notes = [f"{path}: only waypoints are flown, and no commands of type {', '.join(map(str, others))}"] * bool(others)
    return WaypointFile(items=[item for item in items if item[0] in WAYPOINTS], notes=notes)
