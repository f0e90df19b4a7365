"""Any recording as a flight, on the period's grid, with nothing left out."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...ardupilot.firmware import FIRMWARES
from ...arrays import Array
from ...errors import InputError, suggest
from ...flight_record import Event, FlightRecord
from ...vehicle import Input, Vehicle
from ..exports import on_one_clock
from ..formats import format_of
from ..formats.autopilot import dataflash, tlog
from ..formats.autopilot.ardupilot.targets import WITH_TARGETS, modes_of, targets_of
from ..formats.autopilot.messages import LogKind
from ..formats.autopilot.signals import read_with_messages
from ..formats.rosbag.bag import Bag, is_bag
from ..formats.rosbag.topics import as_log, timed_tracks
from ..formats.tables.columns import read_table
from ..outages import Span
from ..series import Log, Series, typical_step
from ..timeline import MAX_VALUES
from .controller import Overheard

STATED = "the setpoint of "  # begins the name of a signal that is read as one
LONG_GAP = 1000  # periods. A longer one, as a clock's restart makes, is cut to this
_WORDS = "setpoint|sp|ref|reference|target|des|desired"


@dataclass
class _Found:
    """Setpoints count while each of `conditions` is 1."""

    log: Log
    setpoints: dict[str, Series] = field(default_factory=dict)
    conditions: list[Series] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)


def read_flight(
    path: Path,
    vehicle: Vehicle,
    folders: Sequence[Path] = (),
    sources: Mapping[str, str] | None = None,
    ranges: Sequence[Span] = (),
) -> FlightRecord:
    """`sources` says where some setpoints are: in a column, or as TOPIC:FIELD."""
    kind, sources = format_of(path), sources or {}
    if kind.read is read_table:
        sources = {**_columns(list(kind.describe(path, folders).about["columns"]), vehicle), **sources}
    wanted = replace(
        vehicle, keep=(), inputs=(*vehicle.controlled, *(_stated(vehicle, *one) for one in sources.items()))
    )
    if is_bag(path):
        found = _from_bag(path, wanted, folders)
    elif vehicle.autopilot and (
        log := next((one.KIND for one in (dataflash, tlog) if one.KIND.recognises(path)), None)
    ):
        found = _from_ardupilot(log, path, wanted)
    else:
        found = _Found(on_one_clock(kind.read(path, wanted, folders), wanted))
    for problem in found.log.lacking.values():
        raise InputError(problem)
    found.setpoints |= {name: found.log.series[STATED + name] for name in sources}
    return _on_the_grid(found, vehicle, ranges)


def _columns(header: list[str], vehicle: Vehicle) -> dict[str, str]:
    """Find the setpoints by their usual names, such as depth_setpoint or "target depth (m)"."""
    found = {}
    for name, column in ((name, column) for name in vehicle.controller.track for column in header):
        own = re.escape(name)
        if re.fullmatch(rf"\W*(({_WORDS})[\W_]?{own}|{own}[\W_]?({_WORDS}))(\W+data|\s*[(\[].*)?\s*", column, re.I):
            found[name] = column
    return found


def _stated(vehicle: Vehicle, name: str, source: str) -> Input:
    """It is scaled as its state is."""
    if name not in vehicle.controller.track:
        tracked = vehicle.controller.track
        raise InputError(f"--setpoint-from: {vehicle.source} does not track '{name}'. {suggest(name, tracked)}")
    state, (topic, colon, entry) = next(one for one in vehicle.states if one.name == name), source.partition(":")
    scaled = not vehicle.supplies(state) and (bool(state.column) or not state.field or bool(colon))
    signal = Input(STATED + name, topic, entry) if colon else Input(STATED + name, column=source)
    return replace(signal, scale=state.scale, offset=state.offset) if scaled else signal


def _from_bag(path: Path, vehicle: Vehicle, folders: Sequence[Path]) -> _Found:
    bag, overheard = Bag(path), Overheard(vehicle, folders)
    timed = timed_tracks(bag, vehicle, folders, listener=overheard)
    setpoints, in_command, events = overheard.told(*timed[0])
    return _Found(as_log(bag, timed), setpoints, [in_command] if in_command else [], events)


def _from_ardupilot(kind: LogKind, path: Path, vehicle: Vehicle) -> _Found:
    log, messages = read_with_messages(kind, path, vehicle, WITH_TARGETS)
    autopilot = str(vehicle.autopilot)
    found, firmware = _Found(log, targets_of(messages, log.series, autopilot)), FIRMWARES[autopilot]
    log.warnings = list(messages.reading.losses)  # the rest are about training
    for condition, armed in log.conditions:
        if condition.name == "disarmed":  # a log that begins armed has only the record of its disarming
            first = condition.toggles and not armed.values[:1].all()
            found.conditions.append(
                Series(armed.origin, np.append(-np.inf, armed.times), np.append(first, armed.values))
            )
    if mode := modes_of(messages):
        changes = np.flatnonzero(np.diff(mode.values, prepend=-1))
        found.events = [
            Event(mode.times.item(row), "mode", firmware.mode_name(int(mode.values[row]))) for row in changes
        ]
    return found


def _on_the_grid(found: _Found, vehicle: Vehicle, ranges: Sequence[Span]) -> FlightRecord:
    log, period = found.log, vehicle.period
    lead = log.series[next(name for name in vehicle.controller.track)].times
    if len(lead := np.unique(lead[np.isfinite(lead)])) < 2:
        raise InputError(f"{log.name}: it has under two samples of the states. Use another recording.")
    clock = np.append(0, np.cumsum(np.minimum(np.diff(lead), LONG_GAP * period)))
    if clock[-1] / period * len(vehicle.signals) > MAX_VALUES:
        raise InputError(f"{log.name}: {clock[-1]:.6g} s is too long for a period of {period:g} s. Check the period.")
    grid = period * np.arange(int(clock[-1] / period + 1e-3) + 1)
    times = np.interp(grid, clock, lead)
    now = times + period / 2  # a command or a setpoint that answers a state comes just after it
    in_force = np.all([np.ones(len(grid)), *(series.held_at(now) == 1 for series in found.conditions)], axis=0)
    in_force &= np.any([(start <= grid) & (grid <= stop) for start, stop in ranges], axis=0) if ranges else True
    states = {state.name: log.series[state.name].at(times, state.wraps) for state in vehicle.states}
    setpoints = {name: np.where(in_force, series.held_at(now), np.nan) for name, series in found.setpoints.items()}
    inputs = {signal.name: _held(log.series[signal.name], now, period) for signal in vehicle.controlled}
    events = [
        replace(event, time=float(np.interp(event.time, lead, clock)), end=float(np.interp(event.end, lead, clock)))
        for event in sorted(found.events)
    ]
    return FlightRecord(log.name, period, states, setpoints, inputs, events, log.warnings)


def _held(series: Series, times: Array, period: float) -> Array:
    """Past its last sample, a command that was sent steadily is not known."""
    end = series.times.max(initial=-np.inf) + 3 * max(typical_step(series.times), period)
    steady = len(series.times) > 0.1 * len(times)
    return np.where(steady & (times > end), np.nan, series.held_at(times))
