"""`inspect --report`: a recording's signals over time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..recordings.loading import read_logs
from ..recordings.outages import Span
from ..recordings.series import NoData
from ..recordings.timeline import time_zero, usable_spans
from ..reports.recording import write_signals
from ..reports.text import label
from ..vehicle import Condition, Vehicle


def plot_recordings(
    output: Path, paths: Sequence[Path], vehicle: Vehicle, folders: Sequence[Path], ranges: Sequence[Span] | None
) -> None:
    """Plot what a vehicle file reads. Given `ranges`, even none, mark what training would use."""
    plots, problems, notes = [], list[NoData](), []
    for log in read_logs(paths, vehicle, folders, problems):
        zero, curves, kept = time_zero(log, vehicle), {}, None
        for signal in vehicle.recorded:
            series, met = log.series[signal.name], isinstance(signal, Condition) and signal.values
            curves[label(signal) + ": 1 while met" * bool(met)] = series.times - zero, series.values
        try:
            kept = None if ranges is None else usable_spans(log, vehicle, ranges)[1]
        except NoData as error:
            kept = np.zeros((0, 2))
            problems.append(error)
        plots.append((log.name, curves, kept))
        notes += [f"{log.name}: {note}" for note in (*log.warnings, *log.notes)]
    if not plots:
        raise problems[0]
    write_signals(output, plots, [*map(str, problems), *notes])
