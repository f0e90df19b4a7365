"""A 2 m catamaran with two propellers and no rudder, in surge, sway and yaw.

Equations: the manoeuvring model of Fossen, Handbook of Marine Craft Hydrodynamics and Motion Control (2021), with
diagonal matrices and no Munk moment. Coefficients: the Otter of his Python Vehicle Simulator, with 25 kg aboard.
"""

from collections.abc import Callable

import casadi
import numpy as np

from ..arrays import Array
from .plant import Plant, Symbol, on_the_surface

INERTIA = (85.5, 162.5, 41.4)  # with added mass
DAMPING = (77.55, 162.5, 41.4)
TURN_DRAG = 10.0  # s; yaw damping grows by this times the yaw rate
AHEAD, ASTERN = 0.01108, 0.006445  # N for each (rad/s)^2
ARM = 0.395  # m from the centre line to each propeller
WIND_LEVER = 0.3  # m


def derivative(state: Symbol, actuators: Symbol, current: Symbol, trim: Symbol) -> Symbol:
    """Return the rate of (north, east, heading, speed, sway_rate, yaw_rate)."""
    _, _, heading, speed, sway, turn = casadi.vertsplit(state)
    left, right = casadi.vertsplit(casadi.if_else(actuators > 0, AHEAD, ASTERN) * actuators * casadi.fabs(actuators))
    return casadi.vertcat(
        on_the_surface(heading, speed, sway, current),
        turn,
        (left + right + INERTIA[1] * sway * turn - DAMPING[0] * speed) / INERTIA[0],
        (-INERTIA[0] * speed * turn - DAMPING[1] * sway) / INERTIA[1],
        (ARM * (left - right) - DAMPING[2] * turn * (1 + TURN_DRAG * casadi.fabs(turn))) / INERTIA[2],
    )


def pulled_by_wind(inertia: tuple[float, ...], lever: float) -> Callable[[Symbol, Symbol], Symbol]:
    """Return the wind's part in that rate, where it acts `lever` metres aft of the centre of gravity."""

    def pulled(state: Symbol, force: Symbol) -> Symbol:
        sine, cosine = casadi.sin(state[2]), casadi.cos(state[2])
        ahead, across = cosine * force[0] + sine * force[1], cosine * force[1] - sine * force[0]
        return casadi.vertcat(0, 0, 0, casadi.vertcat(ahead, across, -lever * across) / np.array(inertia))

    return pulled


def motion(state: Array) -> Array:
    north, east, heading, speed, sway, turn = state
    return np.array([north, east, 0, 0, 0, heading, speed, sway, 0, 0, 0, turn])


STATES = ("north", "east", "heading", "speed", "sway_rate", "yaw_rate")
BOAT = Plant(
    STATES, ("left", "right"), derivative, motion, {"left": 103.0, "right": 103.0}, pulled_by_wind(INERTIA, WIND_LEVER)
)
