"""`reproduce ardupilot`: from one log to flight on the firmware, beside the autopilot's own modes in the same run."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from ...arrays import rms, wrap
from ...control.controller import Controller
from ...errors import InputError, suggest
from ...koopman.model import KoopmanModel
from ...learning.train import train
from ...recordings.drafting.draft import Draft
from ...recordings.formats import format_of
from ...recordings.loading import load
from ...reports.text import table
from ...simulation.flight import Signals, schedule
from ...terminal import gist
from ...vehicle import Vehicle
from ...vehicle.autopilots import ARDUSUB, INPUTS
from ...workflows.checking import check
from ..workers import workers
from .crafts import FRAMES, Frame
from .flights import SPEED, Bench, Track
from .piloting import record
from .sitl import Sitl, isolate, require_build

LEG, LEGS, START = 25.0, 6, 20.0  # s; legs; s in which the autopilot brings the vehicle to the start
HOLD, POSITION, LOSSY, CRUISE = "depth and heading", "position too", "0.1 s round trip, 5% loss", "heading and speed"
LOSS = 0.05
COLUMNS = (
    "RMS at rest (m, deg, m/s)",
    "the autopilot's",
    "error / its",
    "power at rest / its",
    "motion at rest / its (1/s)",
    "tilt / its (deg)",
    "alarms",
)


@dataclass(frozen=True)
class Score:
    """At rest is each leg's last third. `motion` is the inputs' travel a second there, and `tilt` is in degrees."""

    errors: dict[str, float]
    at_rest: dict[str, float]  # RMS
    motion: float
    power: float  # at rest; only our own physics tell it
    tilt: float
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
            {name: float(rms(miss[late], axis=0)) for name, miss in misses.items()},
            float(travel[late].sum() / (LEG * LEGS / 3)),
            float(np.diff(track.column("energy"), prepend=0)[late].mean()),
            math.degrees(np.abs([track.column("roll"), track.column("pitch")]).max()),
            track.alarms,
        )


def legs(task: str, seed: int, here: Signals) -> list[Signals]:
    """Return the start, and then each leg's setpoints: 30 to 120 degrees on, and 1 to 2 m or 0.3 to 0.8 m/s."""
    rng = np.random.default_rng([seed, 22])
    start = {"speed": here["cruise"]} if task == CRUISE else {"depth": 6.0}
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
    place, here = bench.sitl.latest.get("LOCAL_POSITION_NED"), {"cruise": 1.5 if bench.sitl.physics else 2.0}
    start, *rest = legs(task, seed, here | ({"north": place.x, "east": place.y} if place else {}))
    reference, faults = schedule(*((LEG * index, leg) for index, leg in enumerate(rest))), bench.link.transport
    bench.fly_stock(lambda time: start, START)
    if not controller:
        return bench.fly_stock(reference, LEG * LEGS)
    faults.loss, faults.late = LOSS * (task == LOSSY), task == LOSSY
    track = bench.fly(controller, reference, LEG * LEGS)
    faults.loss, faults.late = 0, False
    return track


def log_of(frame: Frame, seed: int) -> tuple[str, str]:
    """The seeds take turns among the modes that a log may be flown in, and the waters."""
    modes = ("ALT_HOLD", "MANUAL", "STABILIZE") if frame.autopilot == ARDUSUB else ("AUTO", "MANUAL")
    if frame.hull:
        return modes[seed % 2], "pool" if seed % 4 in (1, 2) else "harbour"
    return modes[seed % len(modes)], "still"


def tasks_of(frame: Frame) -> tuple[str, ...]:
    if frame.autopilot != ARDUSUB:
        return (CRUISE,)
    return (HOLD, *[LOSSY] * (not frame.hull), *[POSITION] * frame.has_fix)


def learned(tree: Path, frame: Frame, seed: int, folder: Path) -> tuple[KoopmanModel, Vehicle]:
    """Record a log, unless the folder has it, draft its vehicle file, and train."""
    mode, water = log_of(frame, seed)
    stem = folder / f"{frame.name}-{mode.lower()}-{seed}"
    log, draft = stem.with_suffix(".bin"), stem.with_suffix(".yaml")
    if not log.exists():
        record(tree, replace(frame, water=water), mode, seed, log)
    draft.write_text(Draft.of([format_of(log).describe(log, ())]).text())
    vehicle = Vehicle.load(draft)
    model = train(vehicle, load([log], vehicle).episodes, seed).model
    model.save(stem.with_suffix(".npz"))
    return model, vehicle


def flown(tree: Path, frame: Frame, task: str, seed: int, vehicle: Vehicle, controller: Controller | None) -> Track:
    """Fly a task from a new start, so that the controller and the autopilot meet the same sea."""
    with Sitl(tree, frame, SPEED, {"LOG_BITMASK": 0}, seed=1000 + seed) as sitl:
        sitl.arm()
        return fly_task(Bench(sitl, vehicle), task, seed, controller)


def for_task(vehicle: Vehicle, task: str) -> Vehicle:
    """Return the draft, with position added to `track` where the task holds it."""
    more = {"north": 1.0, "east": 1.0} if task == POSITION else {}
    return vehicle.with_settings(track=vehicle.controller.track | more)


def trial(tree: Path, name: str, seed: int, folder: Path) -> list[list[object]]:
    """Return a row of the table for each task. A frame goes by name, since its physics cannot be sent to a worker."""
    frame = FRAMES[name]
    isolate()
    (model, draft), rows, stock = learned(tree, frame, seed, folder), [], dict[bool, Score]()
    for task in tasks_of(frame):
        vehicle, guided = for_task(draft, task), task in (POSITION, CRUISE)
        if guided not in stock:
            stock[guided] = Score.of(flown(tree, frame, task, seed, vehicle, None), frame.autopilot)
        ready = check(model, vehicle, (), ()).ready
        link = vehicle.period * (task == LOSSY)  # which the node adds, as it measures the round trip
        controller = Controller(model, vehicle.with_settings(delay=vehicle.controller.delay + link))
        ours = Score.of(flown(tree, frame, task, seed, vehicle, controller), frame.autopilot)
        log = ", ".join(log_of(frame, seed))
        rows.append([frame.name, log, task, "yes" if ready else "no", *cells(ours, stock[guided])])
    return rows


def cells(ours: Score, stock: Score) -> list[object]:
    at_rest = (", ".join(f"{name} {miss:.2g}" for name, miss in score.at_rest.items()) for score in (ours, stock))
    ratios = ", ".join(f"{name} {error / stock.errors[name]:.2f}" for name, error in ours.errors.items())
    return [
        *at_rest,
        ratios,
        f"{ours.power / stock.power:.2f}" if stock.power else "-",
        f"{ours.motion:.2g} / {stock.motion:.2g}",
        f"{ours.tilt:.0f} / {stock.tilt:.0f}",
        alarm_cell(ours.alarms),
    ]


def alarm_cell(alarms: Iterable[str]) -> str:
    """List each alarm once, however its numbers changed while it held."""
    once = {gist(text): text[:60] for text in sorted(alarms)}
    return "; ".join(once.values()) or "none"


def reproduce_ardupilot(
    tree: Path | None, folder: Path, seeds: int, names: Sequence[str], say: Callable[[str], None]
) -> str:
    """Return the table. The logs, drafts and models stay in `folder`."""
    for name in set(names) - FRAMES.keys():
        raise InputError(f"--only: '{name}' is not a frame. {suggest(name, FRAMES)}")
    frames = [FRAMES[name] for name in names or FRAMES]
    tree, cases = require_build(tree, frames), list(product(frames, range(seeds)))
    rows: list[list[object]] = [["frame", "log", "task", "ready", *COLUMNS]]
    with workers() as pool:
        futures = [pool.submit(trial, tree, frame.name, seed, folder) for frame, seed in cases]
        for (frame, seed), future in zip(cases, futures, strict=True):
            rows += future.result()
            say(f"{frame.name}, seed {seed}: done")
    return table(rows)
