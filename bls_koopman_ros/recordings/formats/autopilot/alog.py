"""MOOS's .alog: lines of a time, a variable, the program that posted it, and a value."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ....files import text_encoding
from ....progress import bar
from .messages import Batch, LogKind, Reading, Source

LINES = 200_000  # in a batch
MAX_BYTES, MAX_LINE = 16 << 30, 1 << 20
_TRUTH = {"true": 1.0, "false": 0.0}
_NAME = re.compile(r"\w+")


def _read(path: Path, reading: Reading) -> Iterator[Batch]:
    """Each variable is a message with the one field `value`. True and false are 1 and 0; other text is left out."""
    encoding, number = text_encoding(path, MAX_BYTES, "MOOS log"), 0
    with (
        path.open(encoding=encoding, errors="replace") as stream,
        bar(f"reading {path.name}", path.stat().st_size, "B") as progress,
    ):
        while lines := list(islice(iter(lambda: stream.readline(MAX_LINE), ""), LINES)):
            progress.update(sum(map(len, lines)))
            rows = defaultdict[str, list[tuple[float, float, int]]](list)
            for line in lines:
                number, parts = number + 1, line.split(None, 3)
                if (
                    len(parts) == 4 and line.endswith("\n") and _NAME.fullmatch(parts[1])
                ):  # a last line may be cut short
                    time, value = _number(parts[0]), _number(parts[3])
                    if abs(time) < 4e9 and not math.isnan(value):
                        reading.names.add(parts[1])
                        if reading.wanted(parts[1]):
                            rows[parts[1]].append((time, value, number))
            for name, found in rows.items():
                times, values, positions = np.array(found).T
                yield Batch(
                    Source(name), (times * 1e9).round().astype(np.int64), None, positions, {"value": values}, {}
                )


def _number(text: str) -> float:
    text = text[2:] if text.startswith(("D:", "S:")) else text  # pLogger's marks of a double and a string
    try:
        return float(text)
    except ValueError:
        return _TRUTH.get(text.strip().lower(), math.nan)


KIND = LogKind("MOOS log", ".alog", b"%{10,}\r?\n%% LOG FILE", True, _read)
