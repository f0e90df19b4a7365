"""A table's cells to numbers, however the spreadsheet or the locale spelled them."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ....arrays import Array

_EMPTY = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "nat", "#div/0!", "#value!", "#num!"}
WORDS, MAX_WORDS = 2.0**200, 100  # no recorded number is this large
_TRUTH = {"true": 1.0, "false": 0.0}
_TIDY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": None, "\u202f": None, "'": None, "\u2019": None, '"': None}
)
_DASHES = re.compile(r"[-.:,?_\u2014 ]+")
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,:/ TZ+-]*([eE][-+]?\d+|[AaPp][Mm]|UTC)?")
_DATE = re.compile(r"\d{2}\W+\d\d?:\d\d:\d\d")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # one thousand and more, or one and a bit


class BadCell(Exception):
    """The cell at `row` of a batch cannot be read; the message says why."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def tidy(cell: str) -> str:
    typeset = not cell.isascii() or "'" in cell or '"' in cell
    return (cell.translate(_TIDY) if typeset else cell).strip().lstrip("=")


def is_empty(cell: str) -> bool:
    """Return whether a cell is blank, or marks no value, as a ground station's --.-- does."""
    text = tidy(cell)
    return text.lower() in _EMPTY or bool(_DASHES.fullmatch(text))


def is_value(cell: str) -> bool:
    """Return whether a cell looks like a number, a boolean or a date, and so not like a column's name."""
    text = tidy(cell)
    return bool(_NUMBER.fullmatch(text) or text.lower() in _TRUTH or (":" in text and _DATE.search(text)))


def decimal_mark(cells: Sequence[str], delimiter: str) -> str | None:
    """Return 'point' or 'comma', or None if the cells fit both and the two would differ."""
    if not any("," in cell or cell.count(".") > 1 for cell in cells):
        return "point"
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


def numbers(cells: Sequence[str], mark: str, words: dict[str, int] | None = None) -> Array:
    """Read a column. An empty cell is NaN. Given `words`, text is listed there, and reads as WORDS times its code."""
    if mark == "point":
        try:
            return np.array([float(cell) if cell else math.nan for cell in cells])
        except ValueError:
            pass
    values: dict[str, float] = {}
    for row, cell in enumerate(cells):
        try:
            values[cell] = values[cell] if cell in values else _number(row, cell, mark)
        except BadCell:
            if words is None:
                raise
            full = len(words) >= MAX_WORDS and tidy(cell) not in words
            values[cell] = math.nan if full else WORDS * words.setdefault(tidy(cell), len(words) + 1)
    return np.array([values[cell] for cell in cells])


def _number(row: int, cell: str, mark: str) -> float:
    text, (decimal, group) = tidy(cell), ",." if mark == "comma" else ".,"
    if is_empty(text) or text.lower() in _TRUTH:
        return _TRUTH.get(text.lower(), math.nan)
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{group} ]\d{{3}})+([{decimal}]\d*)?", text):
        text = text.replace(group, "").replace(" ", "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise BadCell(row, f"'{cell[:40]}' is not a number. Write a plain number, or leave the cell empty") from None
