"""The OSQP adapter. Everything that depends on how OSQP behaves is here."""

import re
import signal
from contextlib import suppress
from math import isfinite
from time import perf_counter

import numpy as np
import osqp
from scipy import sparse
from scipy.optimize import nnls

from ....arrays import Array
from ....errors import InputError

UNBOUNDED = 1e30  # OSQP's infinity
_OLDEST = (1, 1)  # 1.0 lacks some of the settings below, and 0.6 has another interface
_SETTINGS = {
    "verbose": False,
    "scaling": 0,  # the problem arrives whitened, with unit rows
    "eps_abs": 5e-5,
    "eps_rel": 1e-4,
    "check_termination": 2,
    "check_dualgap": False,
    "adaptive_rho": False,
    "rho": 1.0,
    "alpha": 1.0,
    "max_iter": 30,
    "eps_prim_inf": 1e-12,  # nearly parallel rows pass the default test of infeasibility
}
_RETRIES = 10


class Solver:
    """Finds the shortest x with lower <= rows @ x <= upper, warm-started from the last one.

    It calls the extension module directly: the Python wrapper costs more than a warm solve.
    """

    def __init__(self, pattern: Array, deadline: float | None = None, **settings: float) -> None:
        """`pattern` marks the entries of `rows` that may ever be other than zero. `deadline` is in seconds."""
        _check_version()
        codes = osqp.SolverStatus  # not read on import, so that an old OSQP stops only what needs it
        self._solved = int(codes.OSQP_SOLVED)
        self._unfinished = int(codes.OSQP_MAX_ITER_REACHED), int(codes.OSQP_SOLVED_INACCURATE)
        self._pattern, self._settings = pattern.T, {**_SETTINGS, **settings}
        self._rows = pattern.astype(float)
        self._matrix = sparse.csc_matrix(self._rows)
        self._osqp = self._fresh()
        self._sound, self.deadline = True, deadline
        self.status, self.duals = "not run", np.zeros(len(pattern))

    def set_rows(self, rows: Array, sound: bool = True) -> None:
        """Change the constraints. Bad ones, or bounds that are not `sound`, fail the next solve.

        Given a lower bound above its upper one, OSQP itself would solve the old problem and say nothing.
        """
        self._sound = sound and bool(np.isfinite(rows).all())
        if self._sound:
            self._rows, self._matrix.data = rows, rows.T[self._pattern]
            self._osqp.update_data_mat(P_x=None, P_i=None, A_x=self._matrix.data, A_i=None)

    def solve(self, lower: Array, upper: Array) -> Array | None:
        """Return x, or None with the reason in `status`. After a failure the next solve starts cold."""
        if not (self._sound and isfinite(lower.dot(upper))):  # one NaN would spoil every later warm start
            self.status = "the problem's data is not finite or not consistent"
            return None
        solver, deadline = self._osqp, self.deadline and perf_counter() + self.deadline
        solver.update_data_vec(None, lower, upper)
        solver.solve()
        status = solver.info.status_val
        if status in self._unfinished:
            status = self._finish(np.array([lower, upper]))
        if deadline and perf_counter() > deadline:  # its counts bound the work, so it needs no interrupting
            self.status, self._osqp = "time limit passed", self._fresh()
            return None
        if status == self._solved:  # a failed solve fills x with finite nonsense, so only the status counts
            solution = solver.solution
            self.status, self.duals = "solved", solution.y
            return solution.x
        self.status = solver.info.status
        self._osqp = self._fresh()
        if status == int(osqp.SolverStatus.OSQP_SIGINT):  # OSQP swallows a Ctrl-C that arrives in a solve
            signal.raise_signal(signal.SIGINT)
        return None

    def pass_over(self, began: float) -> bool:
        """Take note of a step whose solution was zero, found from time `began` on. Say whether it was in time."""
        late = bool(self.deadline and perf_counter() > began + self.deadline)
        self.status = "time limit passed" if late else "solved"
        return not late

    def _finish(self, bounds: Array) -> int:
        """Give OSQP a better start, where the last solution was a poor one, and return its status.

        With many limits active the rows are nearly parallel, and ADMM alone takes thousands of iterations to
        find which. Lawson and Hanson's least-distance method finds them directly; OSQP then has the last word.
        """
        with suppress(RuntimeError, ValueError):  # it gave up; OSQP goes on from where it is
            self._osqp.warm_start(*_least_distance(self._rows, bounds, self._osqp.solution.y))
        for _ in range(_RETRIES):
            self._osqp.solve()
            if self._osqp.info.status_val not in self._unfinished:
                break
        return self._osqp.info.status_val

    def _fresh(self) -> "osqp.OSQP":
        size, far = self._matrix.shape[1], np.full(len(self._rows), UNBOUNDED)
        wrapper = osqp.OSQP()
        wrapper.setup(sparse.identity(size, format="csc"), np.zeros(size), self._matrix, -far, far, **self._settings)
        return wrapper._solver


def _check_version() -> None:
    if tuple(map(int, re.findall(r"\d+", osqp.__version__)[:2])) < _OLDEST:
        raise InputError(
            f"the controller needs OSQP 1.1 or newer, and Python finds {osqp.__version__}. "
            "Run pip install --upgrade 'osqp>=1.1,<2'."
        )


def _least_distance(rows: Array, bounds: Array, duals: Array) -> tuple[Array, Array]:
    """Return x and the duals by non-negative least squares, on a growing set of the limits that seem to matter."""
    signs = np.array([[1.0], [-1.0]])
    needs = signs * bounds
    chosen = (needs > 0) | (signs * duals < -1e-9)
    size = max(needs.max(), 1e-9)
    while True:
        side, index = np.nonzero(chosen)
        if not len(index):
            return np.zeros(rows.shape[1]), np.zeros(len(rows))
        sides = signs[side] * rows[index]
        system = np.vstack([sides.T[sides.any(axis=0)], needs[chosen] / size])
        weights, residual = nnls(system, np.arange(len(system)) == len(system) - 1, maxiter=10 * len(index) + 50)
        if residual < 1e-7:
            raise ValueError("the limits contradict each other")
        weights *= size / residual**2
        solution = weights @ sides
        broken = (signs * (rows @ solution) < needs - 1e-9 * size) & ~chosen
        if not broken.any():
            return solution, np.bincount(index, -signs[side, 0] * weights, len(rows))
        chosen |= broken
