"""A torpedo AUV of the REMUS 100 class in six degrees of freedom.

Equations: Fossen, Handbook of Marine Craft Hydrodynamics and Motion Control, 2nd edition (2021).
Coefficients: the REMUS 100 of Fossen's Python Vehicle Simulator, which takes its drag and propeller data
from Allen, Vorus and Prestero (OCEANS 2000). The velocity is relative to the water, so a uniform current
only moves the position.
"""

import casadi
import numpy as np

from .plant import Plant, Symbol
from .rigid_body import STATES, angle_rates, body_to_earth

DENSITY, GRAVITY = 1026.0, 9.81
LENGTH, DIAMETER = 1.6, 0.19
MASS = DENSITY * np.pi * LENGTH * DIAMETER**2 / 6  # a prolate spheroid
KEEL = 0.02  # m from the centre of buoyancy down to the centre of gravity
PLANFORM = 0.7 * LENGTH * DIAMETER
FRONTAL_DRAG = 0.42 * np.pi * DIAMETER**2 / 4  # drag coefficient times area
CROSS_FLOW_DRAG = 1.197  # Hoerner's two-dimensional coefficient where beam equals draught
FIN_AREA, RUDDER_LIFT, PLANE_LIFT = 0.0133, 0.5, 0.7
PROPELLER, WAKE, THRUST_DEDUCTION = 0.14, 0.944, 0.1
TOP_ADVANCE = 0.6632
THRUST, TORQUE = (0.4566, 0.1798), (0.0700, 0.0312)  # coefficients at no advance and at the top advance ratio
HULL_TORQUE_SHARE = 0.1


def _inertias() -> tuple[casadi.DM, casadi.DM]:
    """Return the rigid-body and added mass matrices about the centre of buoyancy, by Lamb's factors."""
    roll, pitch = MASS * DIAMETER**2 / 10, MASS * (LENGTH**2 + DIAMETER**2) / 20
    rigid = np.diag([MASS, MASS, MASS, roll + MASS * KEEL**2, pitch + MASS * KEEL**2, pitch])
    rigid[0, 4] = rigid[4, 0] = MASS * KEEL
    rigid[1, 3] = rigid[3, 1] = -MASS * KEEL
    square = 1 - (DIAMETER / LENGTH) ** 2  # of the eccentricity
    axial = 2 * (1 - square) * (np.arctanh(square**0.5) - square**0.5) / square**1.5
    lateral = 1 - axial / 2
    turning = square**2 * (lateral - axial) / ((2 - square) * (2 * square - (2 - square) * (lateral - axial)))
    along, across = MASS * axial / (2 - axial), MASS * lateral / (2 - lateral)
    return casadi.DM(rigid), casadi.DM(np.diag([along, across, across, 0.3 * roll, turning * pitch, turning * pitch]))


RIGID, ADDED = _inertias()
INERTIA = np.array(RIGID + ADDED)


def _inertial(velocity: Symbol) -> Symbol:
    """Kirchhoff's forces, less the added-mass terms of pitching and yawing that the tail fins cancel."""
    linear, angular = velocity[:3], velocity[3:]
    rigid, added = RIGID @ velocity, ADDED @ velocity
    roll_rate = casadi.vertcat(angular[0], 0, 0)
    force = casadi.cross(angular, rigid[:3]) + casadi.cross(roll_rate, added[:3])
    moment = casadi.cross(linear, rigid[:3]) + casadi.cross(angular, rigid[3:] + added[3:])
    return -casadi.vertcat(force, moment)


def _hull(velocity: Symbol) -> Symbol:
    """Linear damping, lift and drag at the angle of attack, and cross-flow drag strip by strip."""
    surge, sway, heave, _, _, yaw_rate = casadi.vertsplit(velocity)
    speed = casadi.sqrt(casadi.sumsqr(velocity[:3]) + 1e-12)
    inertia, stiffness, slow = np.diag(INERTIA), MASS * GRAVITY * KEEL, casadi.exp(-3 * speed)
    damping = casadi.vertcat(
        inertia[0] / 20 * slow,
        inertia[1] / 20 * slow,
        inertia[2] / 20,
        2 * 0.3 * np.sqrt(stiffness * inertia[3]),
        2 * 0.8 * np.sqrt(stiffness * inertia[4]),
        inertia[5] / 1.0,
    )
    attack, aspect = casadi.atan2(heave, surge + 1e-9), DIAMETER**2 / PLANFORM
    lift = np.pi * aspect / (1 + np.sqrt(1 + aspect**2 / 4)) * attack
    drag = FRONTAL_DRAG / PLANFORM + lift**2 / (np.pi * 0.7 * aspect)
    sine, cosine, load = casadi.sin(attack), casadi.cos(attack), DENSITY / 2 * speed**2 * PLANFORM
    strips = casadi.DM((np.arange(20) - 9.5) * LENGTH / 20)
    flow = sway + strips * yaw_rate
    side = -DENSITY / 2 * DIAMETER * CROSS_FLOW_DRAG * LENGTH / 20 * flow * casadi.fabs(flow)
    forward, down = load * (lift * sine - drag * cosine), -load * (drag * sine + lift * cosine)
    return casadi.vertcat(forward, casadi.sum1(side), down, 0, 0, casadi.dot(strips, side)) - damping * velocity


def _tail(velocity: Symbol, actuators: Symbol) -> Symbol:
    """Fins and propeller. A positive rudder turns to starboard and a positive stern plane dives."""
    surge, sway, heave = casadi.vertsplit(velocity[:3])
    rudder, plane, turns = actuators[0], actuators[1], actuators[2] / 60
    side = -DENSITY / 2 * (surge**2 + sway**2) * FIN_AREA * RUDDER_LIFT * rudder
    down = -DENSITY / 2 * (surge**2 + heave**2) * FIN_AREA * PLANE_LIFT * plane
    advance = (turns > 0) * WAKE * casadi.sqrt(casadi.sumsqr(velocity[:3]) + 1e-12) / PROPELLER / TOP_ADVANCE
    thrust, torque = (
        DENSITY * PROPELLER**power * casadi.fabs(turns) * (still * turns + (top - still) * advance)
        for power, (still, top) in ((4, THRUST), (5, TORQUE))
    )
    forward = (1 - THRUST_DEDUCTION) * thrust + side * rudder + down * plane
    return casadi.vertcat(forward, side, down, HULL_TORQUE_SHARE * torque, LENGTH / 2 * down, -LENGTH / 2 * side)


def derivative(state: Symbol, actuators: Symbol, current: Symbol, trim: Symbol) -> Symbol:
    """Equation (39): return the rate of (eta, nu)."""
    velocity, to_earth = state[6:], body_to_earth(state)
    weight = MASS * GRAVITY * to_earth[2, :].T
    restoring = casadi.vertcat(trim * weight, casadi.cross(casadi.DM([0, 0, KEEL]), weight))
    loads = _inertial(velocity) + _hull(velocity) + _tail(velocity, actuators) + restoring
    return casadi.vertcat(
        to_earth @ velocity[:3] + current, angle_rates(state), casadi.DM(np.linalg.inv(INERTIA)) @ loads
    )


AUV = Plant(STATES, ("rudder", "stern_plane", "propeller"), derivative, np.copy, {"propeller": 1525.0})
