"""The condensed QP: tracking, effort and smoothing, under hard input and rate limits and soft state limits.

With the Hessian H = L L' and the unconstrained optimum v*, the variables x = L' (v - v*) turn the QP into a
search for the shortest x within the limits. That is the same problem, perfectly conditioned for OSQP.
"""

from time import perf_counter
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtri

from ....arrays import Array
from ....koopman.model import KoopmanModel
from ...scales import half_ranges
from ..tuning.rules import Tuning, eagerness
from . import costs
from .constraints import constraints
from .knots import Knots
from .solver import UNBOUNDED, Solver

SLIGHT = 0.05  # of the effect of a tracked signal's strongest input


class LastPlan(NamedTuple):
    """The plan that a nonlinear model was linearised about, and how firmly to keep each input near it, if at all."""

    inputs: Array
    errors: Array
    restraints: list[float]


class Program:
    """The QP in the controlled inputs at each knot, for whatever predictor supplies the states' sensitivity."""

    def __init__(self, model: KoopmanModel, tuning: Tuning, deadline: float | None, **settings: float) -> None:
        vehicle = tuning.vehicle
        self.knots = knots = Knots(tuning.horizon)
        self.tracked = np.flatnonzero([state.name in vehicle.controller.track for state in vehicle.states])
        self.limited = np.flatnonzero([state.limited for state in vehicle.states])
        self.controlled = np.array([signal.controlled for signal in vehicle.inputs])
        inputs, count = vehicle.controlled, len(knots)
        self.width, self.size = len(inputs), count * len(inputs)
        self.half = half_ranges(vehicle)[self.controlled]
        # These sum the tracked states' Omega over the knots, and name the signal and the input of each entry.
        self._by_signal = np.tile(np.eye(len(self.tracked)), count)
        self._by_input = np.tile(np.diag(self.half * tuning.allocation.flown), (count, 1))
        self._pairs = np.tile(np.arange(len(self.tracked) * self.width).reshape(-1, self.width), (count, count))
        self._track = costs.error_weights(knots, tuning.track[self.tracked], tuning.weights.damping[self.tracked])
        self._softness = costs.softness(knots, tuning.stiffness[self.limited])
        self._cost = tuning.input_cost(knots)
        self._from_home = costs.from_home(knots, tuning.pull_to_home)
        self.displacement: Array | None = None  # of the spare inputs from their homes
        self._limits = constraints(vehicle, knots, model.curves.among(self.controlled))
        self._ranges = [
            (signal.min, signal.max, row) for signal, row in zip(inputs, self._limits.rate_rows, strict=True)
        ]
        self._bounds, self._hard = np.array([self._limits.lower, self._limits.upper]), len(self._limits.input_rows)
        self._margin = 5e-4 * np.abs(np.nan_to_num(self._bounds, posinf=0, neginf=0)).max(axis=0) + 1e-9
        self._limit_rows = np.pad(self._limits.input_rows, ((0, len(self._softness)), (0, 0)))
        self._soft_rows = np.pad(np.diag(self._softness), ((self._hard, 0), (self.size, 0)))
        self._settled, self._times = True, np.tile(tuning.times[self.tracked], count)
        self.solver = Solver(self._pattern(), deadline, **settings)

    def condense(self, sensitivity: Array, delay: int = 0, last: LastPlan | None = None) -> None:
        """Equation (36): set up the QP from Omega, (knots, states, inputs at knots), at each segment's end.

        `delay` is in periods, beyond what the weights were tuned for.
        """
        tracked = sensitivity.take(self.tracked, 1).reshape(-1, self.size).astype(float, copy=False)
        side_effects = self._side_effects(tracked) if last else 0.0
        track = self._track * eagerness(self._times, delay) if delay else self._track
        hessian, self._gradient = costs.tracking(tracked - side_effects, track)
        hessian += self._cost.hessian
        self._constant = self._cost.constant
        if last:
            self._constant = self._constant - self._gradient.dot(np.dot(side_effects, last.inputs.ravel()))
        if last and last.restraints:
            pull = np.abs(self._gradient).dot(np.abs(last.errors).ravel()).reshape(-1, self.width).dot(self.half).sum()
            weights = costs.per_knot(self.knots, pull / self.knots.horizon * (last.restraints / self.half**2))
            hessian.flat[:: self.size + 1] += weights
            self._constant += weights * last.inputs.ravel()
        # Factorised from the far end, so that each input depends on its own and earlier variables alone.
        self._factor, failed = dpotrf(hessian[::-1, ::-1])
        if failed:
            self._factor *= np.nan
        self._limit_rows[self._hard :] = sensitivity.take(self.limited, 1).reshape(-1, self.size)
        self._whitened = False

    def whiten(self) -> None:
        """Give OSQP the rows of the limits in x."""
        whitening, rows = dtrtri(self._factor)[0][::-1, ::-1], self._soft_rows.copy()
        rows[:, : self.size] = self._limit_rows @ whitening
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        rows /= lengths[:, None]
        # In these units an error of e in x moves no first input by more than e of its half range.
        self._rows, self.units, self._whitened = rows, lengths / (lengths[: self.width] / self.half).max(), True
        self._first = [(rows[index], self.units.item(index), *span) for index, span in enumerate(self._ranges)]
        self.bounds = np.minimum(np.maximum(self._bounds / self.units, -UNBOUNDED), UNBOUNDED)
        self.solver.set_rows(rows, bool((self.bounds[0] <= self.bounds[1]).all()))

    def unconstrained(self, errors: Array, limited: Array, previous: Array, unit: Array | float = 1.0) -> Array:
        """Return each limited quantity at the unconstrained optimum.

        `errors` and `limited` are what the tracked and the limited states do with all controlled inputs at zero,
        flattened by knot. This is linear in its arguments, so they may be matrices that act on some later vector.
        """
        cost = self._cost
        force = cost.from_previous.dot(previous) + np.multiply.outer(self._constant, unit) - self._gradient.dot(errors)
        values = self._response(force)
        values[: self._hard] -= self._limits.previous_rows.dot(previous)
        values[self._hard :] += limited
        return values

    def shift(self, errors: Array, limited: Array, previous: Array, unit: Array | float = 1.0) -> Array:
        """Return the same in the units of `bounds`."""
        return (self.unconstrained(errors, limited, previous, unit).T / self.units).T

    def displaced(self, displacement: Array) -> Array:
        """Return what the spare inputs' `displacement` adds to each limited quantity at the unconstrained optimum."""
        return self._response(self._from_home.dot(displacement))

    def solve(self, errors: Array, limited: Array, previous: Array) -> Array | None:
        """Return each limited quantity at the optimum. Where no limit binds, that is the unconstrained one."""
        began, values = perf_counter(), self.unconstrained(errors, limited, previous)
        if self.displacement is not None:
            values += self.displaced(self.displacement)
        if self._settled and np.minimum(values - self._bounds[0], self._bounds[1] - values).min() >= 0:  # not if NaN
            return values if self.solver.pass_over(began) else None
        if not self._whitened:
            self.whiten()
        shift = values / self.units
        solution = self.solver.solve(*(self.bounds - (shift if np.abs(shift).max() < 1e12 else np.nan)))
        # OSQP runs on until it has come back to zero, so that its next warm start is the right one.
        self._settled = solution is None or solution.dot(solution) + self.solver.duals.dot(self.solver.duals) < 1e-12
        return None if solution is None else self.values(shift, solution)

    def first(self, lower: Array, solution: Array) -> list[float]:
        """Return the inputs to apply now. `lower` is what the solver was given: the lower bounds less the shift."""
        # OSQP's tolerance grows with the error, so an input that it holds at a limit is sent as far as it may go.
        inputs, duals = [], self.solver.duals
        for index, (row, unit, low, high, rate_row) in enumerate(self._first):
            dual = duals.item(index) + duals.item(rate_row)
            if -1e-9 < dual < 1e-9:
                inputs.append(low + (float(row.dot(solution)) - lower.item(index)) * unit)
            else:
                inputs.append(high if dual > 0 else low)
        return inputs

    def values(self, shift: Array, solution: Array) -> Array:
        """Return each limited quantity at a solution."""
        return (shift + self._rows @ solution) * self.units

    def plan(self, values: Array) -> Array:
        """Return the inputs (knots, inputs) at the start of each segment."""
        return np.minimum(np.maximum(values, self._bounds[0]), self._bounds[1])[: self.size].reshape(-1, self.width)

    def active(self, values: Array) -> list[str]:
        """Name the limits that the plan touches."""
        touched = (values < self._bounds[0] + self._margin) | (values > self._bounds[1] - self._margin)
        return list(dict.fromkeys(name for name, flagged in zip(self._limits.names, touched, strict=True) if flagged))

    def _response(self, force: Array) -> Array:
        return self._limit_rows.dot(dpotrs(self._factor, force[::-1])[0][::-1].copy())

    def _side_effects(self, tracked: Array) -> Array:
        """Return the part of the tracked states' Omega that is slight. The plan allows for it, but does not use it.

        A fit knows such effects poorly, and a large error would buy them at any price, as with a rudder for a dive.
        """
        sizes = self._by_signal.dot(np.abs(tracked)).dot(self._by_input)
        return tracked * (sizes < SLIGHT * sizes.max(axis=1, keepdims=True)).take(self._pairs)

    def _pattern(self) -> Array:
        """Mark the entries of the whitened rows that can be other than zero. The whitening is triangular."""
        input_rows, soft = self._limits.input_rows, len(self._softness)
        hard = np.hstack([np.abs(input_rows) @ np.tri(self.size), np.zeros((len(input_rows), soft))])
        by_inputs = np.kron(np.tri(len(self.knots), k=1), np.ones((len(self.limited), self.width)))
        return np.vstack([hard, np.hstack([by_inputs, np.eye(soft)])]) > 0
