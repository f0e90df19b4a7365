"""`reproduce survey`: three lines in a cross current, beside the stock autopilot under line-of-sight guidance."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from ..arrays import Array, wrap
from ..control.controller import Controller
from ..control.guidance.waypoints import distance_from, distances
from ..errors import InputError, suggest
from ..learning.train import train
from ..reports.figures import panels, save
from ..reports.text import table
from ..simulation.flight import Pilot, Signals
from ..simulation.missions import home, record, stock_autopilot
from ..simulation.presets import Preset
from ..vehicle import State, Vehicle
from ..vehicle.settings import PlaneSettings
from .firmware.comparison import learned
from .firmware.crafts import FRAMES
from .firmware.flights import SPEED, Bench
from .firmware.piloting import from_home, upload
from .firmware.sitl import Sitl, isolate, require_build
from .fleet import fleet
from .workers import workers

LINES = {
    "fossen_otter": (100, 30),
    "fossen_remus100": (250, 80),
    "boat": (100, 30),
    "auv": (250, 80),
}  # m long, and apart
CURRENT = 0.3  # m/s, across the lines
BOAT, CRUISE, RUN_IN = FRAMES["motorboat-skid"], 2.0, 30.0  # on the firmware: m/s, and m to the first line
ARRIVED = 3.0  # m from the last point, where a survey on the firmware ends. AUTO stops within 2 m
LOOK_AHEADS = (0.02, 0.035, 0.06, 0.1, 0.17)  # of a line's length
INTEGRALS = (0.03, 0.1, 0.3)  # the gains on the integral that are tried


@dataclass(frozen=True)
class Survey:
    """A track (k, 2) along a path, and its distances from it."""

    path: Array
    track: Array
    handovers: tuple[str, ...] = ()  # why the driver gave the vehicle back

    @property
    def mean(self) -> float:
        return float(distance_from(self.path, self.track).mean())

    @property
    def middle(self) -> float:
        """The greatest distance over the middle third of any line."""
        north, length = self.track[:, 0], np.ptp(self.path[:, 0])
        within = np.abs(north - self.path[:, 0].mean()) < length / 6
        return float(distance_from(self.path, self.track[within]).max()) if within.any() else math.inf


@dataclass(frozen=True)
class Result:
    """`share` is the time that guidance took, over that of the rest of the step."""

    ours: Survey
    share: float | None = None
    stock: Survey | None = None


def lawnmower(length: float, apart: float) -> Array:
    return np.array([[0, 0], [length, 0], [length, apart], [0, apart], [0, 2 * apart], [length, 2 * apart]], float)


def with_position(vehicle: Vehicle) -> Vehicle:
    places = tuple(State(name, unit="m", invariant=True) for name in ("north", "east"))
    return replace(vehicle, states=(*vehicle.states, *places), plane=PlaneSettings("north", "east", "heading"))


def fly_path(preset: Preset, path: Array, pilot: Pilot, done: Callable[[], bool], seed: int) -> Survey:
    """Fly in the current until `done`, or for twice as long as it should take."""
    simulator, track, setpoints = preset.simulator(seed=1000 + seed, current_east=CURRENT), [], home(preset)
    names, axes = preset.plant.states, [preset.plant.states.index(name) for name in ("north", "east")]
    while not done() and simulator.time < 2 * distances(path)[-1]:
        inputs = pilot(dict(zip(names, np.array(simulator.measure()).tolist(), strict=True)), setpoints)
        track.append(simulator.state[axes])
        simulator.command(np.array([inputs[name] for name in preset.plant.inputs]))
        simulator.advance()
    return Survey(path, np.array(track))


class LineOfSight:
    """Integral line-of-sight guidance (Børhaug, Pavlov and Pettersen, 2008). It turns a look-ahead early."""

    def __init__(self, path: Array, look_ahead: float, gain: float, autopilot: Pilot, period: float) -> None:
        self._corners, self._ahead, self._autopilot, self._period = path @ [1, 1j], look_ahead, autopilot, period
        self._leg, self._integral, self.done, self._gain = 0, 0.0, False, gain

    def __call__(self, measured: Signals, wanted: Signals) -> Signals:
        start, end = self._corners[self._leg : self._leg + 2]
        course, last = float(np.angle(end - start)), self._leg == len(self._corners) - 2
        offset = (complex(measured["north"], measured["east"]) - end) * np.exp(-1j * course)
        if offset.real > -self._ahead * (not last):
            self._leg, self.done, self._integral = self._leg + (not last), last, 0.0
        error = offset.imag + self._gain * self._integral
        self._integral += self._period * self._ahead * offset.imag / (error**2 + self._ahead**2)
        return dict(self._autopilot(measured, {**wanted, "heading": wrap(course - math.atan(error / self._ahead))}))


def follow(preset: Preset, controller: Controller, path: Array, seed: int) -> Result:
    """Fly a path by `Controller.follow`."""
    controller.follow([{"north": north, "east": east} for north, east in path.tolist()])
    guidance, seconds = controller.guidance, {"step": 0.0, "guidance": 0.0}
    assert guidance

    def timed(name: str, work: Callable[..., object]) -> Callable[..., object]:
        def run(*arguments: object) -> object:
            began, result = perf_counter(), work(*arguments)
            seconds[name] += perf_counter() - began
            return result

        return run

    guidance.references, step = timed("guidance", guidance.references), timed("step", controller.step)  # type: ignore[method-assign,assignment]
    survey = fly_path(preset, path, lambda *given: step(*given).inputs, lambda: guidance.ended, seed)  # type: ignore[attr-defined]
    return Result(survey, seconds["guidance"] / (seconds["step"] - seconds["guidance"]))


def stock(preset: Preset, path: Array, look_ahead: float, gain: float) -> Survey:
    guided = LineOfSight(path, look_ahead, gain, stock_autopilot(preset), preset.conditions.period)
    return fly_path(preset, path, guided, lambda: guided.done, 0)


def trial(name: str, seed: int, fossen: Path | None) -> Result:
    """Learn from 20 minutes of missions with added steps, and fly the lines."""
    preset = fleet(fossen)[name]
    vehicle = with_position(preset.vehicle())
    model = train(vehicle, [record(preset, "mixed", seed, 1200).episode(vehicle)], seed).model
    return follow(preset, Controller(model, vehicle), lawnmower(*LINES[name]), seed)


def best_stock(name: str, fossen: Path | None) -> Survey:
    """Return the stock autopilot's survey with the best look-ahead and integral gain."""
    preset, path, (length, _) = fleet(fossen)[name], lawnmower(*LINES[name]), LINES[name]
    tried = (stock(preset, path, share * length, gain) for share, gain in product(LOOK_AHEADS, INTEGRALS))
    return min(tried, key=lambda survey: survey.mean)


def on_firmware(tree: Path, seed: int, folder: Path) -> Result:
    """Fly the lines on ArduRover's firmware, by `follow` and in its own AUTO, at one speed, in a tide."""
    isolate()
    model, vehicle = learned(tree, BOAT, seed, folder)
    return Result(_rover(tree, vehicle, Controller(model, vehicle)), stock=_rover(tree, vehicle, None))


def _rover(tree: Path, vehicle: Vehicle, controller: Controller | None) -> Survey:
    path, sea = lawnmower(*LINES["boat"]), {"SIM_TIDE_SPEED": CURRENT, "SIM_TIDE_DIR": 270, "WP_SPEED": CRUISE}
    with Sitl(tree, BOAT, SPEED, {**sea, "LOG_BITMASK": 0}) as sitl:
        sitl.arm()
        bench, limit = Bench(sitl, vehicle), 1.3 * (RUN_IN + distances(path)[-1]) / CRUISE
        start = np.array([sitl.latest["LOCAL_POSITION_NED"].x + RUN_IN, sitl.latest["LOCAL_POSITION_NED"].y])
        if controller:
            controller.follow([{"north": north, "east": east} for north, east in (path + start).tolist()])
            bench.fly_stock(lambda _: {}, 1, "HOLD")
            track = bench.fly(controller, lambda _: {"speed": CRUISE}, limit)
        else:
            upload(sitl, (path + start + from_home(bench.driver.telemetry.origin)).tolist())
            track = bench.fly_stock(lambda _: {}, limit, "AUTO")
    places = np.column_stack([track.column("north"), track.column("east")]) - start
    near_the_end = np.append(np.hypot(*(places - path[-1]).T) < ARRIVED, True)
    flown = places[np.argmax(places[:, 0] > 0) : near_the_end.argmax()]
    return Survey(path, flown, tuple(bench.news))


def reproduce_survey(
    folder: Path,
    seeds: int,
    names: Sequence[str],
    fossen: Path | None,
    say: Callable[[str], None],
    tree: Path | None = None,
) -> str:
    """Write survey.png, and return the table. It flies Fossen's two craft or else ours, and any ArduRover."""
    known = [*(name for name in LINES if name in fleet(fossen)), BOAT.name]
    for name in set(names) - set(known):
        raise InputError(f"--only: '{name}' is not a craft of this study. {suggest(name, known)}")
    names = names or [*known[:2], *[BOAT.name] * bool(tree)]
    rows: list[list[object]] = [
        ["craft", "seed", "mean distance (m)", "stock's", "ratio", "middle thirds (m)", "stock's", "guidance / step"]
    ]
    figure, axes = panels(len(names), len(names), 4.5)
    with workers() as pool:
        stocks = {name: pool.submit(best_stock, name, fossen) for name in names if name in LINES}
        futures = {
            (name, seed): pool.submit(trial, name, seed, fossen)
            if name in LINES
            else pool.submit(on_firmware, require_build(tree, [BOAT]), seed, folder)
            for name, seed in product(names, range(seeds))
        }
        for (name, seed), future in futures.items():
            result = future.result()
            ours, theirs = result.ours, result.stock or stocks[name].result()
            rows.append(
                [
                    name,
                    seed,
                    ours.mean,
                    theirs.mean,
                    ours.mean / theirs.mean,
                    ours.middle,
                    theirs.middle,
                    result.share or "-",
                ]
            )
            say(f"{name}, seed {seed}: {'; '.join(ours.handovers) or 'done'}")
            if not seed:
                _draw(axes[names.index(name)], name, ours, theirs)
    save(figure, folder / "survey.png")
    return table(rows)


def _draw(axis: Any, name: str, ours: Survey, theirs: Survey) -> None:
    for line, label, style in ((ours.path, "path", "k--"), (theirs.track, "stock", "C1"), (ours.track, "BE-MPC", "C0")):
        axis.plot(*line.T[::-1], style, label=label, linewidth=1)
    axis.set(title=name, xlabel="east (m)", ylabel="north (m)", aspect="equal")
    axis.legend(loc="center", framealpha=1)
