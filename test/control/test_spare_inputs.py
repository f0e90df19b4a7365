"""An input that no tracked signal needs, held at a value by name."""

import numpy as np
import pytest
from support import vehicle_of

from bls_koopman_ros import Controller
from bls_koopman_ros.learning.data.episodes import Episode
from bls_koopman_ros.learning.train import train

A, B = np.array([[1, 0.1], [0, 0.8]]), np.array([[0, 0], [0.2, 0.03]])  # going ahead also sinks it a little


@pytest.fixture(scope="module")
def craft():
    inputs = np.random.default_rng(0).uniform(-1, 1, (300, 2)).repeat(5, axis=0)
    inputs[:200] = 0
    states = [np.zeros(2)]
    for row in inputs:
        states.append(A @ states[-1] + B @ row)
    limits = {"min": -1, "max": 1}
    vehicle = vehicle_of(inputs={"fin": limits, "forward": limits}, model={"max_nodes": 0})
    return train(vehicle, [Episode(np.array(states), inputs)]).model, vehicle


def flown(controller, forward, steps=80):
    state, rows = np.zeros(2), []
    for _ in range(steps):
        command = controller.step({"depth": state[0], "rate": state[1]}, {"depth": 0.0, "forward": forward})
        rows.append([state[0], *command.inputs.values()])
        state = A @ state + B @ rows[-1][1:]
    return *np.transpose(rows), command


@pytest.mark.parametrize("predictor", ["relifted", "lifted"])
def test_the_plan_makes_up_for_it_with_no_observer_to_find_it(craft, predictor):
    controller = Controller(craft[0], craft[1].with_settings(predictor=predictor, observer=False))
    depth, fin, forward, command = flown(controller, 0.5)
    assert (forward == 0.5).all() and not command.warnings
    assert fin[-1] == pytest.approx(-0.5 * 0.03 / 0.2, rel=0.01) and abs(depth[-1]) < 1e-3


def test_it_eases_out_and_ends_at_once_and_with_control(craft):
    controller = Controller(*craft)
    forward = flown(controller, -0.5)[2]
    assert forward[0] > -0.05 and (np.diff(forward) <= 0).all() and (forward[30:] == -0.5).all()
    assert flown(controller, None, 1)[2][0] == 0
    flown(controller, 0.5)
    assert controller.release("silence").inputs["forward"] == 0


@pytest.mark.parametrize(("value", "sent", "warning"), [(7, 1, "clamped"), (np.nan, 0, "refused"), ("x", 0, "refused")])
def test_a_bad_value_is_warned_of(craft, value, sent, warning):
    *_, forward, command = flown(Controller(*craft), value, 30)
    assert forward[-1] == sent and warning in command.warnings[0]
