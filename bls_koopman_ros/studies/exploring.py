"""`reproduce explore`: a short log, a round of exploring, and the flight after it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..control.controller import PATH_ENDED, Controller
from ..errors import InputError, suggest
from ..koopman.model import KoopmanModel
from ..learning.data.episodes import Episode
from ..learning.train import Training, train
from ..recordings.drafting.draft import Draft
from ..recordings.formats import format_of
from ..recordings.loading import load
from ..recordings.timeline import to_episodes
from ..reports.text import table
from ..simulation.flight import fly, piloted_by
from ..simulation.missions import home
from ..simulation.presets import Preset
from ..vehicle import Vehicle
from . import fleet
from .firmware import comparison
from .firmware.crafts import FRAMES, Frame, with_payload
from .firmware.flights import SPEED, Bench
from .firmware.piloting import record
from .firmware.sitl import Sitl, isolate, require_build
from .workers import workers

LOG, EXPLORE, SETTLE = 300.0, 300.0, 15.0  # s, on the firmware
SIMULATED = 6000  # steps of exploring in a simulator of the fleet
FIRMWARE = ("heavy", "blueboat")
Rows = list[list[object]]


def explored(
    tree: Path, frame: Frame, seed: int, model: KoopmanModel, vehicle: Vehicle
) -> tuple[list[Episode], list[object]]:
    """Explore behind the firmware. Return what the bag would hold, and the row that says how far it strayed."""
    controller, task = Controller(model, vehicle), comparison.tasks_of(frame)[0]
    start = comparison.legs(task, seed, {"cruise": 1.5})[0]
    controller.explore(EXPLORE)
    with Sitl(tree, frame, SPEED, {"LOG_BITMASK": 0}, seed=2000 + seed) as sitl:
        sitl.arm()
        bench = Bench(sitl, vehicle)
        bench.fly_stock(lambda time: start, comparison.START)
        track = bench.fly(controller, lambda time: {}, EXPLORE + SETTLE)
    columns = {name: track.column(name) for name in ("north", "east", "depth", "roll", "pitch")}
    return to_episodes(bench.log_of(track, vehicle), vehicle), _strayed(controller, columns, track.alarms)


def _strayed(controller: Controller, states: dict[str, Array], alarms: set[str]) -> list[object]:
    moves = {name: values - values[0] for name, values in states.items()}
    tilt = max(np.abs(states.get(name, [0])).max() for name in ("roll", "pitch"))
    away = np.hypot(moves.get("north", 0), moves.get("east", 0)).max()
    explorer = controller.supervisor.explorer
    assert explorer
    trouble = comparison.alarm_cell(text for text in alarms if PATH_ENDED not in text)
    return [explorer.progress, np.abs(moves.get("depth", [0])).max(), math.degrees(tilt), away, trouble]


def on_firmware(tree: Path, name: str, seed: int, folder: Path) -> tuple[Rows, Rows]:
    """Return the rows of the flights, and those of the exploring. An ROV then gets a payload, and another round."""
    frame, flights, rounds = FRAMES[name], Rows(), Rows()
    task, log = comparison.tasks_of(frame)[0], folder / f"{name}-short-{seed}.bin"
    isolate()
    if not log.exists():
        record(tree, frame, comparison.log_of(frame, 0)[0], seed, log, LOG)
    log.with_suffix(".yaml").write_text(Draft.of([format_of(log).describe(log, ())]).text())
    vehicle = Vehicle.load(log.with_suffix(".yaml"))
    episodes = load([log], vehicle).episodes
    training = train(vehicle, episodes, seed)

    def score(craft: Frame, training: Training | None) -> comparison.Score:
        controller = Controller(training.model, vehicle) if training else None
        return comparison.Score.of(comparison.flown(tree, craft, task, seed, vehicle, controller), craft.autopilot)

    for craft, title in [(frame, name), *([(with_payload(frame), f"{name}, payload")] if name == "heavy" else [])]:
        stock, before = score(craft, None), _ready(training)
        more, strayed = explored(tree, craft, seed, training.model, vehicle)
        training = train(vehicle, episodes + more, seed)
        training.model.save(folder / f"{title.replace(', ', '-')}-explored-{seed}.npz")
        rounds.append([title, seed, *strayed])
        flown = f"{Controller(training.model, vehicle).tuning.allocation.flown.sum()} of {len(vehicle.controlled)}"
        cells = comparison.cells(score(craft, training), stock)
        flights.append([title, seed, "after", f"{_ready(training)} (before, {before})", flown, *cells])
    return flights, rounds


def in_simulation(name: str, seed: int, fossen: Path | None) -> tuple[Rows, Rows]:
    """The same for a vehicle of the fleet, from its missions alone."""
    preset = fleet.preset_for(name, "missions", fossen)
    vehicle, episodes = preset.vehicle(), [fleet.recording(preset, "missions", seed)]
    trainings, rounds = {"before": train(vehicle, episodes, seed)}, Rows()
    if refusal := trainings["before"].verdict.cannot_hold:
        rounds.append([name, seed, "refused", "-", "-", "-", refusal])
    else:
        more, strayed = _simulated_round(preset, seed, Controller(trainings["before"].model, vehicle))
        trainings["after"] = train(vehicle, [*episodes, more], seed)
        rounds.append([name, seed, *strayed])
    flights = Rows()
    for when, training in trainings.items():
        result = fleet.result_of(preset, training, seed)
        held = ", ".join(f"{signal} {miss:.2g}" for signal, miss in result.held.items())
        errors = ", ".join(f"{signal} {error:.2f}" for signal, error in result.errors.items())
        flights.append([name, seed, when, _ready(training), "-", held, "-", errors, *"----"])
    return flights, rounds


def _simulated_round(preset: Preset, seed: int, controller: Controller) -> tuple[Episode, list[object]]:
    seconds, alarms, pilot = SIMULATED * controller.vehicle.period, set[str](), piloted_by(controller)
    controller.explore(seconds, 100)
    flight = fly(preset.simulator(seed=2000 + seed), pilot, 1.05 * seconds, lambda time: home(preset))
    alarms |= {explorer.failure} - {""} if (explorer := controller.supervisor.explorer) else set()
    return replace(flight.episode(controller.vehicle), flown=True), _strayed(controller, flight.true, alarms)


def _ready(training: Training) -> str:
    return "yes" if training.verdict.ready else "no"


def reproduce_explore(
    tree: Path | None, fossen: Path | None, folder: Path, seeds: int, names: Sequence[str], say: Callable[[str], None]
) -> str:
    """Return the two tables. By default the craft are those behind the firmware, and Fossen's supply vessel."""
    known = [*FIRMWARE, *fleet.fleet(fossen)]
    for name in set(names) - set(known):
        raise InputError(f"--only: '{name}' is not a craft of this study. {suggest(name, known)}")
    names = names or [*FIRMWARE, *(["fossen_supply"] if fossen else [])]
    if frames := [FRAMES[name] for name in names if name in FIRMWARE]:
        tree = require_build(tree, frames)
    flights: Rows = [["craft", "seed", "exploring", "ready", "inputs flown", *comparison.COLUMNS]]
    rounds: Rows = [["craft", "seed", "exploring", "off its depth (m)", "tilt (deg)", "away (m)", "alarms"]]
    with workers() as pool:
        futures = {
            (name, seed): pool.submit(on_firmware, tree, name, seed, folder)
            if tree and name in FIRMWARE
            else pool.submit(in_simulation, name, seed, fossen)
            for name in names
            for seed in range(seeds)
        }
        for (name, seed), future in futures.items():
            flights += future.result()[0]
            rounds += future.result()[1]
            say(f"{name}, seed {seed}: done")
    return f"{table(flights)}\n\n{table(rounds)}"
