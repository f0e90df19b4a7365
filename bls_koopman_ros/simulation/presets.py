"""The simulated vehicles that ship, each with a vehicle file of the same name."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from math import radians
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError, suggest
from ..files import shipped
from ..vehicle import Vehicle
from ..vehicle.keys import number
from . import autopilots
from .auv import AUV
from .boat import BOAT
from .conditions import Conditions
from .dsrv import DSRV
from .flight import Pilot, Signals
from .plant import Plant
from .rov import HEAVY_ROV, MIXED_ROV, ROV
from .ship import SHIP
from .simulator import Simulator


@dataclass(frozen=True)
class Routine:
    """A vehicle's ordinary work: its stock autopilot, given the setpoints at the start, and its missions."""

    autopilot: Callable[[Vehicle, Signals], Pilot]
    steps: dict[str, tuple[float, float]]  # the least and the most that each setpoint moves from leg to leg
    leg: float = 60.0  # s
    recording: float = 1200.0  # s that are enough to learn from
    amplitude: float = 1.0  # of open-loop steps, as a share of each input's range
    turns: int = 1  # of the autopilot's loop in one period of the log


@dataclass(frozen=True)
class Preset:
    """A plant, its conditions and its start."""

    name: str
    plant: Plant
    conditions: Conditions
    start: dict[str, float]
    goal: dict[str, float] = field(default_factory=lambda: {"depth": 50.0})  # where a dive goes, unless told
    routine: Routine | None = None

    @property
    def node(self) -> str:
        return f"{self.name.split('_')[0]}_sim_node"

    @property
    def vehicle_path(self) -> Path:
        return shipped(f"config/{self.name}.yaml")

    @property
    def model_path(self) -> Path:
        return shipped(f"models/{self.name}.npz")

    def vehicle(self) -> Vehicle:
        return Vehicle.load(self.vehicle_path)

    def changed(self, changes: dict[str, float]) -> "Preset":
        """Return this preset with some conditions, or 'start.<state>' values, changed and checked."""
        ranges = {condition.name: condition.metadata["range"] for condition in fields(Conditions)}
        ranges |= {f"start.{state}": (-1e9, 1e9) for state in self.plant.states}
        for name in changes.keys() - ranges.keys():
            raise InputError(f"'{name}' is not a parameter of the simulator. {suggest(name, ranges)}")
        values = {name: number(*ranges[name], name == "seed")(value, name) for name, value in changes.items()}  # type: ignore[call-arg]
        start = {name[6:]: values.pop(name) for name in list(values) if name.startswith("start.")}
        return replace(self, conditions=replace(self.conditions, **values), start={**self.start, **start})

    def simulator(self, start: dict[str, float] | None = None, **changes: float) -> Simulator:
        """Start a run, with some starting values or conditions changed."""
        values = {**self.start, **(start or {})}
        state, actuators = (
            np.array([values.get(name, 0.0) for name in group]) for group in (self.plant.states, self.plant.inputs)
        )
        return self._start(replace(self.conditions, **changes), state, actuators)  # type: ignore[arg-type]

    def _start(self, conditions: Conditions, state: Array, actuators: Array) -> Simulator:
        return Simulator(self.plant, conditions, state, actuators)


_SENSORS = Conditions(
    period=0.1, fin_rate=radians(30), position_noise=0.02, angle_noise=0.002, velocity_noise=0.01, rate_noise=0.002
)
_HOVERING = Routine(
    lambda vehicle, start: autopilots.rov_cascade(vehicle),
    {"north": (0.5, 3), "east": (0.5, 3), "depth": (0.5, 3), "heading": (0.3, radians(110))},
    30.0,
    amplitude=0.4,  # more would roll it over
)
_ROV = Preset(
    "rov",
    ROV,
    replace(_SENSORS, propeller_lag=0.15),
    {"depth": 20.0},
    {"north": 3.0, "east": 2.0, "depth": 22.0, "heading": 1.5},
    _HOVERING,
)
PRESETS = {
    preset.name: preset
    for preset in (
        Preset("dsrv_paper", DSRV, Conditions(), {"heave_rate": 0.2, "depth": 0.1}),
        Preset(
            "dsrv",
            DSRV,
            replace(_SENSORS, fin_limit=radians(20), fin_lag=1.0),
            {"depth": 30.0},
            routine=Routine(
                lambda vehicle, start: autopilots.pole_placement(vehicle, start["depth"]), {"depth": (2, 10)}
            ),
        ),
        Preset(
            "auv",
            AUV,
            replace(_SENSORS, fin_limit=radians(15), fin_lag=0.1),
            {"depth": 40.0, "speed": 1.5, "propeller": 900.0},
            {"depth": 50.0, "speed": 1.5},
            Routine(autopilots.auv_autopilot, {"depth": (2, 10), "heading": (0.3, 1.6), "speed": (0.1, 0.3)}),
        ),
        _ROV,
    )
}
# These have no node and no shipped model.
STUDIED = (
    replace(_ROV, name="rov_mixer", plant=MIXED_ROV),
    replace(
        _ROV,
        name="rov_heavy",
        plant=HEAVY_ROV,
        conditions=replace(_SENSORS, propeller_lag=0.1),
        routine=replace(_HOVERING, amplitude=0.2, turns=5),
    ),
    Preset(
        "boat",
        BOAT,
        replace(_SENSORS, propeller_lag=0.1),
        {"speed": 1.5, "left": 73.0, "right": 73.0},
        routine=Routine(autopilots.boat_autopilot, {"heading": (0.3, 1.6)}, 40.0),
    ),
    Preset(
        "ship",
        SHIP,
        replace(_SENSORS, period=1.0, fin_lag=1.0, fin_rate=radians(10), rate_noise=0.0005),
        {},
        routine=Routine(autopilots.ship_autopilot, {"heading": (0.25, 0.8)}, 200.0, 3600.0),
    ),
)


def preset(name: str) -> Preset:
    """Look up a preset."""
    if name not in PRESETS:
        raise InputError(f"sim: '{name}' is not a simulated vehicle. {suggest(name, PRESETS)}")
    return PRESETS[name]
