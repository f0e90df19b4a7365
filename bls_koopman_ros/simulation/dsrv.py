"""The deep submergence rescue vehicle in the vertical plane.

Equations and coefficients: Sun and Liu, Table II, after Fossen, Handbook of Marine Craft Hydrodynamics
and Motion Control (2011). Depth is positive down, pitch is positive nose up, a positive fin dives.
"""

import casadi
import numpy as np

from ..arrays import Array
from .plant import Plant, Symbol

SPEED = 4.11
INERTIA = np.array([[0.067936, 0.000130], [0.000146, 0.003498]])
HEAVE = (-0.043938, -0.017455, 0.027695)  # force from heave rate, pitch rate and fin
PITCH = (0.011175, -0.01131, -0.012797)  # moment from the same
RESTORING = -0.156276
MASS = 0.036391  # without added mass, in the units of INERTIA
GRAVITY = 9.81


def derivative(state: Symbol, actuators: Symbol, current: Symbol, trim: Symbol) -> Symbol:
    """Equations (40) to (42): return the rate of (heave_rate, pitch_rate, distance, depth, pitch)."""
    heave_rate, pitch_rate, _, _, pitch = casadi.vertsplit(state)
    causes = casadi.vertcat(heave_rate, pitch_rate, actuators[0])
    sine, cosine = casadi.sin(pitch), casadi.cos(pitch)
    force = casadi.dot(casadi.DM(HEAVE), causes) + trim * MASS * GRAVITY * cosine
    moment = casadi.dot(casadi.DM(PITCH), causes) + RESTORING / (SPEED**2 + heave_rate**2) * pitch
    return casadi.vertcat(
        casadi.DM(np.linalg.inv(INERTIA)) @ casadi.vertcat(force, moment),
        SPEED * cosine + heave_rate * sine + current[1],
        -SPEED * sine + heave_rate * cosine + current[2],
        pitch_rate,
    )


def motion(state: Array) -> Array:
    """Report the DSRV heading east, so that its distance is x on `odom`."""
    heave_rate, pitch_rate, distance, depth, pitch = state
    return np.array([0, distance, depth, 0, pitch, np.pi / 2, SPEED, 0, heave_rate, 0, pitch_rate, 0])


DSRV = Plant(("heave_rate", "pitch_rate", "distance", "depth", "pitch"), ("stern_plane",), derivative, motion)
