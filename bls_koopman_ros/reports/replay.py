"""A shadow controller's commands beside the recorded ones."""

import csv
import io
from pathlib import Path

import numpy as np

from ..arrays import Array, rms
from ..files import write_text
from ..vehicle import Vehicle
from .figures import Curves, save, time_plot
from .text import label, table


def report_replay(
    vehicle: Vehicle,
    times_ns: Array,
    shadow: Array,
    recorded: dict[str, tuple[Array, Array]],
    unanswered: int,
    folder: Path | None,
) -> str:
    """Return a summary, and write replay.csv and replay.png if there is a folder."""
    times, columns = (times_ns - times_ns[0]) / 1e9, dict[str, Array]()
    rows: list[list[object]] = [["input", "steps", "rms difference", "largest difference", "rms of recorded"]]
    plots: list[tuple[str, Curves]] = []
    for signal, ours in zip(vehicle.controlled, shadow.T, strict=True):
        when, values = recorded[signal.name]
        index = np.searchsorted(when, times_ns + vehicle.period * 5e8) - 1
        theirs = np.where(index >= 0, values[index], np.nan)
        # A recording often ends between a state and its command.
        theirs[-1] = theirs[-1] if when[-1] > times_ns[-1] - vehicle.period * 5e8 else np.nan
        known = np.isfinite(theirs)
        difference = np.abs(ours - theirs)[known] if known.any() else np.array([np.nan])
        rows.append(
            [signal.name, known.sum(), rms(difference), difference.max(), rms(theirs[known]) if known.any() else "-"]
        )
        plots.append((label(signal), {"recorded": (times, theirs), "shadow": (times, ours)}))
        columns |= {f"recorded_{signal.name}": theirs, f"shadow_{signal.name}": ours}
    lines = [table(rows), *[f"{unanswered} states got no answer"] * bool(unanswered)]
    if folder:
        text = io.StringIO()
        csv.writer(text).writerows([["time", *columns], *np.column_stack([times.round(6), *columns.values()]).tolist()])
        write_text(folder / "replay.csv", text.getvalue())
        save(time_plot(plots), folder / "replay.png")
        lines.append(f"wrote {folder / 'replay.csv'} and {folder / 'replay.png'}")
    return "\n".join(lines)
