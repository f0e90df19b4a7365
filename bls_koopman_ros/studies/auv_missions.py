"""Missions in depth, heading and speed on the 6-DOF AUV: BE-MPC with no tuning, against three baselines."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..arrays import Array, wrap
from ..control.controller import Controller
from ..control.excitation import Exciter
from ..learning.verify.evaluation import evaluate
from ..progress import tracked
from ..reports.text import spread_rows, table
from ..simulation import autopilots
from ..simulation.flight import Flight, Pilot, Signals, excite, fly, piloted_by, schedule
from ..simulation.presets import PRESETS
from ..simulation.simulator import Simulator
from . import pid
from .nmpc import truth_pilot
from .paper_dive import linear_only
from .trials import learn, plot_flights

PRESET = PRESETS["auv"]
LEG = 45.0  # s
SPEEDS = (1.3, 1.75, 2.2)
CURRENT = {"current_north": 0.2, "current_east": -0.1, "current_down": 0.05}


def mission(seed: int) -> Callable[[float], Signals]:
    """Three legs, one at each speed, each with a step of 3 to 10 m and a turn of 30 to 120 degrees."""
    rng, depth, heading, legs = np.random.default_rng([seed, 2]), PRESET.start["depth"], 0.0, []
    for index, speed in enumerate(rng.permutation(SPEEDS).tolist()):
        depth += rng.choice([-1, 1]) * rng.uniform(3, 10)
        heading = wrap(heading + rng.choice([-1, 1]) * np.radians(rng.uniform(30, 120)))
        legs.append((LEG * index, {"depth": float(depth), "heading": float(heading), "speed": speed}))
    return schedule(*legs)


def fly_mission(pilot: Callable[[Simulator], Pilot], seed: int) -> Flight:
    simulator = PRESET.simulator(None, seed=1000 + seed, **CURRENT)
    return fly(simulator, pilot(simulator), LEG * len(SPEEDS), mission(seed))


def measures(flight: Flight) -> dict[str, float]:
    holding = flight.times % LEG >= LEG - 10
    fins = np.abs(np.diff([flight.inputs["rudder"], flight.inputs["stern_plane"]])).mean() / flight.times[1]
    return {
        "cost": flight.tracking_cost(PRESET.vehicle()),
        "depth held (m)": np.abs(flight.error("depth")[holding]).max(),
        "heading held (deg)": np.degrees(np.abs(wrap(flight.error("heading")[holding])).max()),
        "speed held (m/s)": np.abs(flight.error("speed")[holding]).max(),
        "largest pitch (deg)": np.degrees(np.abs(flight.true["pitch"]).max()),
        "fin motion (deg/s)": np.degrees(fins),
    }


def reproduce_auv(folder: Path, seeds: int, trials: int, say: Callable[[str], None]) -> str:
    """Write auv.png, and return the tables. Each seed has its own recording, model, mission and noise."""
    vehicle = PRESET.vehicle()

    def score(gains: Array) -> float:
        runs = [measures(fly_mission(lambda _: autopilots.cascade(vehicle, gains), seed)) for seed in (100, 101)]
        return sum(
            np.log(run["cost"])
            + max(0, run["largest pitch (deg)"] - 21.5)
            + 0.1 * max(0, run["fin motion (deg/s)"] - 5)
            for run in runs
        )

    say("tuning the PID")
    gains, results, errors = pid.tuned(score, autopilots.AUV_GAINS, trials), dict[str, list[Flight]](), []
    for seed in tracked(range(seeds), "seeds"):
        say(f"AUV, seed {seed}")
        ours, linear = (Controller(learn(PRESET, kind, seed), kind) for kind in (vehicle, linear_only(vehicle)))
        unseen = excite(PRESET.simulator(seed=500 + seed), Exciter(vehicle, 500 + seed), 600).episode(vehicle)
        comparison = evaluate(ours.model, [unseen], round(3 / vehicle.period))
        learned, plain = (comparison.errors(method)[-1, 0] for method in ("relifted", "linear"))
        errors.append({"model (m)": learned, "linear model (m)": plain, "ratio": plain / learned})
        for name, pilot in _pilots(ours, linear, gains).items():
            results.setdefault(name, []).append(fly_mission(pilot, seed))
    scores = {name: [measures(run) for run in runs] for name, runs in results.items()}
    for runs in scores.values():
        for run, best in zip(runs, scores["nonlinear MPC"], strict=True):
            run["cost / nonlinear MPC's"] = run["cost"] / best["cost"]
    shown = {"depth": "depth (m)", "heading": "heading (rad)", "speed": "speed (m/s)", "pitch": "pitch (rad)"}
    plot_flights({name: runs[0] for name, runs in results.items()}, shown, folder / "auv.png")
    return table(spread_rows(scores)) + "\n\n" + table(spread_rows({"depth 3 s ahead, on a new run": errors}))


def _pilots(ours: Controller, linear: Controller, gains: Array) -> dict[str, Callable[[Simulator], Pilot]]:
    return {
        "BE-MPC": lambda _: piloted_by(ours),
        "linear learned MPC": lambda _: piloted_by(linear),
        "tuned PID": lambda _: autopilots.cascade(ours.vehicle, gains),
        "nonlinear MPC": lambda simulator: truth_pilot(simulator, ours.vehicle, ours.tuning),
    }
