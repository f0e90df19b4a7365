"""Telling an angle in degrees, or in hundredths of them, from one in radians that has been unwrapped."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..vehicle import State, place
from .series import Log, typical_step

DEGREE = math.pi / 180
NAMES = {DEGREE: "degrees", DEGREE / 100: "centidegrees"}
FASTEST = 4.0  # rad/s, that a vehicle turns at


def stated_scale(text: str) -> float | None:
    """Return the scale to radians that a unit, or a name that ends in one, states."""
    for pattern, scale in (("cdeg|centideg", DEGREE / 100), ("deg|dps|°", DEGREE), ("rad", 1.0)):
        if re.search(
            rf"(?:^|[\W_])(?:{pattern})(?:s|rees?|ians?|heading)?(?:[/_](?:per_)?s(?:ec)?)?[)\]]?$", text, re.I
        ):
            return scale
    return DEGREE if re.search(r"°(/s)?[)\]]?$|[a-z]Deg$", text) else None


def evident_scale(values: Array, changes: Array, interval: float) -> float | None:
    """Return the scale to radians that an angle's values leave no doubt of. `changes` are from sample to sample."""
    values, changes = values[np.abs(values) < 1e9], np.abs(changes[np.abs(changes) < 1e9])
    if not len(changes) or np.mean(np.abs(values) > 2 * math.pi + 0.2) < 0.02:
        return None
    low, high = np.percentile(values, [0.5, 99.5])
    # Each unit in turn, if the values rush or sit too far out to be in the one before it.
    for scale, turn, before in ((DEGREE, 360, 1), (DEGREE / 100, 36_000, DEGREE)):
        within = -turn / 2 - 1 <= low and high <= turn + 1
        wraps = (np.abs(changes - turn) < turn / 20).any()
        rushes = before * np.percentile(changes, 98) > min(FASTEST * (interval or math.inf), 0.6)
        if within and (wraps or rushes or before * np.abs(values).min() > 30):
            return scale
    return DEGREE if np.percentile(changes, 90) > 0.6 else None  # unwrapped


def refuse_degrees(log: Log, state: State) -> None:
    """Refuse a state that wraps as radians do, and plainly is not in them."""
    series = log.series[state.name]
    known = np.isfinite(series.values)
    values = series.values[known]
    scale = evident_scale(values, np.diff(values), typical_step(series.times[known]))
    unwrapped = stated_scale(state.unit) == 1 and len(values) and np.abs(np.diff(values)).max(initial=0) < math.pi
    if scale and not unwrapped:
        raise InputError(
            f"{log.name}: {place(state)} wraps, which needs radians, but {series.origin} runs from "
            f"{values.min():.4g} to {values.max():.4g}, as {NAMES[scale]} do. "
            f"Give it 'scale: {state.scale * scale:.10g}'."
        )


def doubt_radians(log: Log, state: State, states: Sequence[State]) -> None:
    """Ask for the unit of an angle that is only taken to be in radians, and does not behave so.

    Radians would wrap, or stay within a turn, and change as a rate of turn in rad/s says.
    """
    if abs(state.scale) != 1 or stated_scale(state.unit) == 1:
        return
    times, values = _known(log, state)
    changes = np.abs(np.diff(values))
    if len(values) < 3 or (np.abs(changes - 2 * math.pi) < 0.3).any():
        return
    rates = [_known(log, other) for other in states if not other.invariant]
    beyond = np.mean(np.abs(values - state.offset) > 2 * math.pi + 0.2) > 0.02
    rushes = np.percentile(changes, 98) > FASTEST * typical_step(times)
    if beyond or rushes or any(0.5 < _gain(times, values, *rate) * DEGREE < 2 for rate in rates):
        log.doubts[f"{place(state)} is taken to be in radians, but it may be in degrees"] = (
            f"give it 'scale: {state.scale * DEGREE:.10g}' if it is in degrees, or 'unit: rad' if it is not"
        )


def _known(log: Log, state: State) -> tuple[Array, Array]:
    series = log.series[state.name]
    known = np.abs(series.values) < 1e9
    return series.times[known], series.values[known]


def _gain(times: Array, angles: Array, rate_times: Array, rates: Array) -> float:
    """Return an angle's change for each unit of a rate's integral, or 0 if that rate explains little of it."""
    if not len(rates):
        return 0.0
    integral = np.cumsum(np.interp(times, rate_times, rates) * np.diff(times, prepend=times[0]))
    turned, summed = np.diff(angles[::5]), np.diff(integral[::5])
    shared = abs(turned @ summed)
    return float(shared / (summed @ summed)) if shared**2 > 0.8 * (turned @ turned) * (summed @ summed) else 0.0
