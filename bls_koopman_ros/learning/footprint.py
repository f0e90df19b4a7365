"""How much memory a training will take, so that one which cannot fit is refused before it begins."""

import math
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from ..koopman.memory import Memory
from ..vehicle import Vehicle
from .data.episodes import Episode, steps
from .dictionary.memory import INPUT_LAGS, STATE_LAGS, stated_lags
from .dictionary.products import POOL
from .fit.edmd import CHUNK, WORKERS
from .fold import SEARCH_STEPS

HESSIANS = 10  # arrays of that size, which a round of the multi-step fit holds at once


def needs(vehicle: Vehicle, episodes: Sequence[Episode], delay: int) -> dict[str, float]:
    """Return the bytes of the large arrays, by what the user could do to shrink them."""
    settings, rows = vehicle.model, steps(episodes)
    memory = Memory(len(vehicle.states), len(vehicle.inputs), *stated_lags(vehicle, INPUT_LAGS[-1], STATE_LAGS[-1]))
    waiting = max(delay, round((settings.input_delay or 0) / vehicle.period)) * memory.inputs
    width = len(vehicle.signals) + memory.size + waiting
    stated = (settings.feature_nodes or 0) + (settings.enhancement_nodes or 0)
    grown = 0 if settings.feature_nodes is not None else min(settings.max_nodes, rows // 4)
    size, sample = width + (stated or grown), min(rows, SEARCH_STEPS)
    squares = (8 + 5 * WORKERS) * size**2 + 2 * WORKERS * CHUNK * size
    by_nodes = squares + bool(grown) * 3 * sample * (grown + POOL)
    by_length = (3 * max(map(len, episodes)) + 14 * sample) * width
    nodes = "lower model.feature_nodes and model.enhancement_nodes" if stated else "lower model.max_nodes"
    delayed = "lower model.input_delay, or lengthen the period" if 2 * waiting > width else ""
    length = delayed or "lengthen the period, or keep less with --time"
    parts = {length: by_length + by_nodes} if 2 * width > size else {nodes: by_nodes, length: by_length}
    # The multi-step fit starts with every state's equation full.
    coefficients = memory.states * (memory.states + 2 * memory.inputs + 1)
    parts["leave out the states and inputs that do not matter"] = HESSIANS * coefficients**2
    return {mend: 8.0 * floats for mend, floats in parts.items()}


def available() -> float:
    """Return the bytes that this process can still take: by the machine, its container, and its own limit."""
    if sys.platform == "win32":  # it promises no memory that it lacks, so too much is a MemoryError and not a kill
        return math.inf
    import resource

    room = [float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))]
    with suppress(OSError, TypeError):
        room.append(_kilobytes("/proc/meminfo", "MemAvailable"))
        for limit, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            if (most := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                room.append(most - _kilobytes("/proc/self/status", used))
        for name in ("memory.max", "memory/memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # there is no such file, or it says 'max'
                room.append(int(Path("/sys/fs/cgroup", name).read_text()) - _kilobytes("/proc/self/status", "VmRSS"))
    return min(room)


def require_room(vehicle: Vehicle, episodes: Sequence[Episode], delay: int = 0) -> None:
    """Refuse a training that would not fit."""
    parts, room = needs(vehicle, episodes, delay), available()
    if sum(parts.values()) > room:
        raise InputError(
            f"training would take about {sum(parts.values()) / 1e9:.2g} GB of memory, and {max(room, 0) / 1e9:.2g} GB "
            f"is free. In {vehicle.source}, {max(parts, key=parts.__getitem__)}."
        )


def _kilobytes(path: str, key: str) -> float:
    return 1024 * float(re.search(rf"{key}:\s*(\d+)", Path(path).read_text())[1])  # type: ignore[index]
