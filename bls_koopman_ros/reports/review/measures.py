"""The figures of one flight. They are in the signals' own units, and in seconds."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, rms, wrap
from ...control.scales import NOISES, ON_COURSE
from ...flight_record import FlightRecord
from ...vehicle import Input, State, Vehicle
from ..response import Response

HOLD = 5.0  # s for which a setpoint must stand, for the move before it to be a step
STANDING = 0.002  # of a setpoint's range: what it may wander by, and still stand
SETTLED = 0.01  # of a step
FINEST = 0.02  # m, or m/s: the narrowest band, unless the file states a tolerance. A filtered signal hides its noise
AT_REST = 1 / 3  # of each hold, at its end


@dataclass(frozen=True)
class Step:
    """`settling` counts from when the setpoint began to move. It is None if the signal ended outside the `band`."""

    time: float
    end: float
    size: float
    setpoint: float
    band: float
    settling: float | None
    overshoot: float
    final_error: float


@dataclass(frozen=True)
class Tracking:
    """`travel` is how far the setpoint moved, and `abrupt` is the share of that which was in jumps."""

    seconds: float
    integrated_error: float
    rms_at_rest: float | None
    largest_error: float
    travel: float
    abrupt: float
    steps: list[Step]


@dataclass(frozen=True)
class Use:
    """`effort` is the RMS distance from neutral, and `motion` is the travel in a second."""

    effort: float
    motion: float
    seconds_at_limit: float
    seconds: float


@dataclass(frozen=True)
class Review:
    """The inputs count while any setpoint is in force, or throughout if none ever is."""

    flight: FlightRecord
    tracked: dict[str, Tracking]
    inputs: dict[str, Use]

    @classmethod
    def of(cls, flight: FlightRecord, vehicle: Vehicle) -> "Review":
        tracked = {
            state.name: _tracking(flight.states[state.name], setpoints, state, flight.period)
            for state in vehicle.states
            if state.name in vehicle.controller.track
            and (setpoints := flight.setpoints.get(state.name)) is not None
            and np.isfinite(flight.states[state.name] - setpoints).any()
        }
        flown = np.any([np.isfinite(flight.setpoints[name]) for name in tracked], axis=0) if tracked else True
        inputs = {one: np.where(flown, flight.inputs[one.name], np.nan) for one in vehicle.controlled}
        uses = {
            one.name: _use(values, one, flight.period) for one, values in inputs.items() if np.isfinite(values).any()
        }
        return cls(flight, tracked, uses)


def _tracking(values: Array, setpoints: Array, state: State, period: float) -> Tracking:
    known = np.isfinite(values - setpoints)
    errors = wrap(values - setpoints) if state.wraps else values - setpoints
    moves = np.abs(wrap(np.diff(setpoints)) if state.wraps else np.diff(setpoints))
    bends = np.abs(np.diff(values, 2))
    noise = NOISES * 1.48 * float(np.median(bends[np.isfinite(bends)])) / 6**0.5 if np.isfinite(bends).any() else 0.0
    least = max(noise, state.tolerance or (ON_COURSE if state.wraps else FINEST))
    steps, resting, jumped, travel = list[Step](), list[Array](), float(np.nansum(moves[moves > 3 * least])), 0.0
    in_force = np.flatnonzero(np.isfinite(setpoints))
    for stretch in np.split(in_force, np.flatnonzero(np.diff(in_force) > 1) + 1):
        if not len(rows := stretch[known[stretch]]):
            continue
        aims = np.unwrap(setpoints[rows]) if state.wraps else setpoints[rows]
        reached = aims + (np.unwrap(errors[rows]) if state.wraps else errors[rows])
        moved_at, before = 0, reached.item(0)
        jumped, travel = jumped + abs(errors[rows[0]]), travel + abs(errors[rows[0]])
        for first, stop in _holds(aims, max(STANDING * np.ptp(aims), noise / NOISES), round(HOLD / period)):
            aim = aims.item(stop - 1)
            if stop - first >= HOLD / period:
                resting.append(errors[rows[stop - round(AT_REST * (stop - first)) : stop]])
            band = float(f"{max(SETTLED * abs(aim - before), least):.1g}")
            if abs(aim - before) > band or not moved_at:
                aim += 2 * np.pi * round((reached[stop - 1] - aim) / (2 * np.pi)) * state.wraps
                response = Response.of(reached[moved_at:stop], aim, band, period)
                begun, ended = period * rows.item(moved_at), period * rows.item(stop - 1)
                size, setpoint = aims.item(stop - 1) - before, setpoints.item(rows[stop - 1])
                steps.append(Step(begun, ended, size, setpoint, band, **vars(response)))
            moved_at, before = stop, aims.item(stop - 1)
    travel += float(np.nansum(moves))
    return Tracking(
        period * int(known.sum()),
        period * float(np.abs(errors[known]).sum()),
        float(rms(np.concatenate(resting))) if resting else None,
        float(np.abs(errors[known]).max()),
        float(travel),
        float(jumped / travel) if travel else 0.0,
        steps,
    )


def _holds(aims: Array, wander: float, shortest: int) -> list[tuple[int, int]]:
    """Return the first and the stopping row of each stretch in which a setpoint stands. A last one may be short."""
    holds, first, anchor = [], 0, aims.item(0)
    for row, aim in enumerate(aims.tolist()):
        if abs(aim - anchor) > wander:
            holds += [(first, row)] if row - first >= shortest else []
            first, anchor = row, aim
    return [*holds, (first, len(aims))] if len(aims) - first > 1 else holds


def _use(values: Array, signal: Input, period: float) -> Use:
    known, margin = values[np.isfinite(values)], 1e-3 * (signal.max - signal.min)
    limited = (known < signal.min + margin) | (known > signal.max - margin) if np.isfinite(margin) else known * False
    seconds = period * len(known)
    motion = float(np.nansum(np.abs(np.diff(values)))) / seconds
    return Use(float(rms(known - signal.rest)), motion, period * int(limited.sum()), seconds)
