"""The vehicles of Fossen's Python Vehicle Simulator as presets, with his equations and autopilots and our sensors."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array, wrap
from ..simulation.conditions import Conditions
from ..simulation.flight import Pilot, Signals
from ..simulation.plant import Plant
from ..simulation.presets import PRESETS, Preset, Routine
from ..simulation.simulator import STEP, Simulator
from ..vehicle import Vehicle
from .cases.case import DEPTH
from .cases.fossen import FIN, MOTION, OTTER, REMUS, module

SUBSTEPS = 5  # in a period, by Euler's method, as he integrates
FINS = ("top_rudder", "bottom_rudder", "starboard_plane", "port_plane")
TORPEDO = {**REMUS, "inputs": {**dict.fromkeys(FINS, FIN), "propeller": REMUS["inputs"]["propeller"]}}
DSRV = {
    "period": 0.1,
    "states": {"depth": DEPTH, "pitch": {"unit": "rad"}, "heave": {"unit": "m/s"}, "pitch_rate": {"unit": "rad/s"}},
    "inputs": {"stern_plane": {"unit": "rad", "min": -0.349, "max": 0.349}},
    "controller": {"track": {"depth": 1}},
}
SUPPLY = {
    "period": 0.5,
    "states": {"north": DEPTH, "east": DEPTH, **OTTER["states"]},
    "plane": {"x": "north", "y": "east", "heading": "heading"},
    "inputs": {
        **{name: {"unit": "rpm", "min": -250, "max": 250} for name in ("bow_1", "bow_2", "stern_1", "stern_2")},
        **{name: {"unit": "rpm", "min": -160, "max": 160} for name in ("starboard", "port")},
    },
    "controller": {"track": {"north": 1, "east": 1, "heading": 300}},
}
RPM_PER_SPEED = 600  # of the torpedoes, in m/s. Their autopilots have no loop for speed


@dataclass(frozen=True)
class Borrowed(Preset):
    """`maker` names one of his vehicles, and `content` is its vehicle file."""

    folder: Path = Path()
    maker: str = ""
    content: dict[str, Any] = field(default_factory=dict)

    def vehicle(self) -> Vehicle:
        return Vehicle.parse(self.content)

    def _start(self, conditions: Conditions, state: Array, actuators: Array) -> Simulator:
        return _HisSimulator(self, conditions, state, actuators)


class _HisSimulator(Simulator):
    def __init__(self, preset: Borrowed, conditions: Conditions, state: Array, actuators: Array) -> None:
        super().__init__(preset.plant, conditions, state, actuators)
        self._craft = getattr(module(preset.folder, "vehicles"), preset.maker)()
        self._move = module(preset.folder, "lib.gnc").attitudeEuler

    def _integrated(self, commands: Array, sea: Array) -> Array:
        north, east = sea[0, :2]
        self._craft.V_c, self._craft.beta_c = math.hypot(north, east), math.atan2(east, north)
        pose, velocity, actuators = np.split(self.full_state.copy(), [6, 12])
        step = len(commands) * STEP / SUBSTEPS
        for command in commands[:: len(commands) // SUBSTEPS]:
            velocity, actuators = self._craft.dynamics(pose, velocity, actuators, command, step)
            pose = self._move(pose, velocity, step)
        return np.concatenate([pose, velocity, actuators])


def _autopilot(
    folder: Path, maker: str, law: str, aim: Callable[[Any, Signals], None], vehicle: Vehicle, start: Signals
) -> Pilot:
    """Return one of his autopilots. `aim` gives it the setpoints. None of them takes a heading the short way round."""
    craft, turns = getattr(module(folder, "vehicles"), maker)(), {"measured": 0.0, "wanted": 0.0}
    craft.z_d = start.get("depth", 0.0)
    low, high = np.array([[signal.min, signal.max] for signal in vehicle.inputs]).T

    def pilot(measured: Signals, wanted: Signals) -> Signals:
        for key, signals in (("measured", measured), ("wanted", wanted)):
            turns[key] += wrap(signals.get("heading", 0.0) - turns[key])
        aim(craft, {**wanted, "heading": turns["wanted"]})
        motion = np.array([{**measured, "heading": turns["measured"]}[name] for name in MOTION])
        commands = np.clip(getattr(craft, law)(motion[:6], motion[6:], vehicle.period), low, high)
        return {signal.name: value for signal, value in zip(vehicle.inputs, commands.tolist(), strict=True)}

    return pilot


def _aim_torpedo(craft: Any, wanted: Signals) -> None:
    craft.ref_z, craft.ref_psi = wanted["depth"], math.degrees(wanted["heading"])
    craft.ref_n = RPM_PER_SPEED * wanted["surge"]


def _aim_dsrv(craft: Any, wanted: Signals) -> None:
    craft.ref = wanted["depth"]


def _aim_otter(craft: Any, wanted: Signals) -> None:
    craft.ref = math.degrees(wanted["heading"])


def _aim_supply(craft: Any, wanted: Signals) -> None:
    craft.ref = np.array([wanted["north"], wanted["east"], wanted["heading"]])


def fossen_fleet(folder: Path) -> dict[str, Preset]:
    """Return his vehicles, by name. `folder` holds a copy of his repository."""
    cruising, turning = {"depth": 40.0, "surge": 1.9, "propeller": 1140.0}, {"heading": (0.3, 1.6)}
    diving = {"depth": (2.0, 10.0), **turning, "surge": (0.05, 0.2)}
    moving = {"north": (2.0, 10.0), "east": (2.0, 10.0), "heading": (0.1, 0.6)}
    rows: list[tuple[str, dict[str, Any], str, Any, Signals, Any, float]] = [
        ("DSRV", DSRV, "depthAutopilot", _aim_dsrv, {"depth": 30.0, "surge": 4.11}, {"depth": (2.0, 10.0)}, 60),
        ("remus100", REMUS, "depthHeadingAutopilot", _aim_torpedo, cruising, diving, 60),
        ("torpedo", TORPEDO, "depthHeadingAutopilot", _aim_torpedo, cruising, diving, 60),
        ("otter", OTTER, "headingAutopilot", _aim_otter, {"surge": 1.5, "left": 73.0, "right": 73.0}, turning, 40),
        ("supply", SUPPLY, "DPcontrol", _aim_supply, {}, moving, 180),
    ]
    fleet: dict[str, Preset] = {}
    for maker, content, law, aim, start, steps, leg in rows:
        name, period, inputs = f"fossen_{maker.lower()}", content["period"], content["inputs"]
        plant = Plant(MOTION, tuple(inputs), _unused, np.array, dict.fromkeys(inputs, math.inf))
        routine = Routine(partial(_autopilot, folder, maker, law, aim), steps, leg)
        conditions = replace(PRESETS["auv"].conditions, period=period)
        fleet[name] = Borrowed(name, plant, conditions, start, {}, routine, folder, maker, content)
    return fleet


def _unused(*arguments: Any) -> Any:
    raise NotImplementedError("his own code integrates these vehicles")
