"""Rows from Fossen's Python Vehicle Simulator (cybergalactic/PythonVehicleSimulator), with our presets' noise."""

import sys
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ...arrays import Array
from ...control.passthrough import PassThrough
from ...learning.data.episodes import Episode
from ...progress import tracked
from ...simulation.presets import PRESETS
from ...vehicle import Vehicle
from .case import DEPTH, HEADING, Case, Unavailable, find, random_steps

PERIOD, SUBSTEPS = 0.1, 5  # s; his own step is 0.02 s
TRAIN, TEST = 12_000, 3000  # steps
TEST_SEED = 1000
POSE = ("north", "east", "depth", "roll", "pitch", "heading")  # his eta
MOTION = (*POSE, "surge", "sway", "heave", "roll_rate", "pitch_rate", "yaw_rate")  # and his nu
FIN = {"unit": "rad", "min": -0.2617, "max": 0.2617}
REMUS: dict[str, Any] = {
    "period": PERIOD,
    "states": {
        "depth": DEPTH,
        "heading": HEADING,
        **{name: {"unit": "rad"} for name in ("roll", "pitch")},
        **{name: {"unit": "m/s"} for name in ("surge", "sway", "heave")},
        **{name: {"unit": "rad/s"} for name in ("roll_rate", "pitch_rate", "yaw_rate")},
    },
    "inputs": {"rudder": FIN, "stern_plane": FIN, "propeller": {"unit": "rpm", "min": 600, "max": 1525}},
    "controller": {"track": {"depth": 1, "heading": 30, "surge": 10}},
}
OTTER: dict[str, Any] = {
    "period": PERIOD,
    "states": {"heading": HEADING, "surge": {"unit": "m/s"}, "sway": {"unit": "m/s"}, "yaw_rate": {"unit": "rad/s"}},
    "inputs": {name: {"unit": "rad/s", "min": -100, "max": 103} for name in ("left", "right")},
    "controller": {"track": {"heading": 1}},
}

Pilot = Callable[[int, Array], Array]  # (step, measured motion) -> commands


def remus_steps(folder: Path, seeds: int) -> Iterator[Case]:
    """The REMUS 100 in open loop. Its propeller moves so slowly that it can be mistaken for feedback."""

    def run(seed: int, count: int) -> Episode:
        rng = np.random.default_rng([seed, 7])
        fins = [random_steps(rng, count, (-0.2617, 0.2617), (5, 40)) for _ in range(2)]
        commands = np.column_stack([*fins, random_steps(rng, count, (600, 1525), (150, 350))])
        return _record(folder, _remus(folder), REMUS, lambda step, _: commands[step], seed, count)

    for seed in range(seeds):
        train, test = run(seed, TRAIN), run(TEST_SEED + seed, TEST)
        yield Case(f"remus_steps{seed}", REMUS, [train], [test], 30, ("depth", "heading"), seed)


def remus_missions(folder: Path) -> Iterator[Case]:
    """The REMUS 100 under its stock autopilot, in legs of a minute."""

    def run(seed: int, count: int) -> Episode:
        craft, rng = _remus(folder), np.random.default_rng([seed, 8])
        ranges = (20, 40), (-90, 90), (1000, 1525)  # m, degrees and rpm
        setpoints = np.column_stack([random_steps(rng, count, values, (600, 600)) for values in ranges])

        def pilot(step: int, measured: Array) -> Array:
            craft.ref_z, craft.ref_psi, craft.ref_n = setpoints[step]
            return np.array(craft.depthHeadingAutopilot(measured[:6], measured[6:], PERIOD))

        return _record(folder, craft, REMUS, pilot, seed, count, craft.z_d)

    yield Case("remus_missions", REMUS, [run(0, TRAIN)], [run(TEST_SEED, TEST)], 30, ("depth", "heading"))


def otter_mixed(folder: Path) -> Iterator[Case]:
    """The Otter under its stock autopilot, in legs of 40 s, with the pass-through's steps added."""

    def run(seed: int, count: int) -> Episode:
        craft, adder = module(folder, "vehicles").otter("headingAutopilot"), PassThrough(Vehicle.parse(OTTER), seed)
        headings = random_steps(np.random.default_rng([seed, 9]), count, (-90, 90), (400, 400))

        def pilot(step: int, measured: Array) -> Array:
            craft.ref = headings[step]
            left, right = craft.headingAutopilot(measured[:6], measured[6:], PERIOD)
            adder.observe(dict(zip(MOTION, measured, strict=True)), step * PERIOD)
            return np.array(list(adder.add({"left": left, "right": right}, step * PERIOD).values()))

        return _record(folder, craft, OTTER, pilot, seed, count)

    yield Case("otter_mixed", OTTER, [run(0, TRAIN)], [run(TEST_SEED, TEST)], 40, ("heading", "surge"))


def module(folder: Path, name: str) -> ModuleType:
    """Import a part of the simulator, from its repository or any folder in it down to the package."""
    source = str(find(folder, "remus100.py")[0].resolve().parents[2])
    sys.path.insert(0, source)
    try:
        return import_module(f"python_vehicle_simulator.{name}")
    except ImportError as error:
        raise Unavailable(f"the simulator in {folder} cannot be imported: {error}") from None
    finally:
        sys.path.remove(source)


def _remus(folder: Path) -> Any:
    craft = module(folder, "vehicles").remus100("depthHeadingAutopilot", 30, 0, 1200)
    craft.nu[0], craft.u_actual[2], craft.z_d = 2.0, 1200.0, 30.0
    return craft


def _record(
    folder: Path, craft: Any, vehicle: dict[str, Any], pilot: Pilot, seed: int, count: int, depth: float = 0.0
) -> Episode:
    """Run one of his vehicles for `count` periods. The pilot and the recording see the same noisy motion."""
    advance, sensors = module(folder, "lib.gnc").attitudeEuler, PRESETS["auv"].conditions
    sizes = np.repeat([sensors.position_noise, sensors.angle_noise, sensors.velocity_noise, sensors.rate_noise], 3)
    measured = sizes * np.random.default_rng(seed).standard_normal((count + 1, len(MOTION)))
    low, high = ([signal[end] for signal in vehicle["inputs"].values()] for end in ("min", "max"))
    pose, velocity, actuators = np.array([0, 0, depth, 0, 0, 0], float), craft.nu, craft.u_actual
    inputs = np.zeros((count, len(low)))
    measured[0] += np.append(pose, velocity)
    for step in tracked(range(count), "simulating"):
        inputs[step] = np.clip(pilot(step, measured[step]), low, high)
        for _ in range(SUBSTEPS):
            velocity, actuators = craft.dynamics(pose, velocity, actuators, inputs[step], PERIOD / SUBSTEPS)
            pose = advance(pose, velocity, PERIOD / SUBSTEPS)
        measured[step + 1] += np.append(pose, velocity)
    return Episode(measured[:, [MOTION.index(name) for name in vehicle["states"]]], inputs)
