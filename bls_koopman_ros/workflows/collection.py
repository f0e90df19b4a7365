"""Training data from the simulated vehicles, written as standard bags."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import casadi
import numpy as np

from ..arrays import Array
from ..control.excitation import Coverage
from ..messages.definitions import blank_message, standard_types
from ..messages.fields import Mapper
from ..messages.odometry import fill_odometry
from ..progress import tracked
from ..recordings.writer import BagWriter, whole_bag
from ..simulation.dsrv import DSRV
from ..simulation.missions import record
from ..simulation.plant import stepper
from ..simulation.presets import PRESETS, Preset
from ..simulation.simulator import STEP, random_runs

ODOMETRY, JOINT_STATE = "nav_msgs/msg/Odometry", "sensor_msgs/msg/JointState"
PAUSE = 2.0  # s between the paper's runs, which the trainer takes for a gap


def paper_step() -> casadi.Function:
    """Return one RK4 step of the paper's DSRV, in still water."""
    return stepper(lambda state, fin: DSRV.derivative(state, fin, casadi.DM.zeros(3), 0), 5, 1, STEP)


def collect_paper(path: Path, runs: int = 500, steps: int = 300, seed: int = 0) -> None:
    """Write the paper's data: runs from random starts under random inputs."""
    preset = PRESETS["dsrv_paper"]
    with whole_bag(path) as bag:
        write = _writer(bag, preset)
        data = random_runs(paper_step(), preset.conditions.fin_limit, runs, steps, seed)
        for run, (states, inputs) in enumerate(tracked(zip(*data, strict=True), "runs")):
            write(1 + run * (steps * STEP + PAUSE) + STEP * np.arange(steps + 1), states, inputs)


def collect_excited(
    path: Path, preset: Preset, duration: float, seed: int, changes: dict[str, float], kind: str = "steps"
) -> str:
    """Write one run, of the same kind as a real vehicle would fly. Return its coverage."""
    with whole_bag(path) as bag:
        flight = record(preset.changed(changes), kind, seed, duration)
        states, inputs = (np.column_stack(list(part.values())) for part in (flight.measured, flight.inputs))
        _writer(bag, preset)(1 + flight.times, states, inputs)
    coverage, signals = Coverage(preset.vehicle()), {**flight.measured, **flight.inputs}
    for row in np.column_stack(list(signals.values())).tolist():
        coverage.visit(dict(zip(signals, row, strict=True)))
    return str(coverage)


def _writer(bag: BagWriter, preset: Preset) -> Callable[[Array, Array, Iterable[Array]], None]:
    inputs, serialise = preset.vehicle().inputs, standard_types().serialize_cdr
    odometry, topic = blank_message(ODOMETRY), f"/{inputs[0].topic}"
    command: Any = blank_message(JOINT_STATE)
    mapper, command.header.stamp = Mapper(inputs, command), odometry.header.stamp
    bag.add_topic("/odom", ODOMETRY)
    bag.add_topic(topic, JOINT_STATE)

    def write(times: Array, states: Array, commands: Iterable[Array]) -> None:
        rows = iter(commands)
        for time, state in zip(np.round(times * 1e9).astype(np.int64).tolist(), states, strict=True):
            fill_odometry(odometry, preset.plant.motion(state).tolist(), time)
            if np.isfinite(state).all():
                bag.write("/odom", time, serialise(odometry, ODOMETRY))
            if (row := next(rows, None)) is not None:
                mapper.write(command, row.tolist())
                bag.write(topic, time, serialise(command, JOINT_STATE))

    return write
