"""A depth that is counted from the surface, whatever the lake's height and wherever home is set."""

from typing import Any


def depth_of(altitude: Any, relative: Any, surface: Any) -> Any:
    """Return the depth from GLOBAL_POSITION_INT's two heights, in metres. Each may be an array.

    `surface` is the height of the navigation filter's origin above the sea, or else that of home when it was first
    seen. With no origin ArduSub sends an altitude of 0, but then no home can be set, and `relative` serves.
    """
    known = altitude != 0
    return known * (surface - altitude) - (1 - known) * relative
