"""The figures of a step response, and of the limits that it used."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..vehicle import Input, State, Vehicle


@dataclass(frozen=True)
class Response:
    """`settling` is in seconds, and None if the signal ends outside the band."""

    settling: float | None
    overshoot: float
    final_error: float

    @classmethod
    def of(cls, values: Array, target: float, band: float, period: float) -> "Response":
        errors = values - target
        outside = np.flatnonzero(~(np.abs(errors) <= band))
        last = outside[-1] + 1 if len(outside) else 0
        overshoot = max(0.0, float(np.max(-np.sign(errors[0]) * errors)))
        return cls(float(last * period) if last < len(values) else None, overshoot, float(abs(errors[-1])))


def limit_use(vehicle: Vehicle, states: Array, commands: Array) -> list[str]:
    """Say how hard a run pressed on each limit. `commands` has a column for each controlled input."""
    lines = [
        _input_use(signal, values, vehicle.period)
        for signal, values in zip(vehicle.controlled, commands.T, strict=True)
    ]
    return lines + [
        state_use(state, values) for state, values in zip(vehicle.states, states.T, strict=True) if state.limited
    ]


def _input_use(signal: Input, values: Array, period: float) -> str:
    margin, changes = 1e-3 * (signal.max - signal.min), np.abs(np.diff(values)) / period
    saturated = (values < signal.min + margin) | (values > signal.max - margin)
    line = f"{signal.name}: at a limit {saturated.mean():.0%} of the time"
    if np.isfinite(signal.max_rate):
        line += f", at its rate limit {np.mean(changes > 0.999 * signal.max_rate):.0%}"
    return f"{line}, mean motion {changes.mean():.3g} {signal.unit}/s"


def state_use(state: State, values: Array) -> str:
    excess = max(values.max() - state.max, state.min - values.min())
    verdict = f"passes its limits by {excess:.3g}" if excess > 0 else "stays within its limits"
    return f"{state.name}: {values.min():.3g} to {values.max():.3g} {state.unit}".rstrip() + f", {verdict}"
