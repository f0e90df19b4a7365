"""One row of the prediction table, and helpers that build its episodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...learning.data.episodes import Episode, steps

HEADING = {"invariant": True, "wraps": True, "unit": "rad"}
DEPTH = {"invariant": True, "unit": "m"}


class Unavailable(Exception):
    """A row's outside data is not there. The message says what is lacking."""


@dataclass(frozen=True)
class Case:
    """Train on `train`, and score `signals` on `test`, `steps` ahead. With no `steps`, score one free run."""

    name: str
    vehicle: dict[str, Any]  # the content of a vehicle file
    train: list[Episode]
    test: list[Episode]
    steps: int | None
    signals: tuple[str, ...]
    seed: int = 0


def find(folder: Path, pattern: str, least: int = 1) -> list[Path]:
    """Return the files at any depth in a folder that match a pattern, in order of name."""
    paths = sorted(folder.rglob(pattern), key=lambda path: (path.name, path))
    if not paths:
        raise Unavailable(f"{folder} has no {pattern}")
    if len(paths) < least:
        raise Unavailable(f"{folder} has only {len(paths)} of {pattern}, and {least} are needed")
    return paths


def split(episodes: Sequence[Episode], count: int) -> tuple[list[Episode], list[Episode]]:
    """Return the first `count` steps, and the rest."""
    early, late = list[Episode](), list[Episode]()
    for episode in episodes:
        cut = min(count - steps(early), len(episode))
        if cut:
            early.append(Episode(episode.states[: cut + 1], episode.inputs[:cut]))
        if cut < len(episode):
            late.append(Episode(episode.states[cut:], episode.inputs[cut:]))
    return early, late


def random_steps(rng: np.random.Generator, count: int, values: tuple[float, float], hold: tuple[int, int]) -> Array:
    """Return `count` samples of steps whose values, and lengths in samples, are uniform in those ranges."""
    number = count // hold[0] + 1
    return np.repeat(rng.uniform(*values, number), rng.integers(*hold, number, endpoint=True))[:count]
