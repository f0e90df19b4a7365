"""Rows from other people's recordings, which are not shipped."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...files import shipped
from ...learning.data.episodes import Episode, steps
from ...recordings.loading import load
from ...vehicle import Vehicle
from ...vehicle.keys import read_yaml
from .case import HEADING, Case, find, split
from .simulated import SHORT_LOG

HELD_OUT = 4  # one run in this many, or the last such share of a single log
DEGREE = np.pi / 180


def ardusub(folder: Path) -> Iterator[Case]:
    """ArduSub's firmware in its own simulator: six thrusters in MANUAL, and eight in ALT_HOLD."""
    vehicle = _shipped("bluerov2_log")
    for name, file in (("ardusub_manual", "bluerov2_manual.bin"), ("ardusub_alt_hold", "heavy_alt_hold.bin")):
        episodes = _episodes(find(folder, file)[:1], vehicle)
        train, test = split(episodes, steps(episodes) - steps(episodes) // HELD_OUT)
        yield Case(name, vehicle, train, test, 40, ("heading", "depth"))


def short_ardusub(folder: Path) -> Iterator[Case]:
    """The first minute of each ArduSub log."""
    for case in ardusub(folder):
        train, _ = split(case.train, round(SHORT_LOG / Vehicle.parse(case.vehicle).period))
        yield Case(f"short_{case.name}", case.vehicle, train, case.test, case.steps, case.signals)


def gliders(folder: Path) -> Iterator[Case]:
    """Two Slocum gliders (smerckel/dbdreader), each predicted by the other's model."""
    vehicle = _shipped("glider")
    runs = {name: _episodes(find(folder, f"{name}*.csv")[:1], vehicle) for name in ("amadeus", "sebastian")}
    for name, other in zip(runs, reversed(runs), strict=True):
        yield Case(f"glider_{name}", vehicle, runs[name], runs[other], 10, ("depth",))


def tanks(folder: Path) -> Iterator[Case]:
    """Schoukens and Noël's cascaded tanks, scored by a free run as that benchmark is."""
    paths, vehicle = find(folder, "cascaded_tanks.csv")[:1], _shipped("cascaded_tanks")
    train, test = _episodes(paths, vehicle), _episodes(paths, _shipped("cascaded_tanks_test"))
    yield Case("tanks", vehicle, train, test, None, ("level",))


def blueboat(folder: Path) -> Iterator[Case]:
    """A real BlueBoat (jankristia/BlueBoatSystemIdentification), from its two pulse widths."""
    pulse = {"unit": "us", "min": 1100, "max": 1900, "neutral": 1500}
    vehicle = {
        "period": 0.1,
        "table": {"time_column": "original_timestamp", "time_unit": "ms"},
        "states": {
            "heading": {"column": "yaw", "scale": DEGREE, **HEADING},
            "surge": {"unit": "m/s"},
            "sway": {"unit": "m/s"},
            "yaw_rate": {"unit": "rad/s"},
        },
        "inputs": {"left": {"column": "thr_left", **pulse}, "right": {"column": "thr_right", **pulse}},
        "controller": {"track": {"heading": 1, "surge": 1}},
    }
    train, test = (_episodes(paths, vehicle) for paths in _hold_out(find(folder, "fixed_*.csv", HELD_OUT)))
    yield Case("blueboat", vehicle, train, test, 40, ("heading", "surge"))


def tanker(folder: Path) -> Iterator[Case]:
    """HSVA's zigzags of a KVLCC2 model (martinlarsalbert/System-identification-of-Vessel-Manoeuvring-Models)."""
    vehicle = {
        "period": 0.2,
        "states": {
            "heading": HEADING,
            "surge": {"unit": "m/s"},
            "sway": {"unit": "m/s"},
            "yaw_rate": {"unit": "rad/s"},
        },
        "inputs": {"rudder": {"unit": "rad", "min": -0.62, "max": 0.62}},
        "controller": {"track": {"heading": 1}},
    }
    groups = _hold_out(find(folder, "HSVA_CPMC_KVLCC2_Z_*.dat", HELD_OUT))
    train, test = ([_zigzag(path) for path in paths] for paths in groups)
    yield Case("tanker", vehicle, train, test, 40, ("heading", "surge"))


def _shipped(name: str) -> dict[str, Any]:
    return dict(read_yaml(shipped(f"config/{name}.yaml"), "vehicle file"))


def _episodes(paths: Sequence[Path], vehicle: dict[str, Any]) -> list[Episode]:
    return load(paths, Vehicle.parse(vehicle)).episodes


def _hold_out(runs: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """Return the runs to train on and to test on. The latter are spread evenly, from the third on."""
    test = list(runs[2::HELD_OUT])
    return [run for run in runs if run not in test], test


def _zigzag(path: Path) -> Episode:
    """Read a run at 5 Hz. Its 20 Hz rows start with time, x, y, heading, surge, sway, yaw rate, roll and rudder."""
    try:
        rows = np.loadtxt(path, skiprows=4, usecols=(3, 4, 5, 6, 8), encoding="cp1252", ndmin=2)[::4]
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is not a time series of HSVA's: {error}") from None
    rows = rows * (DEGREE, 1, 1, DEGREE, DEGREE)
    return Episode(rows[:, :4], rows[:-1, 4:])
