"""Benchmarks of reading and training: the time and the peak memory of whole processes."""

import subprocess
import sys
import time
import timeit
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from ..errors import InputError
from ..messages.definitions import blank_message, standard_types
from ..recordings import quantiles
from ..recordings.drafting.draft import Draft
from ..recordings.formats import format_of
from ..recordings.formats.rosbag import decoding
from ..recordings.formats.rosbag.bag import Bag
from ..recordings.formats.tables import plain
from ..recordings.loading import load
from ..recordings.writer import whole_bag
from ..reports.text import table
from ..simulation.missions import record
from ..simulation.presets import PRESETS
from ..simulation.simulator import STEP, random_runs
from ..workflows.collection import collect_excited, collect_paper, paper_step
from .autopilot_logs import WRITERS, rows_of
from .fleet import FLEET
from .paper_dive import PRESET

RUN_STEPS = 300
_LOAD = """import sys; from pathlib import Path
from bls_koopman_ros.recordings.loading import load; from bls_koopman_ros.vehicle import Vehicle
load([Path(sys.argv[1])], Vehicle.load(sys.argv[2]))"""


def memory_of(process: "subprocess.Popen[bytes]", key: str) -> float:
    """Return a figure of /proc/PID/status in MB, or 0 once the process has gone."""
    try:
        lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    except OSError:
        return 0.0
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith(key)), 0.0)


def _measured(arguments: Sequence[object]) -> tuple[float, float]:
    """Return the seconds and peak MB of a Python process."""
    began, peak = time.perf_counter(), 0.0
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, memory_of(process, "VmHWM"))
            time.sleep(0.02)
    if process.returncode:
        raise InputError("the process that was being measured failed; its message is above.")
    return time.perf_counter() - began, peak


def _train(recordings: Sequence[Path], vehicle: Path) -> tuple[float, float]:
    output = f"{recordings[0]}.npz"
    return _measured(["-m", "bls_koopman_ros", "train", *recordings, "--vehicle", vehicle, "--output", output])


def _paper_tables(folder: Path, runs: int) -> list[Path]:
    """Write the runs of `collect_paper` as a CSV file each, with every digit."""
    header = ",".join(["time", *PRESET.plant.states, *PRESET.plant.inputs])
    paths = [folder / f"run{run}.csv" for run in range(runs)]
    data = random_runs(paper_step(), PRESET.conditions.fin_limit, runs, RUN_STEPS, 0)
    for path, states, inputs in zip(paths, *data, strict=True):
        rows = np.column_stack([STEP * np.arange(len(states)), states, np.vstack([inputs, inputs[-1]])])
        np.savetxt(path, rows, "%.17g", ",", header=header, comments="")
    return paths


def training(runs: int) -> str:
    """The paper's job from a bag and from a table for each run, beside the two Gram products that it must make."""
    with TemporaryDirectory() as folder:
        collect_paper(Path(folder, "bag"), runs, RUN_STEPS)
        sources = {"a bag": [Path(folder, "bag")], f"{runs} CSV files": _paper_tables(Path(folder), runs)}
        jobs = {name: _train(recordings, PRESET.vehicle_path) for name, recordings in sources.items()}
    samples, (regressors, following) = runs * RUN_STEPS, np.random.default_rng(0).random((2, 15_000, 1106))
    began = time.perf_counter()
    for start in range(0, samples, len(regressors)):
        part = regressors[: samples - start]
        part.T @ part, part.T @ following[: len(part)]
    products = time.perf_counter() - began
    rows: list[list[object]] = [[f"{samples} samples", "seconds", "peak MB", "ratio to the products"]]
    rows += [[f"training from {name}", seconds, peak, seconds / products] for name, (seconds, peak) in jobs.items()]
    return table([*rows, ["the Gram products alone", products, "", ""]])


def readers(duration: float | None) -> str:
    """Reading 100 of the paper's runs, with each of the readers' fast paths and without it."""

    def seconds(paths: list[Path]) -> float:
        return timeit.timeit(lambda: load(paths, PRESET.vehicle()), number=1)

    rows: list[list[object]] = [["fast path", "seconds", "without it", "ratio"]]
    with TemporaryDirectory() as folder:
        collect_paper(bag := Path(folder, "bag"), 100, RUN_STEPS)
        tables = _paper_tables(Path(folder), 100)
        for name, paths, disabled in (
            ("tables of plain numbers", tables, patch.object(plain, "numbers", lambda *_: None)),
            ("medians and percentiles", tables, patch.multiple(quantiles, median=np.median, percentile=np.percentile)),
            ("refilling a bag's messages", [bag], patch.object(decoding, "TEMPLATE", 0)),
        ):
            quick = slow = np.inf
            for _ in range(4):  # in turns, so that a change in the host's load falls on both
                quick = min(quick, seconds(paths))
                with disabled:
                    slow = min(slow, seconds(paths))
            rows.append([name, quick, slow, slow / quick])
    return table(rows)


def large_bag(duration: float | None) -> str:
    """Training from 20 minutes of the DSRV among 1 GB of camera images, beside the same run with none."""
    preset, image, kind = PRESETS["dsrv"], blank_message("sensor_msgs/msg/Image"), "sensor_msgs/msg/Image"
    image.data = np.random.default_rng(0).integers(256, size=640 * 480 * 3, dtype=np.uint8)
    frame = standard_types().serialize_cdr(image, kind)
    with TemporaryDirectory() as folder:
        bare, large = Path(folder, "plain"), Path(folder, "large")
        collect_excited(bare, preset, 1200, 0, {})
        with whole_bag(large) as bag:
            known = set[str]()
            bag.add_topic("/camera", kind)
            for index, (channel, when, data) in enumerate(Bag(bare).messages(lambda topic: True)):
                if channel.topic not in known:
                    known.add(channel.topic)
                    bag.add_topic(channel.topic, channel.type)
                bag.write(channel.topic, when, data)
                if index % 20 == 0:
                    bag.write("/camera", when, frame)
        size = sum(path.stat().st_size for path in large.iterdir()) / 1e9
        figures = (*_train([large], preset.vehicle_path), *_train([bare], preset.vehicle_path))
    return "{:.2f} GB: {:.1f} s and {:.0f} MB; without the images {:.1f} s and {:.0f} MB".format(size, *figures)


def review(duration: float | None) -> str:
    """Reviewing an hour of the ROV's flight with a report, beside training's reading of the same bag."""
    preset, types = PRESETS["rov"], standard_types()
    status = types.types["diagnostic_msgs/msg/DiagnosticStatus"], types.types["diagnostic_msgs/msg/KeyValue"]
    values = [status[1](key, "active") for key in ("mode", "verdict", *map(str, range(16)))]
    diagnostics, setpoints = map(blank_message, ("diagnostic_msgs/msg/DiagnosticArray", "sensor_msgs/msg/JointState"))
    diagnostics.status, setpoints.name = [status[0](0, "controller", "active", "/", values)], ["depth"]
    with TemporaryDirectory() as folder:
        states, path, report = (Path(folder, name) for name in ("states", "bag", "review.html"))
        collect_excited(states, preset, duration or 3600, 0, {}, "missions")
        with whole_bag(path) as bag:
            kinds = {"/diagnostics": diagnostics.__msgtype__, "/active_setpoint": setpoints.__msgtype__}
            for topic, kind in kinds.items():
                bag.add_topic(topic, kind)
            for count, (channel, stamp, data) in enumerate(Bag(states).messages(lambda topic: True)):
                if channel.topic not in kinds:
                    bag.add_topic(channel.topic, kinds.setdefault(channel.topic, channel.type))
                bag.write(channel.topic, stamp, data)
                setpoints.position = np.array([count // 600 % 2], float)
                for topic, message, every in (("/diagnostics", diagnostics, 3), ("/active_setpoint", setpoints, 600)):
                    if count % every == 0:
                        bag.write(topic, stamp, types.serialize_cdr(message, kinds[topic]))
        ours = _measured(
            ["-m", "bls_koopman_ros", "review", path, "--vehicle", preset.vehicle_path, "--report", report]
        )
        reading = _measured(["-c", _LOAD, path, preset.vehicle_path])
    return "review: {:.1f} s and {:.0f} MB; reading it to train: {:.1f} s and {:.0f} MB".format(*ours, *reading)


def large_log(duration: float | None) -> str:
    """Reading 200 MB of each autopilot's log into episodes, beside a tenth of it, and ten seconds of it."""
    flight = record(FLEET["rov_mixer"], "mixed", 0, 600)
    rows: list[list[object]] = [["log", "MB", "steps", "seconds", "peak MB", "MB of episodes"]]
    for suffix, write in WRITERS.items():
        each = sum(map(len, write(rows_of(flight, 1000), 30))) / 1000
        with TemporaryDirectory() as folder:
            path, vehicle = Path(folder, f"dive{suffix}"), Path(folder, "vehicle.yaml")
            for steps in (100, round(20e6 / each), round(200e6 / each)):
                with path.open("wb") as stream:
                    stream.writelines(write(rows_of(flight, steps), 30))
                if not vehicle.exists():
                    vehicle.write_text((draft := Draft.of([format_of(path).describe(path, ())])).text())
                kept = 8e-6 * steps * len([*draft.section("states"), *draft.section("inputs")])
                rows.append([suffix, path.stat().st_size / 1e6, steps, *_measured(["-c", _LOAD, path, vehicle]), kept])
    return table(rows)
