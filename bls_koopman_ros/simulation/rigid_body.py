"""Kinematics in six degrees of freedom, by z-y-x Euler angles."""

import casadi
import numpy as np

from .plant import Symbol

STATES = (
    *("north", "east", "depth", "roll", "pitch", "heading"),
    *("speed", "sway_rate", "heave_rate", "roll_rate", "pitch_rate", "yaw_rate"),
)


def _turn(axis: int, angle: Symbol) -> Symbol:
    cross = casadi.skew(casadi.DM(np.eye(3)[axis]))
    return casadi.DM.eye(3) + casadi.sin(angle) * cross + (1 - casadi.cos(angle)) * cross @ cross


def body_to_earth(state: Symbol) -> Symbol:
    return _turn(2, state[5]) @ _turn(1, state[4]) @ _turn(0, state[3])


def angle_rates(state: Symbol) -> Symbol:
    """Return the rates of roll, pitch and heading."""
    level = _turn(0, state[3]) @ state[9:12]
    heading_rate = level[2] / casadi.cos(state[4])
    return casadi.vertcat(level[0] + heading_rate * casadi.sin(state[4]), level[1], heading_rate)
