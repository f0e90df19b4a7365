"""The condensed QP: tracking, effort and smoothing, under hard input and rate limits and soft state limits.

With the Hessian H = L L' and the unconstrained optimum v*, the variables x = L' (v - v*) turn the QP into a
search for the shortest x within the limits. That is the same problem, perfectly conditioned for OSQP.
"""

from time import perf_counter

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtri

from ....arrays import Array
from ....koopman.model import KoopmanModel
from ....vehicle import Vehicle
from ...scales import half_ranges
from ..tuning.allocation import home
from ..tuning.rules import Tuning, eagerness
from . import costs
from .constraints import constraints
from .knots import Knots
from .solver import UNBOUNDED, Solver


class Program:
    """The QP in the controlled inputs at each knot, for whatever predictor supplies the states' sensitivity."""

    def __init__(
        self, model: KoopmanModel, vehicle: Vehicle, tuning: Tuning, deadline: float | None, **settings: float
    ) -> None:
        self.knots = knots = Knots(tuning.horizon)
        self.tracked = np.flatnonzero([state.name in vehicle.controller.track for state in vehicle.states])
        self.limited = np.flatnonzero([state.limited for state in vehicle.states])
        self.controlled = np.array([signal.controlled for signal in vehicle.inputs])
        inputs, count = vehicle.controlled, len(knots)
        self.width, self.size = len(inputs), count * len(inputs)
        self._half = half_ranges(vehicle)[self.controlled]
        self._track = costs.per_knot(knots, tuning.track[self.tracked])
        self._softness = costs.softness(knots, tuning.stiffness[self.limited])
        neutral = np.array([signal.rest for signal in inputs])
        stated = np.array([signal.name in vehicle.controller.effort for signal in inputs])
        self._cost = (
            costs.smoothing(knots, tuning.smoothing)
            + costs.effort(knots, tuning.effort, neutral, stated)
            + costs.centering(knots, tuning.centering, home(model, vehicle))
            + costs.confinement(knots, tuning.confinement, tuning.held.rows, tuning.held.values)
        )
        self._limits = constraints(vehicle, knots, model.curves.among(self.controlled))
        self._ranges = [
            (signal.min, signal.max, row) for signal, row in zip(inputs, self._limits.rate_rows, strict=True)
        ]
        self._bounds, self._hard = np.array([self._limits.lower, self._limits.upper]), len(self._limits.input_rows)
        self._margin = 5e-4 * np.abs(np.nan_to_num(self._bounds, posinf=0, neginf=0)).max(axis=0) + 1e-9
        self._limit_rows = np.pad(self._limits.input_rows, ((0, len(self._softness)), (0, 0)))
        self._soft_rows = np.pad(np.diag(self._softness), ((self._hard, 0), (self.size, 0)))
        self._settled, self._response = True, tuning.response
        self.solver = Solver(self._pattern(), deadline, **settings)

    def condense(self, sensitivity: Array, delay: int = 0) -> None:
        """Equation (36): set up the QP from Omega, (knots, states, inputs at knots), at each segment's end.

        `delay` is in periods, beyond what the weights were tuned for.
        """
        tracked = sensitivity.take(self.tracked, 1).reshape(-1, self.size).astype(float, copy=False)
        hessian, self._gradient = costs.tracking(tracked, self._track * eagerness(self._response, delay))
        hessian += self._cost.hessian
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
        self._rows, self.units, self._whitened = rows, lengths / (lengths[: self.width] / self._half).max(), True
        self._first = [(rows[index], self.units.item(index), *span) for index, span in enumerate(self._ranges)]
        self.bounds = np.minimum(np.maximum(self._bounds / self.units, -UNBOUNDED), UNBOUNDED)
        self.solver.set_rows(rows, bool((self.bounds[0] <= self.bounds[1]).all()))

    def unconstrained(self, errors: Array, limited: Array, previous: Array, unit: Array | float = 1.0) -> Array:
        """Return each limited quantity at the unconstrained optimum.

        `errors` and `limited` are what the tracked and the limited states do with all controlled inputs at zero,
        flattened by knot. This is linear in its arguments, so they may be matrices that act on some later vector.
        """
        cost = self._cost
        force = cost.from_previous.dot(previous) + np.multiply.outer(cost.constant, unit) - self._gradient.dot(errors)
        values = self._limit_rows.dot(dpotrs(self._factor, force[::-1])[0][::-1].copy())
        values[: self._hard] -= self._limits.previous_rows.dot(previous)
        values[self._hard :] += limited
        return values

    def shift(self, errors: Array, limited: Array, previous: Array, unit: Array | float = 1.0) -> Array:
        """Return the same in the units of `bounds`."""
        return (self.unconstrained(errors, limited, previous, unit).T / self.units).T

    def solve(self, errors: Array, limited: Array, previous: Array) -> Array | None:
        """Return each limited quantity at the optimum. Where no limit binds, that is the unconstrained one."""
        began, values = perf_counter(), self.unconstrained(errors, limited, previous)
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

    def _pattern(self) -> Array:
        """Mark the entries of the whitened rows that can be other than zero. The whitening is triangular."""
        input_rows, soft = self._limits.input_rows, len(self._softness)
        hard = np.hstack([np.abs(input_rows) @ np.tri(self.size), np.zeros((len(input_rows), soft))])
        by_inputs = np.kron(np.tri(len(self.knots), k=1), np.ones((len(self.limited), self.width)))
        return np.vstack([hard, np.hstack([by_inputs, np.eye(soft)])]) > 0
