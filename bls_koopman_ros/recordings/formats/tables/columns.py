"""A table's columns to series: which column is which signal, and what its times mean."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....arrays import Array
from ....errors import InputError, suggest
from ....messages.fields import EULER, euler
from ....vehicle import Signal, Vehicle, place
from ...series import APART, Log, Series, resets, typical_step, unrolled
from .table import Table

TIME_NAMES = ("time", "t", "timestamp", "stamp", "times", "timens", "timems", "timesec", "datetime", "date", "seconds")
UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_UNIT_SUFFIX = r"\s*[(\[]\s*([^()\[\]]*[^()\[\]\d][^()\[\]]*)[)\]]$"


def _bare(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _named(names: Sequence[str], name: str) -> list[int]:
    """Find a column by name: exactly, then but for case and punctuation, then but for a unit in brackets."""
    for form in (str, _bare, lambda text: _bare(re.sub(_UNIT_SUFFIX, "", text))):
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
    """Return the index of the time column."""
    return next((found[0] for name in ([chosen] if chosen else TIME_NAMES) if (found := _named(names, name))), None)


def read_table(path: Path, vehicle: Vehicle, folders: Sequence[Path] = ()) -> Log:
    """Return those of the vehicle's signals that a table has. Its header is the row that names the most of them."""
    table = Table(path, lambda names: sum(bool(find_columns(names, signal)[0]) for signal in vehicle.signals))
    signals = [signal for signal in vehicle.signals if find_columns(table.names, signal)[0]]
    lacking = {signal.name: _missing_column(table, signal) for signal in vehicle.signals if signal not in signals}
    if lacking and not (signals and time_column(table.names, vehicle.table.time_column) is not None):
        raise InputError(next(iter(lacking.values())))  # with no times, no other file can be joined to it
    log = _read_signals(table, vehicle, signals)
    log.lacking = lacking
    return log


def _missing_column(table: Table, signal: Signal) -> str:
    name = signal.column or signal.name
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
    columns, dated = table.read(wanted if time is None else [time, *wanted], time, settings.decimal)
    times: Array = np.arange(len(columns[wanted[0]])) * vehicle.period
    if time is not None:
        unit = "s" if dated else settings.time_unit or time_unit(columns[time], names[time], vehicle.period, path)
        times = columns[time] * UNITS[unit]
        log.notes.append(f"time from column '{names[time]}', {'as dates' if dated else f'in {unit}'}")
    rows = np.flatnonzero(np.isfinite(times))
    if skipped := table.skipped + len(times) - len(rows):
        log.notes.append(f"{skipped} rows with no time or no numbers were passed over")
    backward = np.mean(np.diff(times[rows]) < 0) if len(rows) > 1 else 0
    rows = rows[::-1] if backward > 0.8 else rows
    times = times[rows]
    shuffled = 0.2 < backward <= 0.8
    starts = np.zeros(0, int) if shuffled else resets(times, 5 * typical_step(times))
    if len(starts):
        times = unrolled(times, starts, max(APART * vehicle.period, 100 * typical_step(times)))[0]
        log.notes.append(f"the time goes back {len(starts)} times")
    for signal in signals:
        parts, raw = sources[signal.name]
        values, *others = (columns[found[0]][rows] for found in parts)
        if others:
            angle = str(signal.field).rpartition(".")[2]
            values = np.array([euler(angle, *row) for row in zip(values, *others, strict=True)])
        if not raw and (signal.scale, signal.offset) != (1, 0):
            log.notes.append(
                f"column '{names[parts[0][0]]}' is taken as {signal.name} itself, without the field's scale"
            )
        values = values * signal.scale + signal.offset if raw else values
        log.series[signal.name] = Series(f"column '{names[parts[0][0]]}'", times, values)
    return log


def time_unit(times: Array, name: str, period: float | None, path: Path) -> str:
    """Return the unit that the column's name states, or the only one that makes sense of its values."""
    stated = re.search(r"[\s_(\[](ms|us|ns|s)[)\]]?$", name.lower().replace("\u00b5", "u"))
    times = times[np.isfinite(times)]
    step = typical_step(np.sort(times))
    if stated or not step:
        return stated[1] if stated else "s"
    for unit, size in UNITS.items():
        if 5e8 < np.median(times) * size < 4e9 and 1e-4 < step * size < 1e3:  # a date from 1985 to 2096
            return unit
    if step <= (50 * period if period else 1e5):
        return "s"
    if period is None or 0.005 < step * 1e-9 / period < 5:
        return "ns"
    raise InputError(
        f"{path}: column '{name}' goes up in steps of {step:g}, and the period is {period:g} s. Say what its unit is "
        "in the vehicle file, as in 'table: {time_unit: ms}', or correct the period."
    )
