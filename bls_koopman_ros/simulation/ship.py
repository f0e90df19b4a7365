"""A 100 m frigate at 9 m/s, by Norrbin's equation: T r' + r + n r^3 = K rudder.

Coefficients: the frigate of Fossen's Python Vehicle Simulator.
"""

import casadi
import numpy as np

from ..arrays import Array
from .plant import Plant, Symbol, on_the_surface

SPEED, GAIN, LAG, CUBIC = 9.0, 0.18, 27.0, 0.6


def derivative(state: Symbol, actuators: Symbol, current: Symbol, trim: Symbol) -> Symbol:
    """Return the rate of (north, east, heading, yaw_rate)."""
    heading, turn = state[2], state[3]
    turning = (GAIN * actuators[0] - turn - CUBIC * turn**3) / LAG
    return casadi.vertcat(on_the_surface(heading, SPEED, 0, current), turn, turning)


def motion(state: Array) -> Array:
    north, east, heading, turn = state
    return np.array([north, east, 0, 0, 0, heading, SPEED, 0, 0, 0, 0, turn])


SHIP = Plant(("north", "east", "heading", "yaw_rate"), ("rudder",), derivative, motion)
