"""A table's columns to series: which column is which signal, and what its times mean."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ....arrays import Array
from ....errors import InputError, suggest
from ....messages.fields import EULER, euler
from ....vehicle import Condition, Signal, Vehicle, place
from ... import quantiles
from ...series import APART, Log, Series, run_starts, seams, typical_step, unrolled
from .cells import WORDS
from .table import Table

TIME_NAMES: tuple[str, ...] = (
    "time",
    "t",
    "timestamp",
    "stamp",
    "times",
    "timens",
    "timeus",
    "timems",
    "timesec",
    "datetime",
    "date",
    "seconds",
)
TIME_NAMES += ("fieldheaderstamp", "headerstamp", "timebootms", "timeusec")
_TIME_ENDINGS = [rf"(?i)(^|[ _.]){word}([ _]?[(\[]?[mun]?s(ec)?[)\]]?)?$" for word in ("time_?stamp", "time")]
_STAMP = re.compile(r"(.*?)(?:header[./_])?stamp(?:[./_](n(?:ano)?)?secs?)?", re.I)
UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
UNIT_SUFFIX = r"\s*[(\[]\s*([^()\[\]]*[^()\[\]\d][^()\[\]]*)[)\]]$"


def _bare(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _named(names: Sequence[str], name: str) -> list[int]:
    """Find a column by name: exactly, then but for case and punctuation, then but for a unit in brackets."""
    for form in (str, _bare, lambda text: _bare(re.sub(UNIT_SUFFIX, "", text))):
        if form(name) and (found := [index for index, other in enumerate(names) if form(other) == form(name)]):
            return found
    return []


def _exported(names: Sequence[str], topic: str, field: str) -> list[int]:
    """Find a field as `rostopic echo -p` or PlotJuggler names it."""
    joint = re.fullmatch(r"(\w+)\[(.*\D.*)\]", field)
    ends = [_bare(topic + field), *([_bare(topic + joint[2] + joint[1])] if joint else [])]
    starts = [[_bare(name[at.start() :]) for at in re.finditer("^|/", name)] for name in names]
    found = [index for index, tails in enumerate(starts) if set(tails) & set(ends)]
    return found or [index for index, name in enumerate(names) if _bare(name) in (_bare("field" + field), _bare(field))]


def find_columns(names: Sequence[str], signal: Signal) -> tuple[list[list[int]], bool]:
    """Return the candidates for a signal's column, or its quaternion's four, and whether scale applies to them."""
    return _find_columns(tuple(names), signal)


@lru_cache(256)  # the files of one job have one header
def _find_columns(names: tuple[str, ...], signal: Signal) -> tuple[list[list[int]], bool]:
    if found := _named(names, signal.column or signal.name):
        # Scale and offset describe the field. A column that bears the signal's own name is the signal already.
        return [found], bool(signal.column or not signal.field)
    if signal.column or not signal.field:
        return [], True
    if found := _exported(names, signal.topic or "", signal.field):
        return [found], True
    stem, _, angle = signal.field.rpartition(".")
    parts = [_exported(names, signal.topic or "", f"{stem}.{axis}") for axis in "xyzw"] if angle in EULER else []
    return parts if all(parts) else [], True


def time_column(names: Sequence[str], chosen: str | None) -> int | None:
    """Return the index of the time column: the chosen one, or by a usual name, or else by a name that ends in one."""
    usual = (found[0] for name in ([chosen] if chosen else TIME_NAMES) if (found := _named(names, name)))
    ending = (index for end in _TIME_ENDINGS for index, name in enumerate(names) if not chosen and re.search(end, name))
    return next(usual, next(ending, None))


def read_table(path: Path, vehicle: Vehicle, folders: Sequence[Path] = ()) -> Log:
    """Return those of the vehicle's signals that a table has. Its header is the row that names the most of them."""
    table = Table(path, lambda names: sum(bool(find_columns(names, signal)[0]) for signal in vehicle.recorded))
    signals = [signal for signal in vehicle.recorded if find_columns(table.names, signal)[0]]
    lacking = {signal.name: _missing_column(table, signal) for signal in vehicle.recorded if signal not in signals}
    if lacking and not (signals and time_column(table.names, vehicle.table.time_column) is not None):
        raise InputError(next(iter(lacking.values())))  # with no times, no other file can be joined to it
    log = _read_signals(table, vehicle, signals)
    log.lacking = lacking
    return log


def _missing_column(table: Table, signal: Signal) -> str:
    name = signal.column or signal.name
    if table.names[:2] == ["1", "2"]:
        return (
            f"{table.path}: no row of column names, so no column '{name}' for {place(signal)}. Add such a row, or "
            f"give each signal its column's number, from 1 to {len(table.names)}, as in 'column: 2'."
        )
    return (
        f"{table.path}: no column '{name}' for {place(signal)}. {suggest(name, filter(None, table.names))} "
        "Rename the column, or give the signal a 'column' key."
    )


def _read_signals(table: Table, vehicle: Vehicle, signals: Sequence[Signal]) -> Log:
    path, names, settings, log = table.path, table.names, vehicle.table, Log(str(table.path))
    sources = {signal.name: find_columns(names, signal) for signal in signals}
    for signal in signals:
        for found in (found for found in sources[signal.name][0] if len(found) > 1):
            raise InputError(
                f"{path}: columns {' and '.join(repr(names[index]) for index in found)} both fit {place(signal)}. "
                "Rename one, or give the signal a 'column' key."
            )
    time = None if settings.time_unit == "rows" else time_column(names, settings.time_column)
    if time is None and settings.time_unit != "rows":
        expected = settings.time_column or "time"
        raise InputError(
            f"{path}: no '{expected}' column. {suggest(expected, filter(None, names))} "
            "Name it in the vehicle file with 'table: {time_column: NAME}', or write 'table: {time_unit: rows}' "
            "if the rows are one period apart."
        )
    wanted = [found[0] for parts, _ in sources.values() for found in parts]
    stamped = {index: stamp_columns(names, index) for index in wanted if time is not None and not settings.time_column}
    words = {
        sources[signal.name][0][0][0]: dict[str, int]()
        for signal in signals
        if isinstance(signal, Condition) and signal.values
    }
    more = [index for found in stamped.values() for index in found if index != time]
    columns, dated = table.read([*[time] * (time is not None), *wanted, *more], time, settings.decimal, words)  # type: ignore[list-item]
    times: Array = np.arange(len(columns[wanted[0]])) * vehicle.period
    if time is not None:
        unit = "s" if dated else settings.time_unit or time_unit(columns[time], names[time], vehicle.period, path)
        times = columns[time] * UNITS[unit]
        log.notes.append(f"time from column '{names[time]}', {'as dates' if dated else f'in {unit}'}")
    rows, times = _in_order(times, vehicle.period, table.skipped, log)
    for signal in signals:
        parts, raw = sources[signal.name]
        first, (values, *others) = parts[0][0], (columns[found[0]][rows] for found in parts)
        if others:
            angle = str(signal.field).rpartition(".")[2]
            values = np.array([euler(angle, *row) for row in zip(values, *others, strict=True)])
        if isinstance(signal, Condition) and signal.values:
            codes = [repr(WORDS * code) for word, code in words[first].items() if signal.matches(word)]
            values = log.converted(replace(signal, values=(*signal.values, *codes)), values)
        elif raw:
            values = log.converted(signal, values)
        elif (signal.scale, signal.offset) != (1, 0):
            log.notes.append(f"column '{names[first]}' is taken as {signal.name} itself, without the field's scale")
        found = [index for index in stamped.get(first, ()) if index != time]
        stamps = stamp_seconds([columns[index][rows] for index in found], names[found[0]], path) if found else None
        if stamps is None and time is not None and names[time] == "%time":
            stamps = np.zeros(len(rows))  # an export, which may have come in bursts
        log.series[signal.name] = Series(f"column '{names[first]}'", times, values, stamps)
    return log


def stamp_columns(names: Sequence[str], column: int) -> list[int]:
    """Return the column of the header's stamp that goes with an exported field, or its seconds' and nanoseconds'."""
    found = {
        index: match
        for index, name in enumerate(names)
        if "header" in name.lower() and (match := _STAMP.fullmatch(name))
    }
    own = {index: match for index, match in found.items() if names[column].startswith(match[1]) and index != column}
    longest = max((len(match[1]) for match in own.values()), default=0)
    return sorted(
        (index for index, match in own.items() if len(match[1]) == longest), key=lambda index: bool(own[index][2])
    )[:2]


def stamp_seconds(parts: list[Array], name: str, path: Path) -> Array:
    if len(parts) > 1:
        return parts[0] + parts[1] * 1e-9
    return parts[0] * UNITS["ns" if name.startswith("field.") else time_unit(parts[0], name, None, path)]


def _in_order(times: Array, period: float, skipped: int, log: Log) -> tuple[Array, Array]:
    """Return the rows that have a time, oldest first, and their times, with runs that start again laid end to end."""
    rows = np.flatnonzero(np.isfinite(times))
    if skipped := skipped + len(times) - len(rows):
        log.notes.append(f"{skipped} rows with no time or no numbers were passed over")
    rows = rows[::-1] if len(rows) > 1 and np.mean(np.diff(times[rows]) < 0) > 0.8 else rows
    times, starts = times[rows], run_starts(times[rows])
    if len(starts):
        times = unrolled(times, starts, max(APART * period, 100 * typical_step(times)))[0]
        log.restarts = seams(times, starts)
        log.notes.append(f"the time goes back {len(starts)} times, and each time a new run begins")
    return rows, times


def stated_unit(name: str) -> str | None:
    """Return the unit of time that a column's name ends in."""
    found = re.search(r"[\s_(\[](ms|us|ns|s)[)\]]?$", name.lower().replace("\u00b5", "u"))
    return found[1] if found else None


def time_unit(times: Array, name: str, period: float | None, path: Path) -> str:
    """Return the unit that the column's name states, or the only one that makes sense of its values."""
    stated = stated_unit(name)
    times = times[np.isfinite(times)]
    step = typical_step(np.sort(times))
    if name == "%time" and step > 1e3:  # rostopic's, however its rows are spaced
        return "ns"
    if stated or not step:
        return stated or "s"
    if name == "TimeUS" or name.endswith("usec"):
        return "us"
    middle = quantiles.median(times)
    for unit, size in UNITS.items():
        if 5e8 < middle * size < 4e9 and 1e-7 < step * size < 1e3:  # a date from 1985 to 2096
            return unit
    if step <= (50 * period if period else 1e5):
        return "s"
    if period is None or 0.005 < step * 1e-9 / period < 5:
        return "ns"
    raise InputError(
        f"{path}: column '{name}' goes up in steps of {step:g}, and the period is {period:g} s. Say what its unit is "
        "in the vehicle file, as in 'table: {time_unit: ms}', or correct the period."
    )
