"""The array type and angle arithmetic that every layer shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def wrap(angle: Any) -> Any:
    """Bring an angle, or an array of them, into [-pi, pi)."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def rms(values: Array, axis: int | tuple[int, ...] | None = None) -> Any:
    """Return the root mean square."""
    return np.sqrt(np.mean(np.square(values), axis=axis))


def to_body_axes(velocity: tuple[Any, Any, Any], roll: Any, pitch: Any, heading: Any) -> tuple[Any, Any, Any]:
    """Turn a velocity from the world's axes into the body's, by z-y-x Euler angles. Each may be an array."""
    x, y, z = velocity
    x, y = np.cos(heading) * x + np.sin(heading) * y, np.cos(heading) * y - np.sin(heading) * x
    x, z = np.cos(pitch) * x - np.sin(pitch) * z, np.cos(pitch) * z + np.sin(pitch) * x
    return x, np.cos(roll) * y + np.sin(roll) * z, np.cos(roll) * z - np.sin(roll) * y
