"""`reproduce ardupilot`: from one log to flight on the firmware, beside the autopilot's own modes in the same run."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from ...arrays import wrap
from ...control.controller import Controller
from ...errors import InputError, suggest
from ...koopman.model import KoopmanModel
from ...learning.train import train
from ...recordings.drafting.draft import Draft
from ...recordings.formats import format_of
from ...recordings.loading import load
from ...reports.text import table
from ...simulation.flight import Signals, schedule
from ...vehicle import Vehicle
from ...vehicle.autopilots import ARDUSUB, INPUTS
from ...workflows.checking import check
from ..workers import workers
from .flights import SPEED, Bench, Track
from .piloting import record, stock_mode
from .sitl import FRAMES, Frame, Sitl, isolate, require_build

LEG, LEGS, START = 25.0, 6, 20.0  # s; legs; s in which the autopilot brings the vehicle to the start
HOLD, POSITION, LOSSY, CRUISE = "depth and heading", "position too", "0.1 s round trip, 5% loss", "heading and speed"
LOSS = 0.05


@dataclass(frozen=True)
class Score:
    """`held` is the worst miss, and `motion` the inputs' travel a second, in each leg's last third."""

    errors: dict[str, float]
    held: dict[str, float]
    motion: float
    alarms: set[str]

    @classmethod
    def of(cls, track: Track, autopilot: str) -> "Score":
        misses = {name: track.column(name) - [aim[name] for aim in track.setpoints] for name in track.setpoints[0]}
        misses["heading"] = np.degrees(wrap(misses["heading"]))
        if "north" in misses:
            misses["position"] = np.hypot(misses.pop("north"), misses.pop("east"))
        late = np.array(track.times) % LEG >= 2 / 3 * LEG
        travel = np.nansum([np.abs(np.diff(track.column(name), prepend=np.nan)) for name in INPUTS[autopilot]], axis=0)
        return cls(
            {name: float(np.abs(miss).mean()) for name, miss in misses.items()},
            {name: float(np.abs(miss[late]).max()) for name, miss in misses.items()},
            float(travel[late].sum() / (LEG * LEGS / 3)),
            track.alarms,
        )


def legs(task: str, seed: int, here: Signals) -> list[Signals]:
    """Return the start, and then each leg's setpoints: 30 to 120 degrees on, and 1 to 2 m or 0.3 to 0.8 m/s."""
    rng = np.random.default_rng([seed, 22])
    start = {"speed": 2.0} if task == CRUISE else {"depth": 6.0}
    start |= {name: here[name] for name in ("north", "east")} if task == POSITION else {}
    found = [start | {"heading": 0.0}]
    for _ in range(LEGS):
        sizes = {name: rng.uniform(0.3, 0.8) if name == "speed" else rng.uniform(1, 2) for name in start}
        moved = {
            name: float(found[-1][name] + math.copysign(sizes[name], start[name] - found[-1][name] or rng.normal()))
            for name in start
        }
        turn = rng.choice([-1, 1]) * math.radians(rng.uniform(30, 120))
        found.append(moved | {"heading": float(wrap(found[-1]["heading"] + turn))})
    return found


def fly_task(bench: Bench, task: str, seed: int, controller: Controller | None) -> Track:
    """Fly a task's legs under a controller, or else under the autopilot."""
    place = bench.sitl.latest["LOCAL_POSITION_NED"]
    start, *rest = legs(task, seed, {"north": place.x, "east": place.y})
    reference, faults = schedule(*((LEG * index, leg) for index, leg in enumerate(rest))), bench.link.transport
    bench.fly_stock(lambda time: start, START)
    if not controller:
        return bench.fly_stock(reference, LEG * LEGS)
    faults.loss, faults.late = LOSS * (task == LOSSY), task == LOSSY
    track = bench.fly(controller, reference, LEG * LEGS)
    faults.loss, faults.late = 0, False
    return track


def mode_of(frame: Frame, seed: int) -> str:
    """The seeds take turns among the modes that a log may be flown in."""
    modes = ("ALT_HOLD", "MANUAL", "STABILIZE") if frame.autopilot == ARDUSUB else ("AUTO", "MANUAL")
    return modes[seed % len(modes)]


def learned(tree: Path, frame: Frame, seed: int, folder: Path) -> tuple[KoopmanModel, Vehicle]:
    """Record a log, unless the folder has it, draft its vehicle file, and train."""
    stem = folder / f"{frame.name}-{mode_of(frame, seed).lower()}-{seed}"
    log, draft = stem.with_suffix(".bin"), stem.with_suffix(".yaml")
    if not log.exists():
        record(tree, frame, mode_of(frame, seed), seed, log)
    draft.write_text(Draft.of([format_of(log).describe(log, ())]).text())
    vehicle = Vehicle.load(draft)
    model = train(vehicle, load([log], vehicle).episodes, seed).model
    model.save(stem.with_suffix(".npz"))
    return model, vehicle


def trial(tree: Path, frame: Frame, seed: int, folder: Path) -> list[list[object]]:
    """Return a row of the table for each task."""
    isolate()
    (model, vehicle), rows, stock = learned(tree, frame, seed, folder), [], dict[str, Score]()
    with Sitl(tree, frame, SPEED, {"LOG_BITMASK": 0}) as sitl:
        sitl.arm()
        bench = Bench(sitl, vehicle)
        for task in (HOLD, LOSSY, POSITION) if frame.autopilot == ARDUSUB else (CRUISE,):
            first = legs(task, seed, {"north": 0, "east": 0})[0]
            flown = vehicle.with_settings(track=dict.fromkeys(first, 1.0))
            if (mode := stock_mode(first)) not in stock:
                stock[mode] = Score.of(fly_task(bench, task, seed, None), frame.autopilot)
            sitl.pause(True)
            ready = check(model, flown, (), ()).ready
            controller = Controller(
                model, flown.with_settings(delay=flown.period * (task == LOSSY))
            )  # as the node does
            sitl.pause(False)
            ours = Score.of(fly_task(bench, task, seed, controller), frame.autopilot)
            rows.append(
                [frame.name, mode_of(frame, seed), task, "yes" if ready else "no", *_cells(ours, stock[mode], mode)]
            )
    return rows


def _cells(ours: Score, stock: Score, mode: str) -> list[object]:
    held = (", ".join(f"{name} {miss:.2g}" for name, miss in score.held.items()) for score in (ours, stock))
    ratios = ", ".join(f"{name} {error / stock.errors[name]:.2f}" for name, error in ours.errors.items())
    alarms = sorted({text.split(" = ")[0][:60] for text in ours.alarms})
    return [
        next(held),
        f"{mode}: {next(held)}",
        ratios,
        f"{ours.motion:.2g} / {stock.motion:.2g}",
        "; ".join(alarms) or "none",
    ]


def reproduce_ardupilot(
    tree: Path | None, folder: Path, seeds: int, names: Sequence[str], say: Callable[[str], None]
) -> str:
    """Return the table. The logs, drafts and models stay in `folder`."""
    for name in set(names) - FRAMES.keys():
        raise InputError(f"--only: '{name}' is not a frame. {suggest(name, FRAMES)}")
    frames = [FRAMES[name] for name in names or FRAMES]
    tree, cases = require_build(tree, frames), list(product(frames, range(seeds)))
    rows: list[list[object]] = [
        [
            "frame",
            "log",
            "task",
            "ready",
            "held (m, deg, m/s)",
            "the autopilot held",
            "error / its",
            "motion at rest / its (1/s)",
            "alarms",
        ]
    ]
    with workers() as pool:
        for (frame, seed), future in zip(
            cases, [pool.submit(trial, tree, *case, folder) for case in cases], strict=True
        ):
            rows += future.result()
            say(f"{frame.name}, seed {seed}: done")
    return table(rows)
