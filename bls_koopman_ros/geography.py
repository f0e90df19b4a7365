"""Between latitudes and longitudes, and metres north and east of an origin, as ArduPilot reckons them."""

import numpy as np

from .arrays import Array

METRES = 111_318.845  # in a degree of latitude
Origin = tuple[float, float, float]  # degrees north and east, and m above the sea


def local(degrees: Array, origin: Origin) -> Array:
    """Return the (k, 2) metres of some (k, 2) places."""
    eastward = (degrees[:, 1] - origin[1] + 180) % 360 - 180
    return METRES * np.column_stack([degrees[:, 0] - origin[0], eastward * _shrinking(degrees[:, 0], origin)])


def geographic(places: Array, origin: Origin) -> Array:
    """Return the inverse."""
    latitudes = origin[0] + places[:, 0] / METRES
    return np.column_stack([latitudes, origin[1] + places[:, 1] / METRES / _shrinking(latitudes, origin)])


def _shrinking(latitudes: Array, origin: Origin) -> Array:
    return np.cos(np.radians((latitudes + origin[0]) / 2))
