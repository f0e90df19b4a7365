"""A table's cells to numbers and times, however the spreadsheet or the locale spelled them."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timezone

import numpy as np

from ....arrays import Array

_EMPTY = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "nat", "#div/0!", "#value!", "#num!"}
_TRUTH = {"true": 1.0, "false": 0.0}
_TIDY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": None, "\u202f": None, "'": None, "\u2019": None, '"': None}
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # one thousand and more, or one and a bit
_ISO = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[T _]+)?(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r"\s*(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?",
    re.I,
)


class BadCell(Exception):
    """The cell at `row` of a batch cannot be read; the message says why."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def tidy(cell: str) -> str:
    return cell.translate(_TIDY).strip().lstrip("=")


def is_value(cell: str) -> bool:
    """Does this look like a number or a date, and so not like a column's name?"""
    return bool(re.fullmatch(r"[-+]?[.,]?\d[\d.,:/ TZ+-]*([eE][-+]?\d+)?", tidy(cell)))


def decimal_mark(cells: Sequence[str], delimiter: str) -> str | None:
    """Return 'point' or 'comma', or None if the cells fit both and the two would differ."""
    votes, doubtful = {".": 0, ",": 0}, set()
    for cell in map(tidy, cells):
        marks = re.findall(r"[.,]", cell) if ":" not in cell else []
        if _GROUPED.fullmatch(cell):
            doubtful.add(marks[0])
        elif marks:
            repeated = marks.count(marks[-1]) > 1
            votes[".,"[marks[-1] == "."] if repeated else marks[-1]] += 1
    if any(votes.values()):
        return "comma" if votes[","] > votes["."] else "point"
    if "," not in doubtful:
        return "point"
    return "comma" if delimiter == ";" and "." not in doubtful else None


def numbers(cells: Sequence[str], mark: str) -> Array:
    """Read a column. An empty cell is NaN."""
    if mark == "point":
        try:
            return np.array([float(cell) if cell else math.nan for cell in cells])
        except ValueError:
            pass
    return np.array([_number(row, cell, mark) for row, cell in enumerate(cells)])


def _number(row: int, cell: str, mark: str) -> float:
    text, (decimal, group) = tidy(cell), ",." if mark == "comma" else ".,"
    if text.lower() in _EMPTY or text.lower() in _TRUTH:
        return _TRUTH.get(text.lower(), math.nan)
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{group} ]\d{{3}})+([{decimal}]\d*)?", text):
        text = text.replace(group, "").replace(" ", "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise BadCell(row, f"'{cell[:40]}' is not a number. Write a plain number, or leave the cell empty") from None


def is_date(cell: str) -> bool:
    return bool(re.search(r"\d:\d|\d[-/.]\d+[-/.]\d{2,4}\b", cell)) and not re.fullmatch(
        r"[\d.]+,\d*|\d{1,3}(\.\d{3})+", cell
    )


def dates(cells: Sequence[str]) -> Array:
    """Read ISO dates, or times of day, as seconds. One with no zone is taken as UTC."""
    seconds = np.full(len(cells), math.nan)
    for row, cell in enumerate(cells):
        if tidy(cell).lower() in _EMPTY:
            continue
        found = _ISO.fullmatch(tidy(cell))
        try:
            if not found or not (found[1] or found[6]):
                raise ValueError
            day = datetime(*map(int, found.groups()[:3]), tzinfo=timezone.utc).timestamp() if found[1] else 0.0  # type: ignore[misc, arg-type]
        except ValueError:
            raise BadCell(
                row, f"'{cell[:40]}' is not an ISO date. Write it like 2024-03-01T12:00:00.5, or in seconds"
            ) from None
        zone = (int(found[8]) * 3600 + int(found[9] or 0) * 60) * int(f"{found[7]}1") if found[7] else 0
        seconds[row] = (
            day + int(found[4]) * 3600 + int(found[5]) * 60 - zone + float((found[6] or "0").replace(",", "."))
        )
    return seconds
