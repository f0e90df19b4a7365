"""What the trainer says of its data and its model."""

import numpy as np
import pytest
from support import A, B, linear_run, run_of, vehicle_of

from bls_koopman_ros.learning.data.episodes import Episode
from bls_koopman_ros.learning.train import train
from bls_koopman_ros.learning.verify.warnings import data_warnings, result_warnings
from bls_koopman_ros.reports.scores import effect_rows


def test_weak_data_gets_its_warning_and_good_data_none():
    def warnings(episode):
        return " ".join(data_warnings(vehicle_of(), [episode]))

    good, rng = linear_run(2000), np.random.default_rng(0)
    flown = run_of(lambda x, u: A @ x - B @ [x[0] + x[1]] + 0.05 * rng.normal(size=2), 2, 2000)
    assert warnings(good) == warnings(linear_run(6000, hold=60)) == ""
    assert "short recording" in warnings(linear_run(100))
    assert "fin barely moved" in warnings(Episode(good.states, 1e-3 * good.inputs))
    assert "feedback" in warnings(Episode(flown.states, -flown.states[:-1].sum(axis=1, keepdims=True)))
    assert "degrees or radians" in warnings(Episode(good.states, 57 * good.inputs))


@pytest.mark.slow
def test_a_model_of_a_random_walk_gets_a_warning():
    rng = np.random.default_rng(0)
    walk = Episode(rng.normal(size=(801, 2)).cumsum(axis=0), rng.uniform(-1, 1, (800, 1)))
    result = train(vehicle_of(controller={}), [walk])
    assert "no better than the baseline" in " ".join(result_warnings(result.held_out, result.model))


@pytest.mark.parametrize(("sign", "word"), [(1, "deeper"), (-1, "shallower")])
def test_the_direction_of_an_input_is_told(sign, word):
    episode = linear_run()
    model = train(vehicle_of(), [Episode(episode.states, sign * episode.inputs)]).model
    name, _, effect = effect_rows(model, vehicle_of())[1][1]
    assert name == "fin" and effect.endswith(word)


def test_an_effect_that_the_log_cannot_tell_is_left_out():
    """Two inputs move as one, so only their sum is known. The third is independent."""
    rng, vehicle = np.random.default_rng(0), vehicle_of(inputs={name: {"min": -1, "max": 1} for name in "abc"})
    inputs = np.repeat(rng.uniform(-1, 1, (300, 2)), 10, axis=0)[:, [0, 0, 1]] + 0.003 * rng.normal(size=(3000, 3))
    states = [np.zeros(2)]
    for row in inputs:
        states.append(A @ states[-1] + B[:, 0] * (row[0] + row[2]) + [0, 0.01 * rng.normal()])
    run = Episode(np.array(states), inputs)
    cells = [row[2] for row in effect_rows(train(vehicle, [run]).model, vehicle, [run])[1][1:]]
    assert cells[:2] == ["?", "?"] and "+/-" in cells[2]
