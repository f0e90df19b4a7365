"""Nonlinear MPC on the true equations, solved by warm-started IPOPT: the baseline that a user would write."""

from typing import Any

import casadi
import numpy as np

from ..arrays import Array, wrap
from ..control.mpc.qp.knots import Knots
from ..control.mpc.tuning.rules import Tuning
from ..control.supervision.limits import Limits
from ..simulation.flight import Pilot, Signals
from ..simulation.simulator import Simulator, actuated
from ..vehicle import Vehicle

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

    def __init__(self, problem: dict[str, Any], gauss_newton: bool = False, **bounds: Array | float) -> None:
        options = dict(_OPTIONS)
        if gauss_newton:  # second derivatives of long integrations would take most of the time
            by_cost, by_limits = casadi.SX.sym("cost"), casadi.SX.sym("limits", problem["g"].numel())
            hessian = casadi.triu(by_cost * casadi.hessian(problem["f"], problem["x"])[0])
            options["hess_lag"] = casadi.Function(
                "hessian", [problem["x"], problem["p"], by_cost, by_limits], [hessian]
            )
            options |= {"ipopt.tol": 1e-3, "ipopt.max_iter": 8, "ipopt.mu_init": 1e-3}
        self._solver, self._bounds = casadi.nlpsol("nmpc", "ipopt", problem, options), bounds
        self._start: dict[str, object] = {}

    def solve(self, parameters: Array, guess: Array) -> Array:
        """Return the variables. `guess` serves the first solve only."""
        found = self._solver(p=parameters, **self._bounds, **(self._start or {"x0": guess}))
        self._start = {"x0": found["x"], "lam_x0": found["lam_x"], "lam_g0": found["lam_g"]}
        return found["x"].full()[:, 0]


class PaperNmpc:
    """The paper's cost and input bounds, by multiple shooting on `step`, the plant's RK4 step."""

    def __init__(self, step: casadi.Function, track: Array, effort: float, limit: float, horizon: int) -> None:
        size = len(track)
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


def truth_pilot(simulator: Simulator, vehicle: Vehicle, tuning: Tuning) -> Pilot:
    """Return MPC that knows the equations, the current and the exact state, with BE-MPC's tuning and limits."""
    plant, knots, period = simulator.plant, Knots(tuning.horizon), vehicle.period
    step, size, count = actuated(plant, simulator.conditions, period, hard=False), len(simulator.full_state), len(knots)
    rows = [plant.states.index(state.name) for state in vehicle.states]
    low, high, rate = np.array([[signal.min, signal.max, signal.max_rate * period] for signal in vehicle.inputs]).T
    scale = np.append(np.ones(len(plant.states)), high)  # IPOPT does not scale variables, and rpm are thousands
    limited = [index for index, state in enumerate(vehicle.states) if state.limited and not state.invariant]
    states, inputs, slack = (casadi.SX.sym("v", height, count) for height in (size, len(low), len(limited)))
    start, target, previous = (casadi.SX.sym("p", height) for height in (size, len(rows), len(low)))
    cost, gaps, others, bounds, state, last = 0, [], [], [], start, previous
    for knot, length in enumerate(knots.lengths.tolist()):
        now, then, span = (
            inputs[:, knot] * high,
            inputs[:, min(knot + 1, count - 1)] * high,
            knots.lengths[max(knot - 1, 0)],
        )
        for index in range(length):
            state = step(state, now + (then - now) * index / length)
        gaps.append(state / scale - states[:, knot])
        state = states[:, knot] * scale
        cost += length * casadi.dot(casadi.DM(tuning.track), (state[rows] - target) ** 2)
        cost += length * casadi.dot(casadi.DM(tuning.stiffness[limited]), slack[:, knot] ** 2)
        cost += casadi.bilin(casadi.DM(tuning.weights.smoothing / span), now - last, now - last)
        others += [(now - last) / (rate * span), state[[rows[index] for index in limited]] - slack[:, knot]]
        bounds += [(-1, 1)] * len(low) + [(vehicle.states[index].min, vehicle.states[index].max) for index in limited]
        last = now
    problem = {
        "x": casadi.vertcat(casadi.vec(inputs), casadi.vec(states), casadi.vec(slack)),
        "p": casadi.vertcat(start, target, previous),
        "f": cost,
        "g": casadi.vertcat(*others, *gaps),
    }
    free, (lower, upper) = np.full((size + len(limited)) * count, np.inf), np.array(bounds + [(0, 0)] * size * count).T
    program = WarmIpopt(
        problem,
        True,
        lbx=np.append(np.tile(low / high, count), -free),
        ubx=np.append(np.ones(inputs.numel()), free),
        lbg=lower,
        ubg=upper,
    )
    limits = Limits(vehicle)
    sent = list(limits.neutral)

    def pilot(measured: Signals, reference: Signals) -> Signals:
        true = simulator.full_state
        wanted = [reference.get(tracked.name, 0.0) for tracked in vehicle.states]
        wanted = [
            true[row] + wrap(value - true[row]) if tracked.wraps else value
            for tracked, row, value in zip(vehicle.states, rows, wanted, strict=True)
        ]
        guess = np.concatenate([np.tile(sent / high, count), np.tile(true / scale, count), np.zeros(slack.numel())])
        sent[:] = limits.toward(program.solve(np.concatenate([true, wanted, sent]), guess)[: len(low)] * high, sent)
        return dict(zip(plant.inputs, sent, strict=True))

    return pilot
