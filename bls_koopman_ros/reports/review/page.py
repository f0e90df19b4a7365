"""The report of some reviews: each signal with its setpoint, the modes and alarms, and the track from above."""

import sys
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...arrays import wrap
from ...flight_record import FlightRecord
from ...vehicle import Vehicle
from ..figures import panels
from ..html import folded, listing, picture, table, write_document
from ..text import label
from .measures import Review
from .summary import differences, side_by_side, summary

TINTS = ("#dcebf7", "#e4f2dc", "#f6eed6", "#ebe0f3", "#dff3f0", "#ececec")
ALARM = "#c0271d"


def write_review(path: Path, reviews: Sequence[Review], vehicle: Vehicle) -> None:
    body = ["<h1>How it went</h1>"]
    body += [table("Side by side", side_by_side(reviews, vehicle))] if len(reviews) > 1 else []
    body += [listing(unlike, "warnings")] if (unlike := list(differences(reviews))) else []
    modes = list(dict.fromkeys(one.text for each in reviews for one in each.flight.events if one.kind == "mode"))
    tints = {mode: TINTS[index % len(TINTS)] for index, mode in enumerate(modes)}
    for number, review in enumerate(reviews, 1):
        lines, flight = summary(review, vehicle, sys.maxsize), review.flight
        body += [f"<h1>{number}. {escape(flight.name)}</h1>", picture("Signals", _signals(flight, vehicle, tints))]
        if vehicle.plane and np.isfinite(flight.states[vehicle.plane.x]).any():
            body.append(picture("From above", _track(flight, vehicle)))
        body.append(listing(short := summary(review, vehicle)))
        body += [folded("Every step and event", [listing(lines)])] if lines != short else []
    write_document(path, "review", body)


def _signals(flight: FlightRecord, vehicle: Vehicle, tints: dict[str, str]) -> Figure:
    wanted = {*vehicle.controller.track, *(vehicle.controller.level or ())}
    states = [state for state in vehicle.states if state.name in wanted or state.limited]
    groups = [[one] for one in vehicle.controlled] if len(vehicle.controlled) <= 4 else [list(vehicle.controlled)]
    figure, axes = panels(len(states) + len(groups), height=1.5)
    times = flight.period * np.arange(len(next(iter(flight.states.values()))))
    for axis, state in zip(axes, states, strict=False):
        curves = [(flight.states[state.name], {"color": "C0"})]
        curves += [(flight.setpoints[state.name], {"color": "k", "ls": "--"})] if state.name in flight.setpoints else []
        for values, style in curves:
            shown = wrap(values) if state.wraps else values
            turned = state.wraps & (np.abs(np.diff(shown, prepend=np.nan)) > 5)
            axis.plot(times, np.where(turned, np.nan, shown), linewidth=1, **style)
        axis.set_ylabel(label(state))
        if "depth" in state.name.lower() and state.invariant:
            axis.invert_yaxis()
    for axis, group in zip(axes[len(states) :], groups, strict=True):
        for signal in group:
            axis.plot(times, flight.inputs[signal.name], linewidth=0.7, label=signal.name)
        axis.set_ylabel(label(group[0]) if len(group) == 1 else "inputs")
        if len(group) > 1:
            axis.legend(ncols=6, loc="upper center", bbox_to_anchor=(0.5, -0.35), frameon=False)
    for axis in axes:
        _mark(axis, flight, times.item(-1), tints)
    axes[-1].set_xlabel("time (s)")
    shown = {event.text for event in flight.events}
    keys = [Patch(color=tint, label=mode) for mode, tint in tints.items() if mode in shown]
    keys += [Patch(color=ALARM, label="alarm")] if any(event.kind == "alarm" for event in flight.events) else []
    figure.legend(handles=keys, ncols=6, loc="outside upper center", frameon=False, title="the setpoint is dashed")
    return figure


def _mark(axis: Any, flight: FlightRecord, end: float, tints: dict[str, str]) -> None:
    modes, across = [event for event in flight.events if event.kind == "mode"], axis.get_xaxis_transform()
    lengths = np.diff([event.time for event in modes], append=end)
    spans = [(event.time, length) for event, length in zip(modes, lengths, strict=True)]
    axis.broken_barh(spans, (0, 1), transform=across, facecolors=[tints[event.text] for event in modes], zorder=0)
    alarms = [(one.time, max(one.end - one.time, end / 300)) for one in flight.events if one.kind == "alarm"]
    axis.broken_barh(alarms, (0.93, 0.07), transform=across, color=ALARM)
    axis.set_xlim(0, end)


def _track(flight: FlightRecord, vehicle: Vehicle) -> Figure:
    """North is up, unless the fields show that these are ROS's own east-north-up axes."""
    x, y = (vehicle.states[index] for index in vehicle.plane_states[:2])
    across, up = (x, y) if str(x.field).endswith("position.x") else (y, x)
    figure, (axis,) = panels(1, height=5)
    track = np.column_stack([flight.states[across.name], flight.states[up.name]])
    axis.plot(*track.T, linewidth=1, label="track")
    if flight.setpoints.keys() >= {x.name, y.name}:
        axis.plot(flight.setpoints[across.name], flight.setpoints[up.name], "k--", linewidth=1, label="setpoint")
    axis.plot(*track[np.isfinite(track[:, 0])][0], "o", color="C2", label="start")
    if rows := [round(event.time / flight.period) for event in flight.events if event.kind == "alarm"]:
        axis.plot(*track[np.minimum(rows, len(track) - 1)].T, "x", color=ALARM, label="alarm")
    axis.set(xlabel=label(across), ylabel=label(up))
    axis.set_aspect("equal", "datalim")
    axis.legend()
    return figure
