"""Depth steps on a DSRV with a slow fin, noise and a current: BE-MPC with no tuning, against two PIDs."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..control.controller import Controller
from ..progress import tracked
from ..reports.text import spread_rows, table
from ..simulation import autopilots
from ..simulation.flight import Flight, Pilot, fly, piloted_by, schedule
from ..simulation.presets import PRESETS
from . import pid
from .trials import learn, plot_flights

PRESET = PRESETS["dsrv"]
LEG = 60.0  # s
DEPTHS = (30.0, 40.0, 35.0, 37.0)  # the first leg finds the current; then steps of 10, 5 and 2 m
PITCH_LIMIT, FIN_MOTION = 10.0, 3.0  # degrees, and degrees a second


def depth_steps(pilot: Pilot, seed: int) -> Flight:
    reference = schedule(*((LEG * index, {"depth": depth}) for index, depth in enumerate(DEPTHS)))
    return fly(PRESET.simulator(seed=1000 + seed, current_down=0.15), pilot, LEG * len(DEPTHS), reference)


def measures(flight: Flight) -> dict[str, float]:
    error, stepping = np.abs(flight.error("depth")), flight.times >= LEG
    period = flight.times[1]
    return {
        "integrated error (m s)": error[stepping].sum() * period,
        "holding error (m)": error[stepping & (flight.times % LEG >= LEG - 20)].max(),
        "largest pitch (deg)": np.degrees(np.abs(flight.true["pitch"]).max()),
        "fin motion (deg/s)": np.degrees(np.abs(np.diff(flight.inputs["stern_plane"])).mean() / period),
    }


def reproduce_dsrv(folder: Path, seeds: int, trials: int, say: Callable[[str], None]) -> str:
    """Write dsrv.png, and return the table. Each seed has its own recording, model and noise."""
    vehicle = PRESET.vehicle()

    def score(gains: Array) -> float:
        error, _, pitch, motion = measures(depth_steps(autopilots.cascade(vehicle, gains), -1)).values()
        return error + 100 * (max(0, pitch - PITCH_LIMIT - 0.9) + max(0, motion - 0.95 * FIN_MOTION))

    say("tuning the PID")
    gains, results = pid.tuned(score, autopilots.DEPTH_GAINS, trials), dict[str, list[Flight]]()
    for seed in tracked(range(seeds), "seeds"):
        say(f"DSRV, seed {seed}")
        pilots = {
            "BE-MPC": piloted_by(Controller(learn(PRESET, vehicle, seed), vehicle)),
            "pole-placement PID": autopilots.pole_placement(vehicle, DEPTHS[0]),
            "tuned cascade PID": autopilots.cascade(vehicle, gains),
        }
        for name, pilot in pilots.items():
            results.setdefault(name, []).append(depth_steps(pilot, seed))
    shown = {"depth": "depth (m)", "pitch": "pitch (rad)", "stern_plane": "fin (rad)"}
    plot_flights({name: runs[0] for name, runs in results.items()}, shown, folder / "dsrv.png")
    return table(spread_rows({name: [measures(run) for run in runs] for name, runs in results.items()}))
