"""One self-contained HTML page about a model."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..koopman.model import KoopmanModel
from ..koopman.verdict import recall
from ..learning.data.episodes import Episode, sample
from ..learning.data.scores import Comparison
from ..vehicle import Vehicle
from .equations import LAG_NOTE, TITLE, Equations
from .figures import panels
from .html import folded, listing, paragraph, picture, table, write_document
from .input_curves import CAPTION, curve_plot
from .scores import METHODS, describe, effect_rows, gain_rows, score_rows
from .terms import bent
from .text import label

SHOWN_WINDOWS = 8


def write_page(
    path: Path,
    model: KoopmanModel,
    vehicle: Vehicle,
    episodes: Sequence[Episode],
    comparison: Comparison,
    notes: Sequence[str],
    warnings: Sequence[str],
) -> None:
    """Write the report of a training or an evaluation."""
    ready, verdict = recall(model.provenance, vehicle)
    body = [
        f"<p class='verdict {'ready' if ready else 'doubtful'}'>Verdict: {escape(verdict)}</p>",
        f"<h1>{escape(Path(model.source).name)}</h1><p>{escape(describe(model))}</p>",
        "<h2>Warnings</h2>" + (listing(warnings, "warnings") if warnings else "<p>None.</p>"),
        table(*score_rows(comparison, vehicle, whole=len(comparison.states) == 1)),
        table(*effect_rows(model, vehicle, episodes)),
        *_learned(model, vehicle, episodes),
        picture("Predicted against measured", _predictions(comparison, vehicle)),
        picture("Error by horizon", _errors(comparison, vehicle)),
        picture("Data coverage", _coverage(episodes, vehicle, model)),
        "<h2>Data</h2>" + listing(notes),
    ]
    write_document(path, f"{Path(model.source).name}: model report", body)


def _learned(model: KoopmanModel, vehicle: Vehicle, episodes: Sequence[Episode]) -> list[str]:
    equations = Equations(model, vehicle)
    parts = [f"<h2>{escape(TITLE)}</h2>", listing(equations.leading(), "equations"), listing(equations.notes())]
    lags = [paragraph(LAG_NOTE)] * bool(model.memory.input_size)
    parts.append(folded("Every term", [*lags, listing(equations.full(), "equations")]))
    if gains := gain_rows(model):
        parts.append(table(*gains))
    if bent(model.curves).any():
        parts += [picture("Input curves", curve_plot(model.curves, vehicle, episodes)), paragraph(CAPTION)]
    return parts


def _predictions(comparison: Comparison, vehicle: Vehicle) -> Figure:
    """Draw a few windows side by side. An invariant state is shown as its change, so that errors can be seen."""
    figure, axes = panels(len(vehicle.states), 2)
    count, steps = len(comparison.states), comparison.horizon
    chosen = np.unique(np.linspace(0, count - 1, SHOWN_WINDOWS).astype(int))
    times = vehicle.period * np.arange(len(chosen) * (steps + 1))
    curves = {
        "measured": comparison.states[:, 1:],
        **{METHODS[method]: comparison.predictions[method] for method in ("relifted", "linear")},
    }
    for index, (state, axis) in enumerate(zip(vehicle.states, axes, strict=True)):
        for (name, values), colour, width in zip(curves.items(), ("0.65", "C0", "C2"), (2.5, 1, 0.8), strict=True):
            shown = values[chosen, :, index] - comparison.states[chosen, :1, index] * state.invariant
            axis.plot(
                times, np.pad(shown, ((0, 0), (0, 1)), constant_values=np.nan).ravel(), colour, lw=width, label=name
            )
        axis.set_title(label(state) + ", change" * state.invariant, fontsize=9)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel(
        f"time (s): {len(chosen)} separate predictions, side by side" if count > 1 else "time (s)", fontsize=9
    )
    return figure


def _errors(comparison: Comparison, vehicle: Vehicle) -> Figure:
    figure, axes = panels(len(vehicle.states), 3)
    for method, name in METHODS.items():
        errors = np.clip(comparison.errors(method), 1e-12, 1e12)
        for axis, values in zip(axes, errors.T, strict=True):
            axis.semilogy(vehicle.period * np.arange(1, len(values) + 1), values, label=name, linewidth=1.1)
    for axis, state in zip(axes, vehicle.states, strict=True):
        axis.set_title(label(state), fontsize=9)
        axis.yaxis.set_major_formatter("{x:g}")
        axis.yaxis.set_minor_formatter("")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.supxlabel("time ahead (s)", fontsize=9)
    return figure


def _coverage(episodes: Sequence[Episode], vehicle: Vehicle, model: KoopmanModel) -> Figure:
    (figure, axes), (states, inputs) = panels(len(vehicle.signals), 4, 1.4), sample(episodes)
    parts = zip(
        vehicle.signals,
        np.hstack([states, model.curves.effect(inputs)]).T,
        axes,
        model.statistics.low,
        model.statistics.high,
        strict=True,
    )
    for signal, values, axis, low, high in parts:
        axis.axvspan(low, high, color="0.9")
        margin = 1e-9 * (1 + np.abs(values).max())
        axis.hist(values, bins=30, range=(values.min() - margin, values.max() + margin))
        for limit in (limit for limit in (signal.min, signal.max) if abs(limit - low) < 5 * (high - low)):
            axis.axvline(limit, color="C3", linestyle="--", linewidth=1)
        axis.set(yticks=[], title=label(signal))
        axis.title.set_fontsize(9)
    figure.supxlabel("bars: this data.  grey: the range that the model was trained on.  red: limits", fontsize=9)
    return figure
