"""The condensed QP against the uncondensed problem, solved another way."""

import casadi
import numpy as np
import pytest
from support import linear_run, vehicle_of, with_settings, with_signal

from bls_koopman_ros import Controller
from bls_koopman_ros.control.mpc.qp.knots import Knots
from bls_koopman_ros.control.mpc.qp.solver import Solver
from bls_koopman_ros.learning.train import train
from bls_koopman_ros.simulation.flight import piloted_by
from bls_koopman_ros.studies.paper_dive import paper_dive

QUIET = {"print_time": False}, {"print_level": 0, "sb": "yes", "tol": 1e-11}


def uncondensed(model, vehicle, state, depths, stiffness):
    """Roll the full lifted vector, and let IPOPT minimise the stated cost over the inputs and the outputs."""
    lifted, by_inputs, problem = model.lift(state), np.zeros((len(model.A_b), 20)), casadi.Opti()
    inputs, outputs, slack = problem.variable(20), problem.variable(5, 20), problem.variable(20)
    for step in range(20):
        lifted, by_inputs = model.A_b @ lifted, model.A_b @ by_inputs
        by_inputs[:, step] += model.B_b[:, 0]
        problem.subject_to(outputs[:, step] == model.C_b @ lifted + casadi.DM(model.C_b @ by_inputs) @ inputs)
    fin, pitch = vehicle.inputs[0], vehicle.states[4]
    problem.subject_to(problem.bounded(fin.min, inputs, fin.max))
    if np.isfinite(fin.max_rate):
        change = inputs - casadi.vertcat(0, inputs[:-1])
        problem.subject_to(problem.bounded(-0.01 * fin.max_rate, change, 0.01 * fin.max_rate))
    if pitch.limited:
        problem.subject_to(problem.bounded(pitch.min, outputs[4, :].T - slack, pitch.max))
    tracking = 10 * casadi.sumsqr(outputs[0, :]) + 50 * casadi.sumsqr(outputs[3, :].T - depths)
    problem.minimize(tracking + 0.1 * casadi.sumsqr(inputs) + stiffness * casadi.sumsqr(slack))
    problem.solver("ipopt", *QUIET)
    solution = problem.solve()
    return solution.value(inputs), solution.value(outputs).T


@pytest.mark.parametrize(
    ("state", "depth", "limits"),
    [
        ([0.01, 0, 0, 49.99, 0.002], 50.0, {}),
        ([0.2, 0, 0, 0.1, 0], 50.0, {}),
        ([0.3, 0.02, 9000, 1470.15, 0.05], 1470.0, {}),
        ([0, 0, 0, 5, 0], 5 + 0.001 * np.arange(20), {}),
        ([0.02, 0, 0, 49.99, 0], 50.0, {"stern_plane": {"max_rate": 0.5}}),
        ([0, -0.05, 0, 0, -0.09], 0.1, {"pitch": {"min": -0.1, "max": 0.1}}),
    ],
)
def test_the_condensed_solution_is_the_uncondensed_one(paper, state, depth, limits):
    model, vehicle = paper
    for name, keys in limits.items():
        vehicle = with_signal(vehicle, name, **keys)
    controller = Controller(model, vehicle)
    command = controller.step(dict(zip(model.state_names, state, strict=True)), {"depth": depth})
    aim = state[3] + np.clip(depth - state[3], -controller.tuning.error_limit[3], controller.tuning.error_limit[3])
    inputs, outputs = uncondensed(model, vehicle, state, aim, controller.tuning.stiffness[4])
    assert command.inputs["stern_plane"] == pytest.approx(inputs[0], abs=np.radians(0.01))
    np.testing.assert_allclose(controller.planner.optimiser.states(), outputs, atol=2e-3)


def test_float32_gives_the_commands_of_float64(paper):
    fast, exact = Controller(*paper), Controller(*paper, single_precision=False)
    differences = []

    def both(measured, reference):
        command = piloted_by(fast)(measured, reference)
        differences.append(command["stern_plane"] - exact.step(measured, reference).inputs["stern_plane"])
        return command

    paper_dive(both, 36)
    assert 0 < np.degrees(np.abs(differences).max()) < 0.01


def test_both_planners_agree_on_a_linear_model():
    vehicle = vehicle_of(controller={"track": {"depth": 1}, "horizon": 61})
    model, plans = train(vehicle, [linear_run()]).model, []
    for predictor in ("lifted", "relifted"):
        controller = Controller(model, with_settings(vehicle, predictor=predictor))
        controller.step({"depth": 3.0, "rate": 0.1}, {"depth": 3.05})
        plans.append((controller.planner.optimiser.inputs(), controller.planner.optimiser.states()))
    knots = controller.planner.program.knots
    rolled = model.predict([[3.0, 0.1]], knots.blend(np.arange(61)) @ plans[0][0])
    np.testing.assert_allclose(plans[0][0], plans[1][0], atol=1e-3)
    np.testing.assert_allclose(plans[0][1], rolled[knots.ends - 1], atol=1e-6)


def test_knots_span_every_horizon():
    for horizon in [*range(1, 140), 999, 5000]:
        knots = Knots(horizon)
        assert knots.ends[-1] == horizon and knots.lengths[0] == 1 == knots.lengths.min()


def test_the_solver_trusts_only_its_status_and_recovers():
    rows = np.array([[1.0, 0], [1, 0], [0.6, 0.8]])
    solver, upper = Solver(rows != 0), np.array([2.0, 2, 9])
    solver.set_rows(rows)
    assert solver.solve(np.array([3.0, -9, -9]), np.array([4.0, 2, 9])) is None  # x >= 3 and x <= 2
    assert solver.solve(np.array([np.nan, 0, 0]), upper) is None
    assert solver.solve(np.array([-9.0, -9, 1]), upper) == pytest.approx([0.6, 0.8], abs=1e-3)
    solver.set_rows(rows, sound=False)
    assert solver.solve(-upper, upper) is None
