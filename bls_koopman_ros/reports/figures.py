"""What every plot shares: its layout, and its way to a file."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ..arrays import Array
from ..files import write_whole

matplotlib.rcParams.update({"text.parse_math": False, "axes.grid": True, "grid.alpha": 0.3, "font.size": 9})

Curves = Mapping[str, tuple[Array, Array]]  # label: (x, y)


def panels(count: int, columns: int = 1, height: float = 1.7) -> tuple[Figure, list[Any]]:
    """Return a figure and its axes, in reading order."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(9, 0.5 + height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def time_plot(rows: Sequence[tuple[str, Curves]], title: str = "") -> Figure:
    """Return panels of curves against time, one above the other. Setpoints and true values are dashed."""
    figure, axes = panels(len(rows))
    for axis, (name, curves) in zip(axes, rows, strict=True):
        for curve, (times, values) in curves.items():
            style = {"color": "black", "linestyle": "--", "zorder": 3} if curve in ("setpoint", "true") else {}
            axis.plot(times, values, label=curve, linewidth=1.1, **style)
        axis.set_ylabel(name)
    if len(rows[0][1]) > 1:
        axes[0].legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    if title:  # the figure's, since the first panel's would run into the legend
        figure.suptitle(title)
    axes[-1].set_xlabel("time (s)")
    return figure


def png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=100)
    return stream.getvalue()


def save(figure: Figure, path: Path) -> None:
    with write_whole(path) as stream:
        stream.write(png(figure))
