"""Which part of a pose each state is: by its field, or else by its name and its place in the plane."""

import math
import re
from typing import NamedTuple

from ...vehicle import State, Vehicle

_FIELD = re.compile(r"(?:position|point|translation)\.([xyz])$|(?:orientation|rotation|quaternion)\.(roll|pitch|yaw)$")
_AXES = {"x": (1, 0), "y": (0, 1)}


class Source(NamedTuple):
    """The state is part * scale + offset."""

    part: str
    scale: float = 1.0
    offset: float = 0.0


def by_field(state: State) -> Source | None:
    if found := _FIELD.search(str(state.field)):
        return Source(f"position.{found[1]}" if found[1] else f"orientation.{found[2]}", state.scale, state.offset)
    return None


def pose_sources(vehicle: Vehicle) -> dict[State, Source]:
    """A pose is east-north-up (REP 103), unless the file reads north from its x. Its z is zero at the surface."""
    sources = {state: source for state in vehicle.states if (source := by_field(state))}
    down = any(state.name == "north" and source.part == "position.x" for state, source in sources.items())
    named = {axis: Source(f"position.{axis}") for axis in "xyz"}
    named |= {"north": named["x" if down else "y"], "east": named["y" if down else "x"]}
    for state in (state for state in vehicle.states if state.invariant and not state.wraps and state not in sources):
        if state.name in named:
            sources[state] = named[state.name]
        elif "depth" in state.name.lower() or ("pressure" in str(state.field) and state.scale > 0):
            sources[state] = Source("position.z", 1.0 if down else -1.0)
    if vehicle.plane:
        x, y, heading = (vehicle.states[index] for index in vehicle.plane_states)
        if heading not in sources and x in sources and y in sources and (found := _heading(sources[x], sources[y])):
            sources[heading] = found
    return sources


def _heading(x: Source, y: Source) -> Source | None:
    """The plane's heading runs from its x toward its y, and a pose's yaw likewise."""
    if {x.part, y.part} != {"position.x", "position.y"}:
        return None
    (a, b), (c, d) = ([math.copysign(1, one.scale) * part for part in _AXES[one.part[-1]]] for one in (x, y))
    return Source("orientation.yaw", a * d - b * c, math.atan2(c, a))
