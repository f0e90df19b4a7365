"""The QP's targets: the caller's reference, validated, clamped, unwrapped and clipped to the error limit."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array, wrap
from ...errors import InputError, suggest
from ...vehicle import State, Vehicle, names
from ..scales import LARGEST


@dataclass(frozen=True, slots=True)
class _Tracked:
    """A tracked state, with what each step needs of it as plain values."""

    index: int
    state: State
    low: float
    high: float
    turns: bool
    error_limit: float


class Targets:
    """Remembers each tracked signal's last good setpoint, and the value that an invariant one holds by default."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.defaults: dict[str, float] = {}
        self.setpoints: dict[str, float] = {}
        self.warnings: list[str] = []
        self._known = set(names(vehicle.signals))

    def configure(self, vehicle: Vehicle, error_limit: Array, steps: Array, spare: Collection[str]) -> None:
        """`steps` are the rows of a timed reference that the knots read. A reference may name `spare` inputs too."""
        self._tracked = [
            _Tracked(
                index,
                state,
                max(state.min, -LARGEST),
                min(state.max, LARGEST),
                _turns(state),
                error_limit.item(index),
            )
            for index, state in enumerate(vehicle.states)
            if state.name in vehicle.controller.track
        ]
        self._names, self._steps = {*vehicle.controller.track, *spare}, steps

    def shift(self, jumps: Mapping[str, float]) -> None:
        """Move the values that are held by default with their datums, so that the vehicle stays where it is."""
        for state in (tracked.state for tracked in self._tracked):
            if state.invariant and state.name in jumps.keys() & self.defaults.keys():
                moved = self.defaults[state.name] + jumps[state.name]
                self.defaults[state.name] = wrap(moved) if state.wraps else moved

    def keep_setpoints(self) -> None:
        """Hold the present positions and headings by default."""
        self.defaults |= {
            one.state.name: self.setpoints[one.state.name]
            for one in self._tracked
            if one.state.invariant and one.state.name in self.setpoints
        }

    def resolve(
        self, reference: Mapping[str, Any], measured: list[float], estimate: list[float]
    ) -> list[float] | Array:
        """Return a target for each tracked signal, or a row of them for each knot if any is timed."""
        self.warnings = []
        if not self._names.issuperset(reference):
            self._complain(reference)
        targets: list[Any] = []
        timed = False
        for tracked in self._tracked:
            name, limit = tracked.state.name, tracked.error_limit
            now, value = estimate[tracked.index], reference.get(name)
            if name not in self.defaults:
                self.defaults[name] = measured[tracked.index] if tracked.state.invariant else 0.0
            if value is None:
                value = min(max(self.defaults[name], tracked.low), tracked.high)
            elif not (isinstance(value, float) and tracked.low <= value <= tracked.high):
                value = self._checked(tracked.state, value)
            if isinstance(value, float):
                self.setpoints[name] = value
                error = wrap(value - now) if tracked.turns else value - now
                targets.append(now + (error if -limit <= error <= limit else math.copysign(limit, error)))
            else:
                self.setpoints[name], timed = float(value[0]), True
                errors = _short_way(value - now) if tracked.turns else value - now
                targets.append(now + np.clip(errors[np.minimum(self._steps, len(errors) - 1)], -limit, limit))
        return np.column_stack(np.broadcast_arrays(*targets)) if timed else targets

    def _checked(self, state: State, value: Any) -> float | Array:
        try:
            values = np.array(value, float).ravel()
        except (TypeError, ValueError, OverflowError):
            values = np.array([])
        if not (len(values) and np.isfinite(values).all()):
            self.warnings.append(f"setpoint for {state.name} refused: it is not finite; the last one stays")
            return min(max(self.setpoints.get(state.name, self.defaults[state.name]), state.min), state.max)
        clamped = np.clip(values, max(state.min, -LARGEST), min(state.max, LARGEST))
        if (clamped != values).any():
            self.warnings.append(f"setpoint for {state.name} clamped to its limits, {state.min:g} to {state.max:g}")
        return clamped if len(clamped) > 1 else float(clamped[0])

    def _complain(self, reference: Mapping[str, Any]) -> None:
        for name in reference.keys() - self._names:
            if name not in self._known:
                raise InputError(f"reference: '{name}' is not a tracked signal. {suggest(name, sorted(self._names))}")
            self.warnings.append(f"setpoint for {name} ignored: it is not in controller.track, nor a spare input")


def _turns(state: State) -> bool:
    """Return whether an angle may go the short way round, which its limits may forbid."""
    return state.wraps and state.max - state.min > 6.28


def _short_way(errors: Array) -> Array:
    """Unwrap an angle's errors, from the turn that makes the first the least."""
    errors = errors - 2 * math.pi * round(errors.item(0) / (2 * math.pi))
    return errors if np.abs(errors).max() < math.pi / 2 else np.unwrap(errors)
