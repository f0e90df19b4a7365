"""What a table holds: its columns, with their ranges, and the pace of its rows."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ....messages.fields import EULER, euler
from ...series import pace, run_starts, typical_step, unrolled
from ...survey import Summary, Survey
from .cells import WORDS
from .columns import UNIT_SUFFIX, UNITS, stamp_columns, stamp_seconds, stated_unit, time_column, time_unit
from .table import Table


def describe_table(path: Path, folders: Sequence[Path]) -> Summary:
    """Describe a table."""
    table = Table(path)
    names, columns, warnings, surveys = table.names, {}, [], []
    time = time_column(names, None)
    words = {index: dict[str, int]() for index, name in enumerate(names) if name and index != time}
    values, dated = table.read([*words] if time is None else [time, *words], time, None, words)
    about: dict[str, Any] = {}
    if time is None and names[0] == "1" and _rises_steadily(values[0]):
        time, about = 0, {"time_by_values": True}
        del words[0]
    if time is None:
        warnings.append("no time column was recognised; see the vehicle file's 'table' section")
    else:
        about |= {"time_column": names[time], **_pace(table, values, time, dated)}
        about["time_unit_stated"] = bool(dated or stated_unit(names[time]) or np.nanmax(values[time], initial=0) > 5e8)
    prefix = f"{path.stem}/" * (about.get("time_column") == "%time")  # an export's file is named for its topic
    for index, met in words.items():
        numbers = np.where(values[index] < WORDS, values[index], np.nan)
        good = numbers[np.isfinite(numbers)]
        limits = {"min": float(good.min()), "max": float(good.max())} if len(good) else {}
        columns[names[index]] = {"count": len(good), "empty": len(numbers) - len(good), **limits}
        unit = re.search(UNIT_SUFFIX, names[index])
        label = prefix + re.sub(UNIT_SUFFIX, "", names[index]).removeprefix("field.")
        rate = about.get("rate", 0) * len(good) / max(len(numbers), 1)
        surveys.append(Survey(label, {"column": names[index]}, unit[1] if unit else "", rate, list(met)))
        surveys[-1].add(numbers)
        if prefix and names[index] == "field.data":
            surveys[-1].keys["topic"] = path.stem
    if not any(column["count"] for column in columns.values()):
        raise InputError(f"{table.path}: no column holds numbers. Check that this is a table of a recording.")
    about = {"path": str(table.path), "topics": {}, "columns": columns, **about, "warnings": warnings}
    return Summary(about, _with_angles(surveys, {names[index]: values[index] for index in words}))


def _rises_steadily(values: Array) -> bool:
    steps = np.diff(values)
    return bool(len(steps) and (steps > 0).all() and np.mean(np.abs(steps / np.median(steps) - 1) < 0.5) > 0.9)


def _pace(table: Table, values: dict[int, Array], time: int, dated: bool) -> dict[str, Any]:
    times = values[time] * UNITS["s" if dated else time_unit(values[time], table.names[time], None, table.path)]
    if table.names[time] == "%time" and (found := stamp_columns(table.names, len(table.names) - 1)):
        stamps = stamp_seconds([values[index] for index in found], table.names[found[0]], table.path)
        times = stamps if typical_step(stamps) else times
    times = times[np.isfinite(times)]
    return pace(unrolled(times, run_starts(times), 10 * typical_step(times))[0]) if len(times) else {}


def _with_angles(surveys: list[Survey], columns: dict[str, Array]) -> list[Survey]:
    """Put roll, pitch and yaw in the place of each exported orientation."""
    for last in [survey for survey in surveys if re.search(r"orientation[./]w$", survey.keys["column"])]:
        parts = [last.keys["column"][:-1] + axis for axis in "xyzw"]
        if set(parts) <= columns.keys():
            rows = np.column_stack([columns[part] for part in parts]).tolist()
            if not np.mean(np.abs(np.linalg.norm(rows, axis=1) - 1) < 0.05) > np.mean(np.isfinite(rows)) / 2:
                continue
            surveys = [survey for survey in surveys if survey.keys.get("column") not in parts]
            for angle in EULER:
                field = parts[0][:-2].removeprefix("field.").strip("/").replace("/", ".") + f".{angle}"
                surveys.append(Survey(last.label[:-1] + angle, {"field": field}, "rad", last.rate))
                surveys[-1].add(np.array([euler(angle, *row) for row in rows]))
    for survey in surveys:  # what is left of an orientation is no quaternion, but Euler angles
        if "column" in survey.keys and (axis := re.search(r"orientation[./_ ]?([xyz])$", survey.label, re.I)):
            survey.label = survey.label[:-1] + EULER["xyz".index(axis[1].lower())]
    return surveys
