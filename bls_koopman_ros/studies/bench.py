"""Benchmarks. Each figure is measured beside its baseline in the same run."""

import json
import subprocess
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from copy import copy
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ..arrays import Array
from ..control.controller import Controller
from ..control.estimation.estimator import Estimator
from ..errors import InputError
from ..koopman.model import KoopmanModel
from ..koopman.tangent import tangent_for
from ..progress import bar
from ..simulation.flight import Flight, Pilot, Signals, fly, piloted_by
from ..simulation.presets import PRESETS
from ..simulation.simulator import Simulator
from ..vehicle import Vehicle
from ..workflows.session import Session
from . import auv_missions, rov_steps
from .acados import Acados, Question, Unavailable
from .bench_data import large_bag, large_log, memory_of, readers, review, training
from .paper_dive import DEPTH, PRESET, nonlinear_pilot

TURN = 100  # states that one controller gets before the next one's turn, so that all meet the same load


def _timed(
    pilots: dict[str, Pilot], flight: Flight, rival: tuple[Acados, list[Question]] | None = None
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Give each pilot the states of one flight, and acados those of its own. Return step times and commands."""
    states, references = (
        [dict(zip(part, row, strict=True)) for row in np.column_stack(list(part.values())).tolist()]
        for part in (flight.measured, flight.reference)
    )
    times, commands = defaultdict[str, list[float]](list), defaultdict[str, list[list[float]]](list)
    for start in range(0, len(states), TURN):
        turn = slice(start, start + TURN)
        for name, pilot in pilots.items():
            for state, reference in zip(states[turn], references[turn], strict=True):
                began = time.perf_counter()
                command = pilot(state, reference)
                times[name].append(time.perf_counter() - began)
                commands[name].append(list(command.values()))
        if rival:
            times["acados"] += [seconds for seconds, _ in rival[0].ask(rival[1][turn])]
    return {name: np.array(part) for name, part in times.items()}, {
        name: np.array(part) for name, part in commands.items()
    }


def _beside_acados(
    pilots: dict[str, Pilot], controller: Controller, flown: Callable[[Callable[[Simulator], Pilot]], Flight]
) -> tuple[dict[str, Array], dict[str, Array], str]:
    """Time some pilots on the controller's flight, with acados if it is there. Return a line on that too."""
    flight, questions, rivals = flown(lambda _: piloted_by(controller)), list[Question](), list[Acados]()
    with ExitStack() as stack:

        def acados_pilot(simulator: Simulator) -> Pilot:
            rivals.append(Acados(controller, simulator))
            rival = stack.enter_context(copy(rivals[0]).running())

            def pilot(measured: Signals, reference: Signals) -> Signals:
                questions.append(rival.question(simulator, reference))
                return dict(zip(simulator.plant.inputs, rival.ask(questions[-1:])[0][1], strict=True))

            return pilot

        try:
            costs = [run.tracking_cost(controller.vehicle) for run in (flight, flown(acados_pilot))]
            times, commands = _timed(pilots, flight, (stack.enter_context(rivals[0].running()), questions))
        except Unavailable as reason:
            return *_timed(pilots, flight), f"acados skipped: {reason}"
    ratio = np.median(times["Controller.step"]) / np.median(times["acados"])
    return (
        times,
        commands,
        f"ours / acados: {ratio:.2f} of its time, at a cost of {costs[0]:.6g} against {costs[1]:.6g}",
    )


def _summary(times: Array) -> str:
    return "median {:.0f} us, p99 {:.0f} us, worst {:.0f} us".format(*np.percentile(times, [50, 99, 100]) * 1e6)


def _lines(times: dict[str, Array]) -> str:
    return "\n".join(f"{name}: {_summary(values)}" for name, values in times.items())


def _fixed_and_adapting(model: KoopmanModel, vehicle: Vehicle) -> dict[str, Pilot]:
    adapting = vehicle.with_settings(adapt=True)
    return {
        "Controller.step": piloted_by(Controller(model, vehicle)),
        "with adapt": piloted_by(Controller(model, adapting)),
    }


def step(duration: float | None) -> str:
    """Controller.step on the paper's dive, beside warm-started IPOPT and acados."""
    vehicle, model = PRESET.vehicle(), KoopmanModel.load(PRESET.model_path)
    general = Controller(model, vehicle)
    general.estimator = Estimator(model, vehicle, tangent_for(model), False)
    pilots = _fixed_and_adapting(model, vehicle) | {
        "with the general estimator": piloted_by(general),
        "in float64": piloted_by(Controller(model, vehicle, single_precision=False)),
        "CasADi/IPOPT": nonlinear_pilot(vehicle),
    }

    def flown(pilot: Callable[[Simulator], Pilot]) -> Flight:
        simulator = PRESET.simulator()
        return fly(simulator, pilot(simulator), duration or 50, lambda time: {"depth": DEPTH})

    times, commands, against = _beside_acados(pilots, Controller(model, vehicle), flown)
    ours, apart = times["Controller.step"], np.abs(commands["Controller.step"] - commands["in float64"]).max()
    return (
        f"{_lines(times)}\n"
        f"IPOPT / ours: {np.median(times['CasADi/IPOPT']) / np.median(ours):.1f}; "
        f"p99 / median: {np.percentile(ours, 99) / np.median(ours):.1f}; "
        f"float32 against float64: {np.degrees(apart):.1e} degree\n{against}"
    )


def auv(duration: float | None) -> str:
    """Controller.step on an AUV mission, relifted, with its observer and limits, beside acados."""
    vehicle, model = auv_missions.PRESET.vehicle(), KoopmanModel.load(auv_missions.PRESET.model_path)
    pilots, flown = _fixed_and_adapting(model, vehicle), partial(auv_missions.fly_mission, seed=0)
    times, _, against = _beside_acados(pilots, Controller(model, vehicle), flown)
    return f"{_lines(times)}\n{against}"


def rov(duration: float | None) -> str:
    """Controller.step on the ROV's steps, with eight thrusters."""
    preset = PRESETS["rov"]
    vehicle, model = preset.vehicle(), KoopmanModel.load(preset.model_path)
    flight = rov_steps.fly_steps(preset, lambda _: piloted_by(Controller(model, vehicle)), 0)
    return _lines(_timed(_fixed_and_adapting(model, vehicle), flight)[0])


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
        f"echo: {_summary(echo)}\nratio of medians: {np.median(ours) / np.median(echo):.2f}; "
        f"memory {early:.1f} MB early, {sizes[-1]:.1f} MB after {duration:g} s"
    )


def soak(duration: float | None) -> str:
    """The controller's node at 100 Hz, with sensor faults, setpoints and parameter changes arriving throughout."""
    duration, sizes = duration or 3600, list[float]()
    with TemporaryDirectory() as folder, Session(quiet=True) as session, bar("soak", duration, " s") as progress:
        controller = session.start("bemp_controller_node", {"model": PRESET.model_path, "vehicle": PRESET.vehicle_path})
        vehicle = session.start("soak", {"output": Path(folder, "counts.json"), "duration": duration})
        while vehicle.poll() is None and controller.poll() is None and len(sizes) < 1.2 * duration + 60:
            sizes.append(memory_of(controller, "VmRSS"))
            time.sleep(1)
            progress.update()
        session.wait(vehicle, 1)
        found = Counter(json.loads(Path(folder, "counts.json").read_text()))
    memory = ", ".join(f"{np.median(part):.1f}" for part in np.array_split(sizes, min(6, len(sizes))))
    return (
        "{states} states, {faults} sensor faults, {setpoints} setpoints, {changes} parameter changes "
        "({refused changes} refused)\nillegal commands: {illegal}; depth from {shallowest:.1f} to {deepest:.1f} m\n"
        "late steps: {late}, and {unanswered} unanswered; the slowest took {slowest:.3f} s\n"
        "of {states in a change} steps during a change, {late in a change} were late\n"
    ).format_map(found) + f"memory, through the run: {memory} MB"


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
        f"ready in {np.median(ours):.2f} s, worst of 5 {max(ours):.2f} s; importing rclpy alone {np.median(bare):.2f} s"
    )


BENCHMARKS: dict[str, Callable[[float | None], str]] = {
    "step": step,
    "auv": auv,
    "rov": rov,
    "latency": latency,
    "startup": startup,
    "training": lambda duration: training(500),
    "training-x10": lambda duration: training(5000),
    "readers": readers,
    "large-bag": large_bag,
    "large-log": large_log,
    "review": review,
    "soak": soak,
}
