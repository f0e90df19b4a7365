"""The condensed QP: tracking, effort and smoothing, under hard input and rate limits and soft state limits.

With the Hessian H = L L' and the unconstrained optimum v*, the variables x = L' (v - v*) turn the QP into a
search for the shortest x within the limits. That is the same problem, perfectly conditioned for OSQP.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
from ..scales import half_ranges
from . import costs
from .allocation import home
from .constraints import constraints
from .knots import Knots
from .solver import UNBOUNDED, Solver
from .tuning import Tuning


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
        self.solver = Solver(self._pattern(), deadline, **settings)

    def condense(self, sensitivity: Array) -> None:
        """Equation (36): set up the QP from Omega, (knots, states, inputs at knots), at each segment's end."""
        hessian, self._gradient = costs.tracking(sensitivity[:, self.tracked].reshape(-1, self.size), self._track)
        # Factorised from the far end, so that each input depends on its own and earlier variables alone.
        factor, failed = dpotrf((self._cost.hessian + hessian)[::-1, ::-1])
        self._whiten = dtrtri(factor)[0][::-1, ::-1] * (np.nan if failed else 1)
        self._limit_rows = np.vstack([self._limits.input_rows, sensitivity[:, self.limited].reshape(-1, self.size)])
        soft = np.arange(len(self._softness))
        rows = np.zeros((len(self._limit_rows), self.size + len(soft)))
        rows[:, : self.size] = self._limit_rows @ self._whiten
        rows[len(self._limits.input_rows) + soft, self.size + soft] = self._softness
        lengths = np.linalg.norm(rows, axis=1)
        self._rows = rows = rows / lengths[:, None]
        # In these units an error of e in x moves no first input by more than e of its half range.
        self._units = lengths / np.max(lengths[: self.width] / self._half)
        self._first = [(rows[index], self._units.item(index), *span) for index, span in enumerate(self._ranges)]
        self.bounds = np.clip(np.array([self._limits.lower, self._limits.upper]) / self._units, -UNBOUNDED, UNBOUNDED)
        self.solver.set_rows(rows, bool((self.bounds[0] <= self.bounds[1]).all()))

    def shift(self, errors: Array, limited: Array, previous: Array, unit: Array | float = 1.0) -> Array:
        """Return each limited quantity at the unconstrained optimum, in the units of `bounds`.

        `errors` and `limited` are what the tracked and the limited states do with all controlled inputs at zero,
        flattened by knot. This is linear in its arguments, so they may be matrices that act on some later vector.
        """
        cost = self._cost
        force = cost.from_previous @ previous + np.multiply.outer(cost.constant, unit) - self._gradient @ errors
        values = self._limit_rows @ (self._whiten @ (self._whiten.T @ force))
        values[: len(self._limits.input_rows)] -= self._limits.previous_rows @ previous
        values[len(self._limits.input_rows) :] += limited
        return (values.T / self._units).T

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

    def plan(self, shift: Array, solution: Array) -> Array:
        """Return the inputs (knots, inputs) at the start of each segment."""
        return np.clip(self._values(shift, solution), self._limits.lower, self._limits.upper)[: self.size].reshape(
            -1, self.width
        )

    def active(self, shift: Array, solution: Array) -> list[str]:
        """Name the limits that the plan touches."""
        values, margin = self._values(shift, solution), 1e-3 * self._units
        touched = (values < self._limits.lower + margin) | (values > self._limits.upper - margin)
        return list(dict.fromkeys(name for name, flagged in zip(self._limits.names, touched, strict=True) if flagged))

    def _pattern(self) -> Array:
        """Mark the entries of the whitened rows that can be other than zero. The whitening is triangular."""
        input_rows, soft = self._limits.input_rows, len(self._softness)
        hard = np.hstack([np.abs(input_rows) @ np.tri(self.size), np.zeros((len(input_rows), soft))])
        by_inputs = np.kron(np.tri(len(self.knots), k=1), np.ones((len(self.limited), self.width)))
        return np.vstack([hard, np.hstack([by_inputs, np.eye(soft)])]) > 0

    def _values(self, shift: Array, solution: Array) -> Array:
        return (shift + self._rows @ solution) * self._units
