"""The paper's dive under BE-MPC, MPC on a linear learned model, and nonlinear MPC on the true equations."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..control.controller import Controller
from ..koopman.model import KoopmanModel
from ..learning.data.episodes import Episode
from ..learning.train import train
from ..reports.response import Response
from ..reports.text import table
from ..simulation.flight import Flight, Pilot, fly, piloted_by
from ..simulation.presets import PRESETS
from ..simulation.simulator import random_runs
from ..vehicle import Vehicle
from ..workflows.collection import paper_step
from .nmpc import PaperNmpc
from .trials import plot_flights

PRESET = PRESETS["dsrv_paper"]
DEPTH, BAND = 50.0, 0.5


def linear_only(vehicle: Vehicle) -> Vehicle:
    """Return a vehicle whose model has no nodes."""
    return replace(vehicle, model=replace(vehicle.model, feature_nodes=0, enhancement_nodes=0))


def nonlinear_pilot(vehicle: Vehicle) -> Pilot:
    """Return nonlinear MPC with the vehicle file's cost, horizon and limit."""
    settings, fin, states = vehicle.controller, vehicle.inputs[0], PRESET.plant.states
    track = np.array([settings.track.get(name, 0.0) for name in states])
    nmpc = PaperNmpc(paper_step(), track, settings.effort[fin.name], fin.max, settings.horizon or 20)
    return lambda measured, reference: {
        fin.name: nmpc.step(*(np.array([part.get(name, 0.0) for name in states]) for part in (measured, reference)))
    }


def paper_dive(pilot: Pilot, duration: float) -> Flight:
    return fly(PRESET.simulator(), pilot, duration, lambda time: {"depth": DEPTH})


def reproduce_dive(folder: Path, runs: int, duration: float = 50.0) -> str:
    """Write dive.png, and return the table."""
    vehicle = PRESET.vehicle()
    data = random_runs(paper_step(), vehicle.inputs[0].max, runs, 300, 0)
    linear = train(linear_only(vehicle), [Episode(*run) for run in zip(*data, strict=True)]).model
    pilots = {
        "BE-MPC": piloted_by(Controller(KoopmanModel.load(PRESET.model_path), vehicle)),
        "linear learned MPC": piloted_by(Controller(linear, vehicle)),
        "nonlinear MPC": nonlinear_pilot(vehicle),
    }
    flights = {name: paper_dive(pilot, duration) for name, pilot in pilots.items()}
    rows: list[list[object]] = [["controller", "cost", f"within {BAND} m (s)", "overshoot (m)", "fin travel (deg)"]]
    for name, flight in flights.items():
        fin, response = flight.inputs["stern_plane"], Response.of(flight.true["depth"], DEPTH, BAND, vehicle.period)
        cost = flight.tracking_cost(vehicle) + vehicle.controller.effort["stern_plane"] * np.mean(fin**2)
        settling = "never" if response.settling is None else f"{response.settling:.2f}"
        rows.append([name, f"{cost:.2f}", settling, response.overshoot, np.degrees(np.abs(np.diff(fin)).sum())])
    shown = {"depth": "depth (m)", "heave_rate": "heave rate (m/s)", "pitch": "pitch (rad)", "stern_plane": "fin (rad)"}
    plot_flights(flights, shown, folder / "dive.png")
    return table(rows)
