"""The condensed QP: tracking, effort and smoothing, under hard input and rate limits and soft state limits.

With the Hessian H = L L' and the unconstrained optimum v*, the variables x = L' (v - v*) turn the QP into a
search for the shortest x within the limits. That is the same problem, perfectly conditioned for OSQP.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ...arrays import Array
from ...koopman.model import KoopmanModel
from ...vehicle import Vehicle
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
        low, high, rate, rest = np.array([[one.min, one.max, one.max_rate, one.rest] for one in inputs]).T
        self._half = (high - low) / 2

        def weights(values: Array) -> Array:
            return np.outer(knots.lengths, values).ravel()

        self._track = weights(tuning.track[self.tracked])
        self._softness = weights(tuning.stiffness[self.limited]) ** -0.5
        change = np.eye(self.size) - np.eye(self.size, k=-self.width)
        spans = np.append(1, knots.lengths[:-1])
        smoothing = np.outer(1 / spans, tuning.smoothing).ravel()
        effort, pull = weights(tuning.effort), weights(tuning.centering)
        # Effort that the file did not ask for is measured from the plan's last input, so that holding a trim is free.
        asked = np.tile([one.name in vehicle.controller.effort for one in inputs], count)
        origin = np.eye(self.size)
        origin[~asked, -self.width :] -= np.tile(np.eye(self.width), (count, 1))[~asked]
        self._hessian = change.T * smoothing @ change + origin.T * effort @ origin + np.diag(pull)
        self._from_previous = change.T * smoothing @ np.eye(self.size, self.width)
        usual = model.statistics.mean[len(vehicle.states) :][self.controlled]
        self._constant = pull * np.tile(usual, count) + effort * np.tile(rest, count) * asked

        slow = np.tile(np.isfinite(rate), count)
        rate_rows = np.where(np.isfinite(rate), self.size + np.cumsum(np.isfinite(rate)) - 1, np.arange(self.width))
        self._ranges = list(zip(low.tolist(), high.tolist(), rate_rows.tolist(), strict=True))
        self._input_rows = np.vstack([np.eye(self.size), change[slow]])
        self._previous_rows = np.vstack([np.zeros((self.size, self.width)), np.eye(self.size, self.width)[slow]])
        step = np.outer(spans, rate * vehicle.period).ravel()[slow]
        floors, ceilings = np.array([[state.min, state.max] for state in vehicle.states])[self.limited].T
        self._lower = np.concatenate([np.tile(low, count), -step, np.tile(floors, count)])
        self._upper = np.concatenate([np.tile(high, count), step, np.tile(ceilings, count)])
        self._names = [f"{one.name} limit" for one in inputs] * count
        self._names += [f"{one.name} rate" for one in inputs if np.isfinite(one.max_rate)] * count
        self._names += [f"{state.name} limit" for state in vehicle.states if state.limited] * count

        # The whitening is triangular, so a row that reads late inputs only has zeros first.
        soft, hard = len(self._softness), len(self._input_rows)
        self._rows = np.zeros((hard + soft, self.size + soft))
        pattern = np.zeros(self._rows.shape, bool)
        pattern[:hard, : self.size] = np.abs(self._input_rows) @ np.tri(self.size) > 0
        pattern[hard:] = np.hstack(
            [np.kron(np.tri(count, k=1), np.ones((len(self.limited), self.width))), np.eye(soft)]
        )
        self.solver = Solver(pattern, deadline, **settings)

    def condense(self, sensitivity: Array) -> None:
        """Set up the QP from the sensitivity (knots, states, inputs at knots) of the states at each segment's end."""
        outputs = sensitivity[:, self.tracked].reshape(-1, self.size)
        self._gradient = outputs.T * self._track
        # Factorised from the far end, so that each input depends on its own and earlier variables alone.
        factor, failed = dpotrf((self._hessian + self._gradient @ outputs)[::-1, ::-1])
        self._whiten = dtrtri(factor)[0][::-1, ::-1] * (np.nan if failed else 1)
        self._limit_rows = np.vstack([self._input_rows, sensitivity[:, self.limited].reshape(-1, self.size)])
        rows, soft = np.zeros(self._rows.shape), np.arange(len(self._softness))
        rows[:, : self.size] = self._limit_rows @ self._whiten
        rows[len(self._input_rows) + soft, self.size + soft] = self._softness
        lengths = np.linalg.norm(rows, axis=1)
        self._rows = rows = rows / lengths[:, None]
        # In these units an error of e in x moves no first input by more than e of its half range.
        self._units = lengths / np.max(lengths[: self.width] / self._half)
        self._first = [(rows[index], self._units.item(index), *span) for index, span in enumerate(self._ranges)]
        self.bounds = np.clip(np.array([self._lower, self._upper]) / self._units, -UNBOUNDED, UNBOUNDED)
        self.solver.set_rows(rows, bool((self.bounds[0] <= self.bounds[1]).all()))

    def shift(self, errors: Array, limited: Array, previous: Array, one: Array | float = 1.0) -> Array:
        """Return each limited quantity at the unconstrained optimum, in the units of `bounds`.

        `errors` and `limited` are what the tracked and the limited states do with all controlled inputs at zero,
        flattened by knot. This is linear in its arguments, so they may be matrices that act on some later vector.
        """
        force = self._from_previous @ previous + np.multiply.outer(self._constant, one) - self._gradient @ errors
        values = self._limit_rows @ (self._whiten @ (self._whiten.T @ force))
        values[: len(self._input_rows)] -= self._previous_rows @ previous
        values[len(self._input_rows) :] += limited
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
        return np.clip(self._values(shift, solution), self._lower, self._upper)[: self.size].reshape(-1, self.width)

    def active(self, shift: Array, solution: Array) -> list[str]:
        """Name the limits that the plan touches."""
        values, margin = self._values(shift, solution), 1e-3 * self._units
        touched = (values < self._lower + margin) | (values > self._upper - margin)
        return list(dict.fromkeys(name for name, flagged in zip(self._names, touched, strict=True) if flagged))

    def _values(self, shift: Array, solution: Array) -> Array:
        return (shift + self._rows @ solution) * self._units
