"""Vehicles that have changed since their recording, flown by the fixed controller and with `adapt`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..arrays import wrap
from ..control.controller import Controller
from ..errors import InputError, suggest
from ..koopman.model import KoopmanModel
from ..learning.train import train
from ..progress import bar
from ..reports.text import table
from ..simulation.flight import Signals, fly
from ..simulation.missions import mission, routine_of
from ..simulation.presets import PRESETS, Preset
from .fleet import LEGS, fleet, recording
from .workers import workers

SHARE, SLACK = 0.1, 0.2  # `adapt` is worse if it adds more than both this share of the miss, and this many tolerances


@dataclass(frozen=True)
class Change:
    """What differs in flight: the simulator's `conditions`, inputs that are `dead` after half a leg, or a `swell`."""

    vehicle: str
    conditions: dict[str, float] = field(default_factory=dict)
    dead: tuple[str, ...] = ()
    swell: bool = False


CHANGES = {
    "otter, 0.3 s later": Change("fossen_otter", {"command_delay": 0.3}),
    "remus, 0.5 s later": Change("fossen_remus100", {"command_delay": 0.5}),
    "remus, 1 s later": Change("fossen_remus100", {"command_delay": 1.0}),
    "torpedo, two fins dead": Change("fossen_torpedo", dead=("top_rudder", "port_plane")),
    "dsrv, a swell": Change("fossen_dsrv", swell=True),
    "rov, a horizontal thruster dead": Change("rov", dead=("thruster_1",)),
    "rov, a vertical thruster dead": Change("rov", dead=("thruster_6",)),
    "rov, a payload": Change("rov", {"trim": 0.1}),
    "rov, 0.3 s later": Change("rov", {"command_delay": 0.3}),
}


@dataclass(frozen=True)
class Outcome:
    """The worst true error over the last quarter of any leg, in tolerances, and what the controller said."""

    miss: float
    alarms: set[str]
    changes: list[str]


def flown(preset: Preset, model: KoopmanModel, change: Change, seed: int, adapt: bool) -> Outcome:
    """Fly one seeded mission. Tolerances are 0.1 m and 1 degree, or for a vehicle that hovers 5 cm and 2 degrees."""
    vehicle, leg, alarms = preset.vehicle(), routine_of(preset).leg, set[str]()
    controller = Controller(model, replace(vehicle, controller=replace(vehicle.controller, adapt=adapt)))
    simulator = preset.simulator(seed=1000 + seed, **change.conditions)  # type: ignore[arg-type]

    def pilot(measured: Signals, wanted: Signals) -> Signals:
        phase = math.tau * simulator.time
        if change.swell:
            measured = {
                **measured,
                "depth": measured["depth"] + 0.25 * math.sin(phase / 7) + 0.1 * math.sin(phase / 4.3),
            }
        command = controller.step(measured, wanted)
        alarms.update(command.warnings)
        return command.inputs | dict.fromkeys(change.dead if simulator.time > leg / 2 else (), 0.0)

    flight = fly(simulator, pilot, LEGS * leg, mission(preset, 1000 + seed))
    metres, degrees = (0.05, 2) if vehicle.plane else (0.1, 1)
    errors = np.abs(
        [
            np.degrees(wrap(flight.error(state.name))) / degrees if state.wraps else flight.error(state.name) / metres
            for state in vehicle.states
            if state.invariant and state.name in flight.reference
        ]
    ).max(axis=0)
    return Outcome(float(errors.reshape(LEGS, -1)[:, -len(errors) // LEGS // 4 :].max()), alarms, controller.changes())


def reproduce_adapt(seeds: int, only: list[str], fossen: Path | None, say: Callable[[str], None]) -> str:
    """Return the table. Each vehicle has one model from each kind of recording, and each seed is another mission."""
    known = list(dict.fromkeys(change.vehicle for change in CHANGES.values()))
    for name in set(only) - set(known):
        raise InputError(f"--only: '{name}' is not a vehicle of this study. {suggest(name, known)}")
    names = [name for name in only or known if name in fleet(fossen)]
    for name in (name for name in only or known if name not in names):
        say(f"skipped {name}: give --fossen a copy of cybergalactic/PythonVehicleSimulator")
    rows: list[list[object]] = [["change", "model from", "fixed: median", "worst", "adapt: median", "worst", "worse"]]
    with workers() as pool, bar("changed vehicles", len(CHANGES)) as progress:
        sources = [
            (name, kind) for name in names for kind in (("shipped",) if name in PRESETS else ("steps", "missions"))
        ]
        models = {source: pool.submit(_model, *source, fossen) for source in sources}
        for title, change in CHANGES.items():
            for kind in (kind for name, kind in sources if name == change.vehicle):
                model = models[change.vehicle, kind].result()
                futures = [pool.submit(_pair, model, change, seed, fossen) for seed in range(seeds)]
                fixed, adapted = np.array([future.result() for future in futures]).T
                worse = np.count_nonzero(adapted - fixed > np.maximum(SHARE * fixed, SLACK))
                misses = [float(pick(each)) for each in (fixed, adapted) for pick in (np.median, np.max)]
                rows.append([title, kind, *misses, f"{worse} of {seeds}"])
            progress.update()
    return f"the worst miss at the end of a leg, in tolerances\n{table(rows)}"


def _model(name: str, kind: str, fossen: Path | None) -> KoopmanModel:
    preset = fleet(fossen)[name]
    if kind == "shipped":
        return KoopmanModel.load(preset.model_path)
    return train(preset.vehicle(), [recording(preset, kind, 0)]).model


def _pair(model: KoopmanModel, change: Change, seed: int, fossen: Path | None) -> list[float]:
    return [flown(fleet(fossen)[change.vehicle], model, change, seed, adapt).miss for adapt in (False, True)]
