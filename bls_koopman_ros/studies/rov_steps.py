"""Steps in position, depth and heading on the ROV: BE-MPC with no tuning, against a tuned PID and nonlinear MPC."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import casadi
import numpy as np

from ..arrays import Array, wrap
from ..control.controller import Controller
from ..learning.train import train
from ..progress import tracked
from ..reports.text import spread_rows, table
from ..simulation import rov
from ..simulation.autopilots import ROV_GAINS, rov_cascade
from ..simulation.flight import Flight, Pilot, Signals, fly, piloted_by
from ..simulation.missions import mission, record, routine_of
from ..simulation.presets import Preset
from ..simulation.simulator import Simulator
from . import pid
from .fleet import FLEET
from .nmpc import truth_pilot
from .trials import plot_flights
from .workers import workers

AXES = ("north", "east", "depth", "heading")
LEGS, SETTLED = 2, 24.0  # s into a leg
CURRENT = {"current_north": 0.1, "current_east": -0.05}


def fly_steps(preset: Preset, pilot: Callable[[Simulator], Pilot], seed: int) -> Flight:
    simulator = preset.simulator(None, seed=1000 + seed, **CURRENT)
    return fly(simulator, pilot(simulator), LEGS * routine_of(preset).leg, mission(preset, 1000 + seed))


def measures(preset: Preset, flight: Flight) -> dict[str, float]:
    errors = {name: np.abs(wrap(flight.error(name)) if name == "heading" else flight.error(name)) for name in AXES}
    late, sent = flight.times % routine_of(preset).leg >= SETTLED, np.array(list(flight.inputs.values()))
    sent = np.clip(rov.MIXER @ sent, -1, 1) if len(sent) == len(rov.AXES) else sent
    return {
        **{f"{name} error": float(error.sum() * flight.times[1]) for name, error in errors.items()},
        "cost": flight.tracking_cost(preset.vehicle()),
        "held (cm)": 100 * max(errors[name][late].max() for name in AXES[:3]),
        "held (deg)": np.degrees(errors["heading"][late].max()),
        "largest tilt (deg)": np.degrees(np.abs([flight.true["roll"], flight.true["pitch"]]).max()),
        "mean thrust (N)": float(np.abs(rov.thrust(casadi.DM(sent)).full()).mean()),
        "motion at rest (1/s)": np.abs(np.diff(sent))[:, late[1:]].mean() / flight.times[1],
    }


def tuned_gains(name: str, trials: int) -> Array:
    """Tune the PID on another mission, for integrated error within 5 cm and 2 degrees of hold and 30 of tilt."""
    preset, vehicle = FLEET[name], FLEET[name].vehicle()

    def score(gains: Array) -> float:
        run = measures(preset, fly_steps(preset, lambda _: rov_cascade(vehicle, gains), -1))
        misses = max(run["held (cm)"] - 5, 0) + max(run["held (deg)"] - 2, 0) + max(run["largest tilt (deg)"] - 30, 0)
        return float(np.mean([np.log(run[f"{axis} error"]) for axis in AXES])) + 0.05 * misses

    return pid.tuned(score, ROV_GAINS, trials, fine=-1)


def ideal_pilot(simulator: Simulator, ours: Controller) -> Pilot:
    """Nonlinear MPC on the true equations, choosing the bare thrusters' forces and inverting their curve exactly."""
    top, preset = rov.AHEAD, FLEET["rov"]
    vehicle = preset.vehicle()
    vehicle = replace(
        vehicle, inputs=tuple(replace(signal, min=-rov.ASTERN / top, max_rate=20.0) for signal in vehicle.inputs)
    )
    twin = Simulator(
        replace(preset.plant, derivative=rov.driven_by(lambda share: top * share)),
        simulator.conditions,
        simulator.state,
    )
    effect = ours.model.curves.demand(np.ones(len(vehicle.inputs))).mean()  # of full thrust, in BE-MPC's terms
    weights = replace(ours.tuning.weights, smoothing=(ours.tuning.weights.smoothing + 0.01 * np.eye(8)) * effect**2)
    pilot = truth_pilot(twin, vehicle, replace(ours.tuning, weights=weights))

    def inverted(measured: Signals, reference: Signals) -> Mapping[str, float]:
        state, actuators = np.split(simulator.full_state, [len(simulator.state)])
        twin.full_state = np.append(state, rov.thrust(casadi.DM(actuators)).full() / top)
        shares = np.array(list(pilot(measured, reference).values()))
        beyond = np.abs(shares * top / np.where(shares > 0, rov.AHEAD, rov.ASTERN)) ** (1 / rov.POWER)
        return dict(zip(rov.THRUSTERS, np.sign(shares) * (rov.DEAD_BAND + (1 - rov.DEAD_BAND) * beyond), strict=True))

    return inverted


def _flights(name: str, gains: Array, seed: int) -> dict[str, Flight]:
    preset, vehicle = FLEET[name], FLEET[name].vehicle()
    flights = {"tuned PID": fly_steps(preset, lambda _: rov_cascade(vehicle, gains), seed)}
    for kind in ("steps", "mixed"):
        episode = record(preset, kind, seed, routine_of(preset).recording).episode(vehicle)
        ours = Controller(train(vehicle, [episode], seed).model, vehicle)
        flights[f"BE-MPC, {kind}"] = fly_steps(preset, lambda _, pilot=ours: piloted_by(pilot), seed)  # type: ignore[misc]
    if name == "rov":
        flights["nonlinear MPC"] = fly_steps(preset, partial(ideal_pilot, ours=ours), seed)
    return flights


def reproduce_rov(folder: Path, seeds: int, trials: int, say: Callable[[str], None]) -> str:
    """Write rov.png and rov_mixer.png, and return the tables. Each seed has its own recordings and mission."""
    tables, names = [], ("rov", "rov_mixer")
    with workers() as pool:
        say("tuning the PIDs")
        gains = pool.map(tuned_gains, names, [trials] * 2)
        jobs = [
            [pool.submit(_flights, name, tuned, seed) for seed in range(seeds)]
            for name, tuned in zip(names, gains, strict=True)
        ]
        for name, futures in zip(names, jobs, strict=True):
            runs = [future.result() for future in tracked(futures, name)]
            scores = {pilot: [measures(FLEET[name], run[pilot]) for run in runs] for pilot in runs[0]}
            for results in reversed(scores.values()):  # the PID's own come last
                for result, baseline in zip(results, scores["tuned PID"], strict=True):
                    result.update(
                        {f"{axis} error": result[f"{axis} error"] / baseline[f"{axis} error"] for axis in AXES}
                    )
            tables.append(f"{name}, with integrated errors over the PID's\n{table(spread_rows(scores))}")
            titles = {axis: f"{axis} ({'rad' if axis in ('heading', 'pitch') else 'm'})" for axis in (*AXES, "pitch")}
            plot_flights(runs[0], titles, folder / f"{name}.png")
    return "\n\n".join(tables)
