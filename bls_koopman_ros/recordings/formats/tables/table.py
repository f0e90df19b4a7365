"""A CSV file's layout and columns: its encoding, delimiter and header row are found, not assumed."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from tqdm import tqdm

from ....arrays import Array
from ....errors import InputError
from ....files import text_encoding
from ....progress import bar
from ...series import NoData
from . import cells, plain
from .dates import Dates, is_date

MAX_BYTES = 4 << 30
MAX_LINE = 1 << 20
PREAMBLE = 200  # lines that may come before the header
BATCH = 20_000
BLOCK = 1 << 20  # characters of plain numbers that are read at once
FEWEST_ROWS = 5  # of numbers, in a table with no names

Row = tuple[int, list[str]]  # its line, and its cells
Header = tuple[
    int, bool, int, int, str, list[str]
]  # its score, whether rows fit it, its names' count, -line, and so on


class Table:
    """`wanted` scores a row of names, so that title rows and rows of units are not taken for the header.

    The columns of a table with no row of names are called 1, 2, 3 and so on.
    """

    def __init__(self, path: Path, wanted: Callable[[list[str]], int] = lambda names: 0) -> None:
        self.path, self._encoding = path, text_encoding(path, MAX_BYTES, "table")
        with self._opened() as stream:
            head = list(islice(self._lines(stream), PREAMBLE + 20))
        options, (body, between) = list[Header](), plain.body(head)
        for delimiter in ",;\t| ":
            telling = head[: body + (delimiter == between)]  # one row of plain numbers says all that the rest would
            try:
                rows = [(line, [cell.strip() for cell in row]) for line, row in _rows(telling, delimiter)]
            except csv.Error:
                continue
            valued = [_is_data(row, wanted) for _, row in rows]
            data = next((index for index, (_, row) in enumerate(rows) if valued[index] and len(row) > 1), None)
            for index, (line, row) in enumerate(rows):
                if not valued[index] and any(row):
                    names = [row[0].lstrip("#/ ") if row[0][:2] in ("# ", "//") else row[0].lstrip("#"), *row[1:]]
                    names = names[1:] if delimiter == " " and not names[0] else names
                    fits = data is not None and index < data and len(rows[data][1]) >= len(row) - 1
                    options.append((wanted(names), fits, sum(map(bool, names)), -line, delimiter, names))
        if (numbered := _numbered(head, wanted)) and not (options and _names_them(max(options), numbered)):
            options = [numbered]
        if not options or not any(max(options)[:2]):
            raise (InputError if "".join(head).strip() else NoData)(
                f"{path}: no row of column names with rows of numbers under it. A table needs a header such as "
                "'time,depth,fin'; a bag is a folder or a .mcap, .db3 or .bag file."
            )
        *_, line, self.delimiter, self.names = max(options)
        self._header_line, self.skipped = -line, 0

    def read(
        self, columns: Sequence[int], time: int | None, mark: str | None, words: Mapping[int, dict[str, int]]
    ) -> tuple[dict[int, Array], bool]:
        """Return some columns by index, and whether the time column held dates.

        A column in `words` may hold text. Each word that is met is listed there, and reads as its code.
        """
        if mark != "comma" and (values := self._read_plain(list(dict.fromkeys(columns)))):
            return values, False
        return self._read_cells(columns, time, mark, words)

    def _read_plain(self, columns: list[int]) -> dict[int, Array] | None:
        """Return the columns if all under the header is plain numbers."""
        blocks = []
        with self._opened() as stream, self._bar() as progress:
            for _ in range(self._header_line):
                stream.readline(MAX_LINE)
            while text := stream.read(BLOCK) + stream.readline(MAX_LINE):
                progress.update(len(text))
                if (block := plain.numbers(text, self.delimiter, len(self.names), columns)) is None:
                    return None
                blocks.append(block)
        if not blocks:
            return None
        return {column: np.concatenate([block[:, at] for block in blocks]) for at, column in enumerate(columns)}

    def _read_cells(
        self, columns: Sequence[int], time: int | None, mark: str | None, words: Mapping[int, dict[str, int]]
    ) -> tuple[dict[int, Array], bool]:
        parts: dict[int, list[Array]] = {column: [np.zeros(0)] for column in columns}
        rows, dated, dates = self._data_rows(list(parts)), None, Dates()
        while batch := list(islice(rows, BATCH)):
            lines, *texts = zip(*batch, strict=True)
            by_column = dict(zip(parts, texts, strict=True))
            if dated is None:
                dated = time is not None and is_date(
                    next((cell for cell in by_column[time] if not cells.is_empty(cell)), "")
                )
            sample = [cell for column in texts for cell in column[:: len(lines) // 500 + 1] if cells.is_value(cell)]
            found = mark or cells.decimal_mark(sample, self.delimiter)
            if found is None:
                example = next(cell for cell in sample if "," in cell)
                raise InputError(
                    f"{self.path}: '{example}' may have a decimal comma or a thousands comma. "
                    "Say which in the vehicle file: 'table: {decimal: comma}' or 'table: {decimal: point}'."
                )
            mark = found if found == "comma" else mark
            for column, text in by_column.items():
                try:
                    if dated and column == time:
                        parts[column].append(dates(text))
                    else:
                        parts[column].append(cells.numbers(text, found, words.get(column)))
                except cells.BadCell as bad:
                    raise InputError(
                        f"{self.path}, line {lines[bad.row]}, column '{self.names[column]}': {bad}."
                    ) from None
        return {column: np.concatenate(part) for column, part in parts.items()}, bool(dated)

    def _opened(self) -> TextIO:
        return self.path.open(encoding=self._encoding, errors="replace")

    def _bar(self) -> tqdm:
        return bar(f"reading {self.path.name}", self.path.stat().st_size, "B")

    def _lines(self, stream: TextIO) -> Iterator[str]:
        while line := stream.readline(MAX_LINE):
            if len(line) == MAX_LINE:
                raise InputError(f"{self.path}: a line is over {MAX_LINE >> 20} MB long. Check that this is a table.")
            yield line.replace("\0", "").strip("\ufeff\x1a")

    def _all_lines(self) -> Iterator[str]:
        with self._opened() as stream, self._bar() as progress:
            for line in self._lines(stream):
                progress.update(len(line))
                yield line

    def _data_rows(self, columns: list[int]) -> Iterator[tuple[Any, ...]]:
        """Yield each row's line and wanted cells, passing over blank rows, comments, units and totals."""
        width, line, short = len(self.names), 0, None
        try:
            for line, row in _rows(self._all_lines(), self.delimiter):
                if line <= self._header_line or not any(row):
                    continue
                if len(row) > width and any(cell.strip() for cell in row[width:]) and cells.is_value(row[0]):
                    raise InputError(
                        f"{self.path}, line {line}: {len(row)} cells under {width} column names. Name every column; "
                        "and where commas separate cells, write decimals with a point."
                    )
                picked = [row[column] if column < len(row) else "" for column in columns]
                if not picked[0][:1].isdigit() and _is_remark(row[0], picked):
                    self.skipped += 1
                    continue
                if short:
                    yield short
                # A short last row was cut off in the writing, perhaps inside a number.
                short = (line, *picked) if len(row) <= max(columns) else None
                if not short:
                    yield line, *picked
        except csv.Error as error:
            raise InputError(
                f"{self.path}, after line {line}: {error}. Look for a quote that is never closed."
            ) from None


def _numbered(head: list[str], wanted: Callable[[list[str]], int]) -> Header | None:
    """Return a header of column numbers for the rows of numbers that the first lines end in, if they do."""
    text = "".join(head)
    for delimiter in (mark for mark in ";\t|, " if mark in text):
        try:
            rows = [(line, [cell.strip() for cell in row]) for line, row in _rows(head[:-1] or head, delimiter)]
        except csv.Error:
            continue
        rows = [(line, row) for line, row in rows if any(row)]
        width = len(rows[-1][1]) if rows else 0
        if width < 2:
            continue
        earliest, latest = list(islice(_clean(rows, width), FEWEST_ROWS)), list(_clean(rows[-FEWEST_ROWS:], width))
        if len(earliest) == FEWEST_ROWS and latest:
            first = rows.index(earliest[0])
            # A row with a bad cell is data and no title, so that reading it gives an error with its line.
            while first and len(row := rows[first - 1][1]) == width and 2 * sum(map(cells.is_value, row)) > width:
                first -= 1
            names = [str(number + 1) for number in range(width)]
            return wanted(names), True, sum(map(bool, latest[-1][1])), 1 - rows[first][0], delimiter, names
    return None


def _clean(rows: list[Row], width: int) -> Iterator[Row]:
    """Yield the rows that are `width` cells of numbers."""
    return ((line, row) for line, row in rows if len(row) == width and _all_numbers(row))


def _all_numbers(row: list[str]) -> bool:
    return any(map(cells.is_value, row)) and all(
        cells.is_empty(cell) or (cells.is_value(cell) and " " not in cell) for cell in row
    )


def _names_them(named: Header, numbered: Header) -> bool:
    """Return whether the best row of words is a header, and no title. Decimal commas may have split the rows."""
    if named[0] or numbered[0]:
        return named[0] >= numbered[0]
    count, width, delimiter = len(named[5]), numbered[2], numbered[4]
    return named[4] == delimiter and (count == width if delimiter == " " else count > 1 and count >= width / 2)


def _is_data(row: list[str], wanted: Callable[[list[str]], int]) -> bool:
    """Return whether a row holds values, though some of its cells may be text or marks for no value."""
    values = sum(map(cells.is_value, row))
    return values > sum(not cells.is_empty(cell) for cell in row) / 2 or (values > 1 and not wanted(row))


def _is_remark(first: str, picked: list[str]) -> bool:
    label = re.match(r"\s*(#|//|(sub|grand )?(total|sum|mean|average)\b)", first, re.I)
    return bool(label) or not any(map(cells.is_value, picked))


def _rows(lines: Iterator[str] | list[str], delimiter: str) -> Iterator[Row]:
    reader = csv.reader(
        (line.strip() for line in lines) if delimiter == " " else lines, delimiter=delimiter, skipinitialspace=True
    )
    return ((reader.line_num, row) for row in reader if row)
