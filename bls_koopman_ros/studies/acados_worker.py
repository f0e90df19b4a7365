"""acados' real-time iteration on the true equations. It runs as a script, in a Python that has comma-deps-acados.

The first line on stdin is the problem, in JSON. Each later line is a list of [state, target] pairs, and is answered
by a list of [seconds, command] pairs.
"""

import json
import os
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import Any

import casadi
import numpy as np


def _ocp(problem: dict[str, Any], template: Any) -> Any:
    """The controls are the commands, or with rate limits their rates, the commands then following the states."""
    plant = getattr(import_module(f"bls_koopman_ros.simulation.{problem['plant']}"), problem["plant"].upper())
    top, lags, rated = np.array(problem["high"]), np.array(problem["lags"]), "rates" in problem
    count, width, slow = len(plant.states), len(top), np.flatnonzero(lags > 0.15)  # quicker lags would be stiff
    state, control = casadi.SX.sym("x", count + len(slow) + width * rated), casadi.SX.sym("u", width)
    commands = state[-width:] if rated else control
    acting = [commands[index] for index in range(width)]
    rates = [(commands[index] - state[count + place]) / lags[index] for place, index in enumerate(slow.tolist())]
    for place, index in enumerate(slow.tolist()):
        acting[index] = state[count + place]
    motion = plant.derivative(state[:count], casadi.vertcat(*acting) * top, casadi.DM(problem["current"]), 0.0)
    ocp, size, steps = template.AcadosOcp(), state.numel(), np.array(problem["intervals"])
    ocp.model.name, ocp.model.x, ocp.model.u = "plant", state, control
    ocp.model.f_expl_expr = casadi.vertcat(motion, *rates, *[control] * rated)
    ocp.dims.N = len(steps)
    tracked, cost, limits = np.eye(size)[problem["tracked"]], ocp.cost, ocp.constraints
    cost.Vx, cost.Vx_e = np.vstack([tracked, np.zeros((width, size))]), tracked
    cost.Vu = np.vstack([np.zeros((len(tracked), width)), np.eye(width)])
    cost.W, cost.W_e = np.diag([*problem["track"], *problem["effort"]]), np.diag(problem["track"]) * steps[-1] / 2
    cost.yref, cost.yref_e, limits.x0 = np.zeros(len(cost.W)), np.zeros(len(tracked)), np.array(problem["start"])
    low, limits.idxbu = np.array(problem["low"]) / top, np.arange(width)
    limits.lbu, limits.ubu = low, np.ones(width)
    if rated:
        limits.ubu = np.array(problem["rates"]) / top
        limits.lbu, (index, most, stiffness) = -limits.ubu, problem["soft"]
        limits.idxbx, limits.idxsbx = np.append(index, np.arange(size - width, size)), np.array([0])
        limits.lbx, limits.ubx = np.append(-most, low), np.append(most, np.ones(width))
        cost.Zl = cost.Zu = np.array([stiffness])
        cost.zl = cost.zu = np.zeros(1)
    options = ocp.solver_options
    options.tf, options.time_steps = steps.sum(), steps
    options.sim_method_num_steps = np.ceil(steps / problem["longest_step"] - 1e-9).astype(int)
    options.qp_solver, options.nlp_solver_type, options.integrator_type = "PARTIAL_CONDENSING_HPIPM", "SQP_RTI", "ERK"
    return ocp


def main() -> None:
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # the compiler talks
    sys.path.append(str(Path(__file__).parents[2]))
    template, problem = import_module("acados.acados_template"), json.loads(input())
    ocp = _ocp(problem, template)
    solver, stages, width = template.AcadosOcpSolver(ocp), ocp.dims.N, len(problem["high"])
    for stage in range(stages + 1):
        solver.set(stage, "x", np.array(problem["start"]))
    print("[]", file=answers)
    aim = None
    for line in sys.stdin:
        results = []
        for values, target in json.loads(line):
            state = np.array(values)
            if target != aim:  # not timed, which favours acados
                aim = target
                for stage in range(stages + 1):
                    solver.set(stage, "yref", np.array(target + [0.0] * width * (stage < stages)))
            began = time.perf_counter()
            solver.set(0, "lbx", state)
            solver.set(0, "ubx", state)
            failed = solver.solve()
            control = solver.get(0, "u")
            seconds = time.perf_counter() - began
            command = state[-width:] + problem["intervals"][0] * control if "rates" in problem else control
            results.append([seconds, None if failed else (command * problem["high"]).tolist()])
        print(json.dumps(results), file=answers)


if __name__ == "__main__":
    main()
