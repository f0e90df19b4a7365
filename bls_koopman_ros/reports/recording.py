"""One page with a recording's signals over time, for choosing what to keep."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..arrays import Array
from .figures import Curves, panels
from .html import listing, picture, write_document

POINTS = 1500  # across a panel
ROWS = 12  # in a picture


def write_signals(path: Path, plots: Sequence[tuple[str, Curves, Array | None]], notes: Sequence[str]) -> None:
    """Write, for each recording, its curves by name, and the spans (k, 2) that are kept if that is known."""
    body = []
    for name, curves, kept in plots:
        body.append(f"<h1>{escape(name)}</h1><p>Time is in seconds, as <code>--time</code> takes it.")
        body.append("Training would use the green stretches.</p>" if kept is not None else "Values are raw.</p>")
        end = max((times.max() for times, _ in curves.values() if len(times)), default=1.0)
        names = list(curves)
        for first in range(0, len(names), ROWS):
            figure = _figure({name: curves[name] for name in names[first : first + ROWS]}, kept, end)
            body.append(picture("More signals" if first else "Signals", figure))
    write_document(path, "signals over time", [*body, *["<h2>Notes</h2>" + listing(notes)] * bool(notes)])


def _figure(curves: Curves, kept: Array | None, end: float) -> Figure:
    figure, axes = panels(len(curves), height=1.15)
    for axis, (name, (times, values)) in zip(axes, curves.items(), strict=True):
        few = len(times) < 30
        axis.plot(*_outline(times, values), ".-" if few else "-", drawstyle="steps-post", linewidth=0.9)
        if kept is not None:
            spans = np.column_stack([kept[:, 0], np.diff(kept)]).tolist()
            axis.broken_barh(spans, (0, 1), transform=axis.get_xaxis_transform(), color="#d5efd9", zorder=0)
        axis.set_title(name[-90:], loc="left", fontsize=9, pad=2)
        axis.set_xlim(-0.01 * end, 1.01 * max(end, 1e-3))
    axes[-1].set_xlabel("time (s)")
    return figure


def _outline(times: Array, values: Array) -> tuple[Array, Array]:
    """Keep the least and the most of each few samples, and leave long gaps open."""
    known = np.flatnonzero(np.abs(values) < 1e12)
    rows = known[np.argsort(times[known], kind="stable")]
    if (size := len(rows) // POINTS) > 2:
        groups = rows[: len(rows) // size * size].reshape(-1, size)
        ends = np.sort([values[groups].argmin(axis=1), values[groups].argmax(axis=1)], axis=0).T
        rows = np.take_along_axis(groups, ends, axis=1).ravel()
    times, values, waits = times[rows], values[rows], np.diff(times[rows])
    gaps = np.flatnonzero(waits > 20 * np.percentile(waits, 90)) + 1 if len(waits) > 30 else np.zeros(0, int)
    return np.insert(times, gaps, times[gaps - 1]), np.insert(values, gaps, np.nan)
