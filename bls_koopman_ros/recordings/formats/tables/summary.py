"""What a table holds: its columns, with their ranges, and the pace of its rows."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError
from ...series import pace
from .columns import UNITS, time_column, time_unit
from .table import Table


def describe_table(path: Path, folders: Sequence[Path]) -> dict[str, Any]:
    """Describe a table."""
    table = Table(path)
    time, columns, warnings = time_column(table.names, None), {}, []
    indices = [index for index, name in enumerate(table.names) if name and index != time]
    values, dated = table.read(indices if time is None else [time, *indices], time, None, lenient=True)
    about: dict[str, Any] = {}
    if time is None:
        warnings.append("no time column was recognised; see the vehicle file's 'table' section")
    else:
        unit = "s" if dated else time_unit(values[time], table.names[time], None, table.path)
        about = {"time_column": table.names[time], **pace(values[time] * UNITS[unit])}
    for index in indices:
        good = values[index][np.isfinite(values[index])]
        limits = {"min": float(good.min()), "max": float(good.max())} if len(good) else {}
        columns[table.names[index]] = {"count": len(good), "empty": len(values[index]) - len(good), **limits}
    if not any(column["count"] for column in columns.values()):
        raise InputError(f"{table.path}: no column holds numbers. Check that this is a table of a recording.")
    return {"path": str(table.path), "topics": {}, "columns": columns, **about, "warnings": warnings}
