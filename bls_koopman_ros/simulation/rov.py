"""A hovering ROV of the BlueROV2 Heavy class in six degrees of freedom, with eight thrusters.

Equations: Fossen, Handbook of Marine Craft Hydrodynamics and Motion Control (2011). Coefficients: von Benzon and
others, An Open-Source Benchmark Simulator: Control of a BlueROV2 Underwater Robot (2022), here in sea water and with
the centre of buoyancy 5 cm up, not 1. The thrusters' arms are Wu's (Flinders University, 2018). The thrust is a power
law through the end points and the dead band of Blue Robotics' T200 at 16 V. The velocity is over the ground, as a
velocity log gives it, so a current acts as a force.
"""

from collections.abc import Callable
from dataclasses import replace

import casadi
import numpy as np

from ..arrays import Array
from .plant import Plant, Symbol
from .rigid_body import STATES, angle_rates, body_to_earth

MASS, VOLUME = 13.5, 0.0134
WEIGHT, BUOYANCY = 9.81 * MASS, 9.81 * 1025 * VOLUME
KEEL = 0.05  # m from the centre of gravity up to the centre of buoyancy
TAIL = 0.23  # m from the centre of gravity back to the tether
RIGID = np.array([MASS, MASS, MASS, 0.26, 0.23, 0.37])
ADDED = np.array([6.36, 7.12, 18.68, 0.189, 0.135, 0.222])
LINEAR_DRAG = np.array([13.7, 0.0, 33.0, 0.0, 0.8, 0.0])
QUADRATIC_DRAG = np.array([141.0, 217.0, 190.0, 1.19, 0.47, 1.5])
AHEAD, ASTERN, DEAD_BAND, POWER = 51.5, 40.2, 0.0625, 1.5  # N, N, and of a command from -1 to 1
# Surge, sway, heave, roll, pitch and yaw from each thruster: four at 45 degrees, and four upright.
SIGNS = np.array(
    [
        [1, 1, -1, -1, 0, 0, 0, 0],
        [-1, 1, -1, 1, 0, 0, 0, 0],
        [0, 0, 0, 0, -1, 1, 1, -1],
        [0, 0, 0, 0, -1, -1, 1, 1],
        [0, 0, 0, 0, 1, -1, 1, -1],
        [-1, 1, 1, -1, 0, 0, 0, 0],
    ]
)
LAYOUT = SIGNS * np.array([[0.707], [0.707], [1], [0.218], [0.12], [0.1888]])
THRUSTERS, AXES = tuple(f"thruster_{number}" for number in range(1, 9)), ("forward", "lateral", "heave", "yaw")
MIXER = SIGNS[[0, 1, 2, 5]].T  # from the four axes to the thrusters


def thrust(commands: Symbol) -> Symbol:
    """Return each thruster's force, in N."""
    beyond = casadi.fmax(casadi.fmin(casadi.fabs(commands), 1) - DEAD_BAND, 0) / (1 - DEAD_BAND)
    return casadi.if_else(commands > 0, AHEAD, -ASTERN) * beyond**POWER


def driven_by(forces: Callable[[Symbol], Symbol], layout: Array = LAYOUT) -> Callable[..., Symbol]:
    """Return the rate of (eta, nu), where `forces` gives the thrusters' from the actuators."""

    def derivative(state: Symbol, actuators: Symbol, current: Symbol, trim: Symbol) -> Symbol:
        to_earth, spin = body_to_earth(state), state[9:]
        water, down = to_earth.T @ current, to_earth[2, :].T
        relative = state[6:] - casadi.vertcat(water, 0, 0, 0)
        inertia = casadi.DM(RIGID + ADDED + trim * MASS * (np.arange(6) < 3))  # a payload's, at the centre of gravity
        momentum = inertia * relative
        kirchhoff = casadi.vertcat(
            casadi.cross(spin, momentum[:3]),
            casadi.cross(relative[:3], momentum[:3]) + casadi.cross(spin, momentum[3:]),
        )
        drag = (casadi.DM(LINEAR_DRAG) + casadi.DM(QUADRATIC_DRAG) * casadi.fabs(relative)) * relative
        restoring = casadi.vertcat(
            ((1 + trim) * WEIGHT - BUOYANCY) * down, casadi.cross(casadi.DM([0, 0, KEEL]), BUOYANCY * down)
        )
        loads = casadi.DM(layout) @ forces(actuators) + restoring - kirchhoff - drag
        turning = casadi.vertcat(casadi.cross(spin, water), 0, 0, 0)
        return casadi.vertcat(to_earth @ state[6:9], angle_rates(state), loads / inertia - turning)

    return derivative


def pulled(state: Symbol, force: Symbol) -> Symbol:
    """Return the part of a tether's pull in the rate of (eta, nu)."""
    in_body = body_to_earth(state).T @ force
    loads = casadi.vertcat(in_body, casadi.cross(casadi.DM([-TAIL, 0, 0]), in_body))
    return casadi.vertcat(casadi.DM.zeros(6), loads / (RIGID + ADDED))


ROV = Plant(STATES, THRUSTERS, driven_by(thrust), np.copy, dict.fromkeys(THRUSTERS, 1.0), pulled, None, DEAD_BAND)
MIXED_ROV = replace(ROV, inputs=AXES, motors=dict.fromkeys(AXES, 1.0), mixer=MIXER)
ALL_AXES = (*AXES, "roll_command", "pitch_command")
HEAVY_ROV = replace(ROV, inputs=ALL_AXES, motors=dict.fromkeys(ALL_AXES, 1.0), mixer=SIGNS[[0, 1, 2, 5, 3, 4]].T)
