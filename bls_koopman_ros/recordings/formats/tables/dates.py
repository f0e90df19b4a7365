"""A time column's dates to seconds, in whichever order of day and month the column itself leaves possible."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timezone
from functools import lru_cache

import numpy as np

from ....arrays import Array
from .cells import BadCell, is_empty, tidy

_MOMENT = re.compile(
    r"(?:(.+?)[T _,]+)??(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([AP]M)?\s*(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?", re.I
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MEND = "Write it like 2024-03-01T12:00:00.5, or in seconds"


def is_date(cell: str) -> bool:
    number = re.fullmatch(r"[\d.]+,\d*|\d{1,3}(\.\d{3})+", cell)
    return bool(re.search(r"\d:\d|\d[-/.]\d+[-/.]\d{2,4}\b", cell)) and not number


class Dates:
    """Reads one column, a batch at a time. A time with no zone is taken as UTC."""

    def __init__(self) -> None:
        self._orders = {True, False}  # may the day come first?

    def __call__(self, cells: Sequence[str]) -> Array:
        found = {row: _MOMENT.fullmatch(tidy(cell)) for row, cell in enumerate(cells) if not is_empty(cell)}
        days: dict[str, int] = {}  # the first row of each
        for row, moment in found.items():
            if not moment or not (moment[1] or moment[4]):
                raise BadCell(row, f"'{cells[row][:40]}' is not a date and time. {_MEND}")
            days.setdefault(moment[1] or "", row)
        day_first, seconds = self._order(days, cells), np.full(len(cells), math.nan)
        for row, moment in found.items():
            assert moment
            day, hours, minutes, rest, half, sign, zone, more = moment.groups("")
            hour = int(hours) % 12 + 12 * (half.lower() == "pm") if half else int(hours)
            ahead = (int(zone) * 3600 + int(more or 0) * 60) * int(f"{sign}1") if sign else 0
            seconds[row] = (
                _midnight(day, day_first) + hour * 3600 + int(minutes) * 60 - ahead + float(rest.replace(",", ".") or 0)
            )
        return seconds

    def _order(self, days: dict[str, int], cells: Sequence[str]) -> bool:
        for day, row in days.items():
            self._orders = {order for order in self._orders if not math.isnan(_midnight(day, order))}
            if not self._orders:
                raise BadCell(row, f"'{cells[row][:40]}' is no date, in the order of those before it. {_MEND}")
        doubtful = [row for day, row in days.items() if _midnight(day, True) != _midnight(day, False)]
        if len(self._orders) > 1 and len(days) > 1:  # over midnight, only one order gives the next day
            self._orders = {
                order for order in self._orders if np.ptp([_midnight(day, order) for day in days]) < 86400 * len(days)
            } or self._orders
        if len(self._orders) > 1 and doubtful:
            raise BadCell(
                doubtful[0],
                f"'{cells[doubtful[0]][:40]}' is not an ISO date, and may begin with its day or its month. {_MEND}",
            )
        return max(self._orders)


@lru_cache(256)
def _midnight(text: str, day_first: bool) -> float:
    """Return the start of a day in seconds, or NaN if it is none."""
    if not text:
        return 0.0
    numbers = re.findall(r"\d+", text)
    named = [index for index, month in enumerate(_MONTHS, 1) if month in text.lower()]
    try:
        if named:
            day, year = map(int, numbers[:: -1 if len(numbers[0]) == 4 else 1])
            month = named[0]
        elif len(numbers[0]) == 4:
            year, month, day = map(int, numbers)
        else:  # nobody puts the month first between points
            day, month, year = map(int, numbers)
            day, month = (day, month) if day_first or "." in text else (month, day)
        return datetime(year + 2000 * (year < 100), month, day, tzinfo=timezone.utc).timestamp()
    except (ValueError, IndexError, OverflowError):
        return math.nan
