"""A short cut for the many tables that hold nothing but plain numbers under their header."""

import csv
import re
from collections.abc import Sequence

import numpy as np

from ....arrays import Array

_NUMERALS = b"0123456789.+-eE\n"
_NUMBER = r"[-+]?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?"
_ROW = re.compile(rf"{_NUMBER}([,;\t| ]){_NUMBER}(?:\1{_NUMBER})*\n?")


def body(lines: Sequence[str]) -> tuple[int, str | None]:
    """Return the index of a row of numbers after which no name comes, and its delimiter; or else the end, and None."""
    for index, line in enumerate(lines):
        if row := _ROW.fullmatch(line):
            unquoted = "".join(lines[:index]).count('"') % 2 == 0
            return (index, row[1]) if unquoted and _only("".join(lines[index:]), row[1]) else (len(lines), None)
    return len(lines), None


def numbers(text: str, delimiter: str, width: int, columns: list[int]) -> Array | None:
    """Return some columns (rows, columns) of lines of `width` cells, or None if the cells must be read one by one."""
    lines = text.split("\n")
    if not text.strip() or not _only(text, delimiter + " ") or max(map(len, lines)) >= csv.field_size_limit():
        return None
    try:
        if delimiter == " ":
            rows = np.loadtxt(lines, comments=None, ndmin=2)
            return rows[:, columns] if rows.shape[1] == width else None
        # Every row has the last column, so if the delimiters add up, none has more.
        rows = np.loadtxt(lines, comments=None, delimiter=delimiter, usecols=[*columns, width - 1], ndmin=2)
    except ValueError:
        return None
    return rows[:, :-1] if text.count(delimiter) == len(rows) * (width - 1) else None


def _only(text: str, separators: str) -> bool:
    return text.isascii() and not text.encode().translate(None, _NUMERALS + separators.encode())
