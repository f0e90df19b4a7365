"""Nonlinear MPC on the true equations, solved by warm-started IPOPT: the baseline that a user would write."""

import casadi
import numpy as np

from ..arrays import Array

_OPTIONS = {
    "print_time": False,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    "ipopt.warm_start_init_point": "yes",
    "ipopt.warm_start_bound_push": 1e-8,
    "ipopt.warm_start_mult_bound_push": 1e-8,
    "ipopt.mu_init": 1e-5,
    "ipopt.tol": 1e-6,
    "ipopt.max_iter": 100,
}


class WarmIpopt:
    """A nonlinear program that starts each solve from the last one's primal and dual solution."""

    def __init__(self, problem: dict[str, object], **bounds: Array | float) -> None:
        self._solver, self._bounds = casadi.nlpsol("nmpc", "ipopt", problem, _OPTIONS), bounds
        self._start: dict[str, object] = {}

    def solve(self, parameters: Array, guess: Array) -> Array:
        """Return the variables. `guess` serves the first solve only."""
        found = self._solver(p=parameters, **self._bounds, **(self._start or {"x0": guess}))
        self._start = {"x0": found["x"], "lam_x0": found["lam_x"], "lam_g0": found["lam_g"]}
        return found["x"].full()[:, 0]


class PaperNmpc:
    """The paper's cost and input bounds, by multiple shooting on `step`, the plant's RK4 step."""

    def __init__(self, step: casadi.Function, track: Array, effort: float, limit: float, horizon: int) -> None:
        size = self._size = len(track)
        states, inputs = casadi.SX.sym("x", size, horizon), casadi.SX.sym("u", 1, horizon)
        start, target = casadi.SX.sym("start", size), casadi.SX.sym("target", size)
        errors = states - casadi.repmat(target, 1, horizon)
        problem = {
            "x": casadi.vertcat(inputs.T, casadi.vec(states)),
            "p": casadi.vertcat(start, target),
            "f": casadi.sum2(casadi.DM(track).T @ errors**2) + effort * casadi.sumsqr(inputs),
            "g": casadi.vec(step.map(horizon)(casadi.horzcat(start, states[:, :-1]), inputs) - states),
        }
        upper = np.append(np.full(horizon, limit), np.full(size * horizon, np.inf))
        self._program, self._horizon = WarmIpopt(problem, lbx=-upper, ubx=upper, lbg=0, ubg=0), horizon

    def step(self, state: Array, target: Array) -> float:
        """Return the input to apply."""
        guess = np.append(np.zeros(self._horizon), np.tile(state, self._horizon))
        return float(self._program.solve(np.append(state, target), guess)[0])
