"""The row of a real AUV: four dives of under 16 s each, in the spreadsheets of SamMans/AUV-Simulator."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

import numpy as np

from ...errors import InputError
from ...learning.data.episodes import Episode
from .case import DEPTH, HEADING, Case, find

PERIOD = 0.5  # s; one dive was logged five times as often
DIVES = ("Depth_test_3", "Depth_test_4", "depth_test", "depth_test_2")
STATES, HEAVE, TIME = slice(3, 7), 11, 15  # columns; the four vertical thrusters share one pulse width


def pool(folder: Path) -> Iterator[Case]:
    """Train on three dives, and test on the fourth."""
    vehicle = {
        "period": PERIOD,
        "states": {"depth": DEPTH, "roll": {"unit": "rad"}, "pitch": {"unit": "rad"}, "heading": HEADING},
        "inputs": {"heave": {"unit": "us", "min": 1100, "max": 1900, "neutral": 1500}},
        "controller": {"track": {"depth": 1}},
    }
    *train, test = (_dive(find(folder, f"{name}.xlsx")[0]) for name in DIVES)
    yield Case("pool", vehicle, train, [test], 4, ("depth",))


def _dive(path: Path) -> Episode:
    try:
        with ZipFile(path) as book:
            _, *lines = ElementTree.fromstring(book.read("xl/worksheets/sheet1.xml")).iterfind(".//{*}row")
        rows = np.array([[float(cell.findtext("{*}v", "")) for cell in line] for line in lines])
        stride = round(PERIOD / (rows[1, TIME] - rows[0, TIME]))
        states = rows[::stride, STATES]
    except (OSError, BadZipFile, ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path} is not a spreadsheet of a dive: {error}") from None
    pulses = rows[: (len(states) - 1) * stride, HEAVE].reshape(-1, stride)
    return Episode(states, pulses.mean(axis=1, keepdims=True))
