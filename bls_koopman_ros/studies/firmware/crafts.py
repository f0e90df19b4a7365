"""The craft that fly behind the firmware: ArduPilot's own in still water, and ours with real thrusters in a sea.

Parameters are those of Blue Robotics' Blueos-Parameter-Repository, over ArduPilot's defaults for its simulator.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import casadi
import numpy as np

from ...ardupilot.mixers import FRAMES as MIXERS
from ...arrays import Array
from ...simulation import boat, rov
from ...simulation.conditions import HARBOUR, OPEN_WATER, REAL_THRUSTERS, WINDY_HARBOUR, Conditions
from ...simulation.plant import Plant, Symbol, on_the_surface
from ...vehicle.autopilots import ARDUROVER, ARDUSUB

POWER, LAG = 1.3, 0.1  # of a thruster's speed in its thrust; s
BELOW = 0.03  # m from the centre of gravity down to an ROV's horizontal thrusters
LIFT = 3.0  # N of an ROV's buoyancy, beyond its weight
PAYLOAD, PAYLOAD_AHEAD = 5.0, 0.15  # N in water; m. About two grippers
BOAT_INERTIA, BOAT_DRAG = (30.0, 45.0, 8.0), ((1.2, 8.0), (5.0, 45.0), (6.0, 1.0))  # linear and quadratic
BOAT_THRUST, BOAT_ASTERN, BOAT_ARM = 33.0, 1 / 1.6, 0.2  # N; of that; m


@dataclass(frozen=True)
class Hull:
    """Our physics. Each of the plant's actuators is a rotor's speed, from -1 to 1, on one of the servo `outputs`."""

    plant: Plant
    outputs: tuple[int, ...]  # counted from 1, and negative where a longer pulse turns it astern
    neutral: int = 1500  # microseconds
    trim: float = 0.0


@dataclass(frozen=True)
class Frame:
    """A simulated craft, with its files of default parameters, and its own. With no `hull`, ArduPilot simulates it."""

    name: str
    autopilot: str
    defaults: tuple[str, ...]
    hull: Hull | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)
    water: str = "harbour"

    def program(self, tree: Path) -> Path:
        return tree / "build" / "sitl" / "bin" / self.autopilot

    @property
    def has_fix(self) -> bool:
        return self.parameters.get("GPS1_TYPE") != 0

    def conditions(self, seed: int) -> Conditions:
        assert self.hull
        seas = {"pool": {}, "harbour": HARBOUR if self.autopilot == ARDUSUB else WINDY_HARBOUR, "open": OPEN_WATER}
        changes: dict = REAL_THRUSTERS | seas[self.water]
        return Conditions(propeller_lag=LAG, trim=self.hull.trim, seed=seed, **changes)


def _thrust(speeds: Symbol, ahead: float, astern: float) -> Symbol:
    return casadi.if_else(speeds > 0, ahead, -astern) * casadi.fabs(speeds) ** POWER


def _rov(frame: int) -> Hull:
    """Each thruster pushes along the axes for which ArduSub's mixer drives it."""
    count = len(MIXERS[frame]["heave"])
    axes = ("forward", "lateral", "heave", "roll_command", "pitch_command", "yaw")
    signs = np.array([np.pad(row := MIXERS[frame].get(axis, ()), (0, count - len(row))) for axis in axes])
    layout: Array = signs * np.array([[0.707], [0.707], [-1], [0.218 if count == 8 else 0.111], [0.12], [0.1888]])
    layout[3:5] += BELOW * np.array([-layout[1], layout[0]])
    names = rov.THRUSTERS[:count]
    derivative = rov.driven_by(lambda speeds: _thrust(speeds, rov.AHEAD, rov.ASTERN), layout)
    plant = replace(rov.ROV, inputs=names, derivative=derivative, motors=dict.fromkeys(names, 1.0), dead_band=0.0)
    return Hull(plant, tuple(range(1, count + 1)), trim=(rov.BUOYANCY - LIFT) / rov.WEIGHT - 1)


def with_payload(frame: Frame) -> Frame:
    """Return an ROV with a weight hung under its bow."""
    assert frame.hull
    plant, weight, inertia = frame.hull.plant, PAYLOAD / rov.WEIGHT, (rov.RIGID + rov.ADDED)[4]

    def derivative(state: Symbol, *others: Symbol) -> Symbol:
        moment = -PAYLOAD * PAYLOAD_AHEAD * casadi.cos(state[plant.states.index("pitch")])
        return plant.derivative(state, *others) + np.eye(12)[plant.states.index("pitch_rate")] * moment / inertia

    hull = replace(frame.hull, plant=replace(plant, derivative=derivative), trim=frame.hull.trim + weight)
    return replace(frame, hull=hull)


def _boat(state: Symbol, speeds: Symbol, current: Symbol, trim: Symbol) -> Symbol:
    """A light catamaran, by the equations of `simulation/boat.py`, with quadratic drag."""
    _, _, heading, speed, sway, turn = casadi.vertsplit(state)
    left, right = casadi.vertsplit(_thrust(speeds, BOAT_THRUST, BOAT_THRUST * BOAT_ASTERN))
    linear, quadratic = np.transpose(BOAT_DRAG)
    loads = casadi.vertcat(
        left + right + BOAT_INERTIA[1] * sway * turn, -BOAT_INERTIA[0] * speed * turn, BOAT_ARM * (left - right)
    )
    drag = (linear + quadratic * casadi.fabs(state[3:])) * state[3:]
    return casadi.vertcat(on_the_surface(heading, speed, sway, current), turn, (loads - drag) / np.array(BOAT_INERTIA))


_SENSORS = {"SIM_BARO_RND": 0.005, "SIM_GYR1_RND": 1, "SIM_ACC1_RND": 0.3}
_NO_FIX = {"GPS1_TYPE": 0, "EK3_SRC1_POSXY": 0, "EK3_SRC1_VELXY": 0, "EK3_SRC1_VELZ": 0}
_HEAVY = Frame("heavy-fix", ARDUSUB, ("sub",), _rov(2), _SENSORS | {"FRAME_CONFIG": 2, "SERVO8_FUNCTION": 40})
_BLUEBOAT: dict[str, float] = {
    "ATC_ACCEL_MAX": 0.7, "ATC_DECEL_MAX": 1, "ATC_SPEED_P": 1, "ATC_SPEED_I": 0.2, "ATC_TURN_MAX_G": 0.1,
    "ATC_STR_ACC_MAX": 30, "ATC_STR_ANG_P": 1.2, "ATC_STR_RAT_MAX": 30, "ATC_STR_RAT_FF": 0.8, "ATC_STR_RAT_P": 1,
    "ATC_STR_RAT_I": 0, "CRUISE_SPEED": 1, "CRUISE_THROTTLE": 16, "MOT_SLEWRATE": 200, "MOT_SPD_SCA_BASE": 0,
    "MOT_STR_THR_MIX": 0.6, "MOT_THST_ASYM": 1.6, "PILOT_STEER_TYPE": 3, "TURN_RADIUS": 0.1, "WP_RADIUS": 1,
    "SERVO1_FUNCTION": 74, "SERVO1_MIN": 1100, "SERVO1_TRIM": 1510, "SERVO1_MAX": 1900,
    "SERVO3_FUNCTION": 73, "SERVO3_MIN": 1100, "SERVO3_TRIM": 1510, "SERVO3_MAX": 1900, "SERVO3_REVERSED": 1,
}  # fmt: skip
_CATAMARAN = replace(
    boat.BOAT, derivative=_boat, motors={"left": 1.0, "right": 1.0}, pulled=boat.pulled_by_wind(BOAT_INERTIA, 0.1)
)
FRAMES = {
    frame.name: frame
    for frame in (
        Frame("vectored", ARDUSUB, ("sub",)),
        Frame("vectored_6dof", ARDUSUB, ("sub-6dof",)),
        Frame("motorboat-skid", ARDUROVER, ("rover", "motorboat", "rover-skid")),
        Frame("standard", ARDUSUB, ("sub",), _rov(1), _SENSORS | _NO_FIX | {"ATC_ANG_RLL_P": 0}),
        replace(_HEAVY, name="heavy", parameters={**_HEAVY.parameters, **_NO_FIX}),
        _HEAVY,
        Frame("blueboat", ARDUROVER, ("rover", "motorboat"), Hull(_CATAMARAN, (-3, 1), 1510), _SENSORS | _BLUEBOAT),
    )
}
