"""The OSQP adapter. Everything that depends on how OSQP behaves is here."""

import signal

import numpy as np
import osqp
from scipy import sparse

from ..arrays import Array

UNBOUNDED = 1e30  # OSQP's infinity
_LARGEST = 1e12  # past this a bound is garbage, and would spoil later warm starts
_USABLE = (int(osqp.SolverStatus.OSQP_SOLVED), int(osqp.SolverStatus.OSQP_SOLVED_INACCURATE))
_SETTINGS = {
    "verbose": False,
    "scaling": 0,  # the problem arrives whitened, with unit rows
    "eps_abs": 1e-5,
    "eps_rel": 1e-5,
    "check_termination": 5,
    "check_dualgap": False,
    "adaptive_rho_interval": 25,  # by count and not by time, so that a run repeats exactly
    "rho": 1.0,
    "max_iter": 10_000,
}


class Solver:
    """Finds the shortest x with lower <= rows @ x + shift <= upper, warm-started from the last one.

    It calls the extension module directly: the Python wrapper costs more than a warm solve.
    """

    def __init__(self, pattern: Array, deadline: float | None = None, **settings: float) -> None:
        """`pattern` marks the entries of `rows` that may ever be other than zero. `deadline` is in seconds."""
        self._pattern, self._settings = pattern.T, {**_SETTINGS, **settings}
        if deadline:
            self._settings["time_limit"] = deadline
        self._matrix = sparse.csc_matrix(pattern.astype(float))
        self._bounds = np.outer([-1, 1], np.full(len(pattern), UNBOUNDED))
        self._shifted = self._bounds.copy()
        self._lower, self._upper = self._shifted
        self._core = self._fresh()
        self._sound = True
        self.status = "not run"

    def set_rows(self, rows: Array, lower: Array, upper: Array) -> None:
        """Change the constraints. Bad ones fail the next solve; OSQP itself would keep the old ones silently."""
        self._sound = bool(np.isfinite(rows).all() and (lower <= upper).all())
        if self._sound:
            self._bounds = np.clip([lower, upper], -UNBOUNDED, UNBOUNDED)
            self._matrix.data = rows.T[self._pattern]
            self._core.update_data_mat(P_x=None, P_i=None, A_x=self._matrix.data, A_i=None)

    def solve(self, shift: Array) -> Array | None:
        """Return x, or None with the reason in `status`. After a failure the next solve starts cold."""
        if not (self._sound and shift.dot(shift) < _LARGEST**2):
            self.status = "the problem's data is not finite or not consistent"
            return None
        core = self._core
        np.subtract(self._bounds, shift, self._shifted)
        core.update_data_vec(None, self._lower, self._upper)
        core.solve()
        status = core.info.status_val
        if status in _USABLE:  # a failed solve fills x with finite nonsense, so only the status counts
            self.status = "solved"
            return core.solution.x
        self.status = core.info.status
        self._core = self._fresh()
        if status == int(osqp.SolverStatus.OSQP_SIGINT):  # OSQP swallows a Ctrl-C that arrives in a solve
            signal.raise_signal(signal.SIGINT)
        return None

    def _fresh(self) -> "osqp.OSQP":
        size = self._matrix.shape[1]
        wrapper = osqp.OSQP()
        wrapper.setup(sparse.identity(size, format="csc"), np.zeros(size), self._matrix, *self._bounds, **self._settings)
        return wrapper._solver
