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
