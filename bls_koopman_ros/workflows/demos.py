"""A simulated dive and a replay, each as real nodes in separate processes on a private domain."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from ..control.controller import Controller
from ..control.guidance import hovering
from ..control.guidance.plausibility import require_plausible_path
from ..control.guidance.steering import Steering
from ..control.guidance.waypoints import distances
from ..errors import InputError
from ..files import check_output
from ..flight.asking import in_si_units, require_meant, require_settable
from ..koopman.verdict import objection_to_exploring
from ..nodes.common.replaying import CONTROLLER_PARAMETERS
from ..recordings.loading import load
from ..recordings.waypoints import naming, read_waypoints
from ..recordings.writer import check_new
from ..reports.dive import plot_dive
from ..simulation.presets import Preset
from .debriefing import debrief
from .session import Session


def controller_parameters(
    model: Path, vehicle: Path, setpoints: dict[str, float], path: Path | None = None
) -> tuple[Controller, dict[str, object]]:
    """Check here what the node would check, so that an error comes once and before anything starts.

    `setpoints` in degrees are turned into radians, in place.
    """
    controller = Controller.load(model, vehicle)
    controller.vehicle.require_topics()
    for name, value in setpoints.items():
        require_settable(controller, name)
        setpoints[name] = in_si_units(controller.vehicle, name, value)
        require_meant(controller, name, setpoints[name])
    if path:
        laid_out = read_waypoints(path, controller.vehicle).about(None, controller.vehicle, setpoints.get("depth"))
        with naming(path):
            require_plausible_path(controller.model, controller.vehicle, laid_out)
            controller.follow(laid_out)
    return controller, {
        "path": path or "",
        "model": model,
        "vehicle": vehicle,
        **{f"setpoint.{name}": value for name, value in setpoints.items()},
    }


def run_dive(
    preset: Preset,
    model: Path,
    vehicle: Path,
    setpoints: dict[str, float],
    duration: float | None,
    real_time: bool,
    folder: Path,
    path: Path | None = None,
    explore: float = 0.0,
) -> str:
    """Fly, record and plot a dive. Return its summary."""
    setpoints = {**preset.goal, **setpoints}
    controller, parameters = controller_parameters(model, vehicle, setpoints, path)
    check_new(folder / "bag")
    guidance = controller.guidance
    if explore and path:
        raise InputError("--explore holds the vehicle in one place. Leave out --path.")
    if explore and (objection := objection_to_exploring(controller.model.provenance, controller.vehicle)):
        raise InputError(f"--explore: {objection}")
    if guidance:
        led = {*guidance.path.values, *vars(controller.vehicle.plane).values()}
        led -= set() if isinstance(guidance, Steering) else {"heading"} - guidance.path.values.keys()
        setpoints = {name: value for name, value in setpoints.items() if name not in led}
        speed = setpoints.get("speed", guidance.turning.speed) if isinstance(guidance, Steering) else hovering.SPEED
        length = distances(np.vstack([[0, 0], guidance.path.places]))[-1]
        duration = duration or round(min(15 + length / max(speed, 0.1), 1e6))
    duration = duration or 60.0 + explore
    clock = {"use_sim_time": not real_time}
    simulation = {**asdict(preset.conditions), **{f"start.{name}": value for name, value in preset.start.items()}}
    simulation |= {
        "preset": preset.name,
        "lock_step": not real_time,
        "duration": duration,
        "wait_for": 2,
        "recorded": True,
    }
    with Session() as session:
        session.start("recorder_node", {"vehicle": vehicle, "output": folder / "bag", **clock})
        session.start("bemp_controller_node", parameters | clock | {"explore": explore})
        session.wait(session.start(preset.node, simulation), 60 + duration * (1 if real_time else 5))
    flown = controller.vehicle
    episode = max(load([folder / "bag"], flown).episodes, key=len)
    clamped = {
        one.name: min(max(setpoints[one.name], one.min), one.max) for one in flown.states if one.name in setpoints
    }
    places = guidance.path.places if guidance else None
    return debrief(folder, flown, plot_dive(flown, episode, clamped, folder / "dive.png", places))


def run_replay(bag: Path, model: Path, vehicle: Path, setpoints: dict[str, float], folder: Path) -> None:
    """Play a bag into a shadow controller. The player prints the comparison."""
    _, parameters = controller_parameters(model, vehicle, setpoints)
    check_output(folder / "replay.csv", (bag,))
    with Session() as session:
        session.start("bemp_controller_node", {**parameters, **CONTROLLER_PARAMETERS})
        session.wait(session.start("player_node", {"bag": bag, "vehicle": vehicle, "output": folder}), float("inf"))
