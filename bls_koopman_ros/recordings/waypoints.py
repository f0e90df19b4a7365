"""Files of waypoints: a table in the vehicle's own signals, or a ground station's mission in latitude and longitude."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from ..control.guidance.waypoints import REACH, Waypoints
from ..errors import InputError, suggest
from ..files import read_text
from ..geography import Origin
from ..vehicle import State, Vehicle, names
from .formats.tables.columns import find_columns
from .formats.tables.table import Table
from .missions.formats import parse
from .missions.mission import Mission

MAX_BYTES = 16 << 20


@dataclass(frozen=True)
class WaypointFile:
    """Either `points`, by signal, or a `mission`, which waits for the autopilot's origin."""

    source: Path
    points: list[dict[str, float]] = field(default_factory=list)
    mission: Mission | None = None
    notes: list[str] = field(default_factory=list)

    def about(
        self, origin: Origin | None, vehicle: Vehicle, depth: float | None = None, reach: float = REACH
    ) -> Waypoints:
        """Return the path. With no origin, a mission is laid out about itself, which serves to check it."""
        with naming(self.source):
            if self.mission:
                path = self.mission.about(origin or self.mission.nearby, vehicle, depth)
            else:
                path = Waypoints.of(self.points, vehicle)
        return replace(path, reach=reach) if vehicle.autopilot else path


@contextmanager
def naming(source: Path) -> Iterator[None]:
    """Put a file's name before the errors that it causes."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def read_waypoints(path: Path, vehicle: Vehicle) -> WaypointFile:
    """Read a table, or a .plan, .waypoints or .cmp file, by its content."""
    text = read_text(path, MAX_BYTES, "file of waypoints").strip()
    if not vehicle.plane:
        raise InputError(f"{path}: {vehicle.source} has no 'plane', so it cannot follow a path. Train with a position.")
    if not text.startswith(("{", "QGC WPL")):
        return _table(path, vehicle)
    if not (vehicle.autopilot and vehicle.plane.x == "north"):
        raise InputError(
            f"{path}: a mission needs ArduPilot's origin. Give a table of {vehicle.plane.x} and {vehicle.plane.y}."
        )
    with naming(path):
        mission = Mission(parse(text))
    notes = [f"{path}: these do not move the vehicle, and are skipped: {', '.join(mission.skipped)}"]
    return WaypointFile(path, mission=mission, notes=notes if mission.skipped else [])


def _table(path: Path, vehicle: Vehicle) -> WaypointFile:
    assert vehicle.plane
    wanted, axes = [State(name) for name in names(vehicle.states)], (vehicle.plane.x, vehicle.plane.y)
    table = Table(path, lambda header: sum(bool(find_columns(header, state)[0]) for state in wanted))
    columns = {state.name: found[0][0] for state in wanted if (found := find_columns(table.names, state)[0])}
    for name in (name for name in axes if name not in columns):
        raise InputError(f"{path}: no column '{name}'. {suggest(name, filter(None, table.names))} Rename the column.")
    flown = {index for name, index in columns.items() if name in (*axes, *vehicle.controller.track)}
    unused = [name for index, name in enumerate(table.names) if name and index not in flown]
    missing = {name.lower(): name for name in vehicle.controller.track if name not in columns}
    for name in (name for name in unused if table.names.index(name) not in columns.values()):
        for meant in get_close_matches(re.split(r"\s*[(\[]", name.lower())[0], missing, 1, 0.7):
            raise InputError(f"{path}: column '{name}' is not a signal. Did you mean '{missing[meant]}'? Rename it.")
    values = table.read(list(columns.values()), None, vehicle.table.decimal, {})[0]
    rows = np.column_stack([values[index] for index in columns.values()]).tolist()
    points = [{name: value for name, value in zip(columns, row, strict=True) if not math.isnan(value)} for row in rows]
    notes = [f"{path}: these columns are not tracked signals, and are skipped: {', '.join(unused)}"]
    return WaypointFile(path, points, notes=notes if unused else [])
