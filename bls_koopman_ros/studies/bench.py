"""Benchmarks. Each figure is measured beside its baseline in the same run."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ..arrays import Array
from ..control.controller import Controller
from ..errors import InputError
from ..koopman.model import KoopmanModel
from ..simulation.flight import Flight, Pilot, piloted_by
from ..simulation.presets import PRESETS
from ..workflows.session import Session
from . import auv_missions, rov_steps
from .bench_data import large_bag, large_log, memory_of, training
from .paper_dive import PRESET, nonlinear_pilot, paper_dive

TURN = 500  # states that one controller gets before the next one's turn, so that all meet the same load


def _timed(pilots: dict[str, Pilot], flight: Flight) -> tuple[dict[str, Array], dict[str, Array]]:
    """Give each pilot the states of one flight. Return its step times and its commands."""
    states, references = (
        [dict(zip(part, row, strict=True)) for row in np.column_stack(list(part.values())).tolist()]
        for part in (flight.measured, flight.reference)
    )
    times, commands = ({name: [] for name in pilots} for _ in range(2))  # type: ignore[var-annotated]
    for start in range(0, len(states), TURN):
        for name, pilot in pilots.items():
            for state, reference in zip(states[start : start + TURN], references[start : start + TURN], strict=True):
                began = time.perf_counter()
                command = pilot(state, reference)
                times[name].append(time.perf_counter() - began)
                commands[name].append(list(command.values()))
    return {name: np.array(values) for name, values in times.items()}, {
        name: np.array(values) for name, values in commands.items()
    }


def _summary(times: Array) -> str:
    return "median {:.0f} us, p99 {:.0f} us, worst {:.0f} us".format(*np.percentile(times, [50, 99, 100]) * 1e6)


def step(duration: float | None) -> str:
    """Controller.step on the paper's dive, beside warm-started IPOPT on the same states."""
    vehicle, model = PRESET.vehicle(), KoopmanModel.load(PRESET.model_path)
    pilots = {
        "Controller.step": piloted_by(Controller(model, vehicle)),
        "in float64": piloted_by(Controller(model, vehicle, single_precision=False)),
        "CasADi/IPOPT": nonlinear_pilot(vehicle),
    }
    times, commands = _timed(pilots, paper_dive(piloted_by(Controller(model, vehicle)), duration or 50))
    ours, apart = (
        times["Controller.step"],
        np.degrees(np.abs(commands["Controller.step"] - commands["in float64"]).max()),
    )
    return "\n".join(f"{name}: {_summary(values)}" for name, values in times.items()) + (
        f"\nIPOPT / ours: {np.median(times['CasADi/IPOPT']) / np.median(ours):.1f} (target: 50 or more); "
        f"p99 / median: {np.percentile(ours, 99) / np.median(ours):.1f} (under 4); "
        f"float32 against float64: {apart:.1e} degree (0.01 or less)"
    )


def auv(duration: float | None) -> str:
    """Controller.step on an AUV mission, relifted, with its observer and limits."""
    preset = auv_missions.PRESET
    controller = Controller.load(preset.model_path, preset.vehicle_path)
    flight = auv_missions.fly_mission(lambda _: piloted_by(controller), 0)
    controller.reset()
    times = _timed({"": piloted_by(controller)}, flight)[0][""]
    return f"Controller.step: {_summary(times)} (target: p99 under 5000 us, a twentieth of the period)"


def rov(duration: float | None) -> str:
    """Controller.step on the ROV's steps, with eight thrusters."""
    preset = PRESETS["rov"]
    controller = Controller.load(preset.model_path, preset.vehicle_path)
    flight = rov_steps.fly_steps(preset, lambda _: piloted_by(controller), 0)
    controller.reset()
    return (
        f"Controller.step: {_summary(_timed({'': piloted_by(controller)}, flight)[0][''])} (target: p99 under 10000 us)"
    )


def latency(duration: float | None) -> str:
    """State to command between two processes at 100 Hz, beside a node that only echoes."""
    duration, sizes = duration or 20, list[float]()
    with TemporaryDirectory() as folder, Session(quiet=True) as session:
        files = {"model": PRESET.model_path, "vehicle": PRESET.vehicle_path}
        controller = session.start("bemp_controller_node", {**files, "setpoint.depth": 50.0})
        session.start("echo", {})
        probe = session.start("probe", {"output": Path(folder, "times.json"), "duration": duration})
        while probe.poll() is None and len(sizes) < duration + 60:
            sizes.append(memory_of(controller, "VmRSS"))
            time.sleep(1)
        session.wait(probe, 1)
        results = json.loads(Path(folder, "times.json").read_text())
    ours, echo = np.array(results["controller"]), np.array(results["echo"])
    lost, early = results["unanswered"], sizes[min(len(sizes) - 1, 4 + len(sizes) // 10)]
    return (
        f"controller: {_summary(ours)}; {lost} of {len(ours) + lost} states unanswered\n"
        f"echo: {_summary(echo)}\nratio of medians: {np.median(ours) / np.median(echo):.2f} (target: 1.5 or less); "
        f"memory {early:.1f} MB early, {sizes[-1]:.1f} MB after {duration:g} s"
    )


def startup(duration: float | None) -> str:
    """Time from starting the controller node until it is active, beside that of Python importing rclpy."""
    ours, bare = [], []
    with Session() as session:
        for _ in range(5):
            began = time.perf_counter()
            node = session.start(
                "bemp_controller_node", {"model": PRESET.model_path, "vehicle": PRESET.vehicle_path}, capture=True
            )
            if not any(b"ready:" in line for line in node.stderr or ()):
                raise InputError("the controller node did not start. Run it by itself to see why.")
            ours.append(time.perf_counter() - began)
            session.stop(node)
            began = time.perf_counter()
            subprocess.run([sys.executable, "-c", "import rclpy.node"], check=True)
            bare.append(time.perf_counter() - began)
    return (
        f"ready in {np.median(ours):.2f} s, worst of 5 {max(ours):.2f} s (target: under 2); "
        f"importing rclpy alone {np.median(bare):.2f} s"
    )


BENCHMARKS: dict[str, Callable[[float | None], str]] = {
    "step": step,
    "auv": auv,
    "rov": rov,
    "latency": latency,
    "startup": startup,
    "training": lambda duration: training(500),
    "training-x10": lambda duration: training(5000),
    "large-bag": large_bag,
    "large-log": large_log,
}
