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
from ..messages.definitions import blank_message, standard_types
from ..recordings.formats.rosbag.bag import Bag
from ..recordings.writer import whole_bag
from ..simulation.flight import Flight, Pilot, piloted_by
from ..simulation.presets import PRESETS
from ..workflows.collection import collect_excited, collect_paper
from ..workflows.session import Session
from . import auv_missions, rov_steps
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


def _memory(process: "subprocess.Popen[bytes]", key: str) -> float:
    """Return a figure of /proc/PID/status in MB, or 0 once the process has gone."""
    try:
        lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    except OSError:
        return 0.0
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith(key)), 0.0)


def latency(duration: float | None) -> str:
    """State to command between two processes at 100 Hz, beside a node that only echoes."""
    duration, sizes = duration or 20, list[float]()
    with TemporaryDirectory() as folder, Session(quiet=True) as session:
        files = {"model": PRESET.model_path, "vehicle": PRESET.vehicle_path}
        controller = session.start("bemp_controller_node", {**files, "setpoint.depth": 50.0})
        session.start("echo", {})
        probe = session.start("probe", {"output": Path(folder, "times.json"), "duration": duration})
        while probe.poll() is None and len(sizes) < duration + 60:
            sizes.append(_memory(controller, "VmRSS"))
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


def _train(bag: Path, vehicle: Path) -> tuple[float, float]:
    """Return the seconds and peak MB of the trainer as a whole process."""
    command = [sys.executable, "-m", "bls_koopman_ros", "train", bag, "--vehicle", vehicle, "--output", f"{bag}.npz"]
    began, peak = time.perf_counter(), 0.0
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, _memory(process, "VmHWM"))
            time.sleep(0.02)
    if process.returncode:
        raise InputError("the trainer failed; its message is above.")
    return time.perf_counter() - began, peak


def _training(runs: int) -> str:
    with TemporaryDirectory() as folder:
        collect_paper(Path(folder, "bag"), runs)
        seconds, peak = _train(Path(folder, "bag"), PRESET.vehicle_path)
    regressors, following = np.random.default_rng(0).random((2, 15_000, 1106))
    began = time.perf_counter()
    for _ in range(runs * 300 // len(regressors)):
        regressors.T @ regressors, regressors.T @ following
    products = time.perf_counter() - began
    return (
        f"{runs * 300} samples: trainer {seconds:.1f} s and {peak:.0f} MB; the Gram products alone {products:.1f} s; "
        f"ratio {seconds / products:.2f} (targets at 150000 samples: 3 or less, 600 MB or less)"
    )


def large_bag(duration: float | None) -> str:
    """Training from 20 minutes of the DSRV among 1 GB of camera images, beside the same run with none."""
    preset, image, kind = PRESETS["dsrv"], blank_message("sensor_msgs/msg/Image"), "sensor_msgs/msg/Image"
    image.data = np.random.default_rng(0).integers(256, size=640 * 480 * 3, dtype=np.uint8)
    frame = standard_types().serialize_cdr(image, kind)
    with TemporaryDirectory() as folder:
        plain, large = Path(folder, "plain"), Path(folder, "large")
        collect_excited(plain, preset, 1200, 0, {})
        with whole_bag(large) as bag:
            known = set[str]()
            bag.add_topic("/camera", kind)
            for index, (channel, when, data) in enumerate(Bag(plain).messages(lambda topic: True)):
                if channel.topic not in known:
                    known.add(channel.topic)
                    bag.add_topic(channel.topic, channel.type)
                bag.write(channel.topic, when, data)
                if index % 20 == 0:
                    bag.write("/camera", when, frame)
        size = sum(path.stat().st_size for path in large.iterdir()) / 1e9
        figures = (*_train(large, preset.vehicle_path), *_train(plain, preset.vehicle_path))
    return "{:.2f} GB: {:.1f} s and {:.0f} MB (target: under 600); without the images {:.1f} s and {:.0f} MB".format(
        size, *figures
    )


BENCHMARKS: dict[str, Callable[[float | None], str]] = {
    "step": step,
    "auv": auv,
    "rov": rov,
    "latency": latency,
    "startup": startup,
    "training": lambda duration: _training(500),
    "training-x10": lambda duration: _training(5000),
    "large-bag": large_bag,
}
