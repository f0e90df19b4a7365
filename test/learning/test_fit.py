"""The fit and the choice of structure, against answers from elsewhere."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support import TRIM, A, B, drag_run, linear_run, run_of, vehicle_of

from bls_koopman_ros import InputError
from bls_koopman_ros.koopman.dynamics import Dynamics
from bls_koopman_ros.koopman.lifting import Lifting, standardise
from bls_koopman_ros.koopman.memory import Memory
from bls_koopman_ros.learning.data.episodes import Block, Episode
from bls_koopman_ros.learning.data.windows import Windows, pairs
from bls_koopman_ros.learning.dictionary.products import with_products
from bls_koopman_ros.learning.dictionary.random_nodes import with_nodes
from bls_koopman_ros.learning.dictionary.recipe import EVERY
from bls_koopman_ros.learning.fit import edmd
from bls_koopman_ros.learning.fit.least_squares import Regressors
from bls_koopman_ros.learning.fit.sensitivity import Sensitivity
from bls_koopman_ros.learning.fit.stepwise import Stepwise
from bls_koopman_ros.learning.train import train
from bls_koopman_ros.learning.verify.evaluation import evaluate

FIXED = {"feature_nodes": 30, "enhancement_nodes": 10, "input_lags": []}


def test_a_linear_system_is_recovered_exactly():
    model = train(vehicle_of(), [linear_run()]).model
    np.testing.assert_allclose(model.A_b[:2], np.column_stack([A, TRIM]), atol=1e-8)
    np.testing.assert_allclose(model.B_b[:2], B, atol=1e-8)


def test_a_delay_is_found():
    episode = linear_run(3200, hold=1)
    early = Episode(episode.states[:-3], episode.inputs[3:])
    result = train(vehicle_of(), [early])
    assert result.model.memory.delay in (2, 3)  # its lags can stand in for one step
    assert result.held_out.errors("relifted").max() < 1e-3


@pytest.mark.parametrize("predictor", ["lifted", "relifted"])
def test_an_invariant_state_only_integrates(predictor):
    model = train(vehicle_of(model=FIXED), [drag_run(600)]).model
    inputs = np.full((20, 1), 0.5)
    near, far = (model.predict([[depth, 0.2]], inputs, predictor) for depth in (0, 9000))
    np.testing.assert_allclose(far - [9000, 0], near, atol=1e-8)


def test_the_lifted_predictor_is_the_stored_matrices():
    model = train(vehicle_of(model=FIXED), [drag_run(600)]).model
    lifted, inputs, expected = model.lift([1, 0.2]), np.linspace(-1, 1, 9)[:, None], []
    for row in inputs:
        lifted = model.A_b @ lifted + model.B_b @ row
        expected.append(model.C_b @ lifted)
    assert len(lifted) == 2 + 30 + 10
    np.testing.assert_allclose(model.predict([[1, 0.2]], inputs, "lifted"), expected, atol=1e-9)


def test_streaming_equals_one_least_squares_and_crosses_no_gap(monkeypatch):
    monkeypatch.setattr(edmd, "CHUNK", 64)
    episodes, memory = [drag_run(150, seed=seed) for seed in range(3)], Memory(2, 1)
    blocks = [Block(episode, 0, 150) for episode in episodes]
    augmented, inputs, changes = pairs(blocks, memory)
    linear = Lifting.linear(augmented, np.array([True, False]), np.zeros(2, bool))
    regressors = Regressors(with_nodes(linear, augmented, 7, 3, np.random.default_rng(0)), *standardise(inputs))
    columns = regressors(regressors.lifting(augmented), inputs)
    shrink = np.sqrt(450 * 1e-3) * np.eye(columns.shape[1])[regressors.linear :]
    direct = np.linalg.lstsq(np.vstack([columns, shrink]), np.vstack([changes, np.zeros((10, 2))]), rcond=None)[0]
    moments = edmd.stream_moments(blocks, memory, regressors, workers=2)
    np.testing.assert_allclose(moments.solve(regressors, 1e-3, slice(2)), regressors.weights(direct), atol=1e-8)

    lifted, following = regressors.lifting(augmented), regressors.lifting(augmented + changes)
    moves = np.vstack([following - lifted, np.zeros((10, lifted.shape[1]))])
    expected = lifted + columns @ np.linalg.lstsq(np.vstack([columns, shrink]), moves, rcond=None)[0]
    dynamics = Dynamics(regressors.lifting, memory, regressors.weights(direct))
    a_b, b_b = edmd.assemble(dynamics, regressors, moments, 1e-3)
    np.testing.assert_allclose(lifted @ a_b.T + inputs @ b_b.T, expected, atol=1e-5)


def test_the_sensitivity_of_whole_predictions_matches_finite_differences():
    blocks, memory, rng = [Block(drag_run(300), 10, 300)], Memory(2, 1, (2.0,), (3.0,)), np.random.default_rng(0)
    stepwise = Stepwise(blocks, memory, np.array([True, False]), np.zeros(2, bool))
    lifting = with_nodes(with_products(stepwise, np.zeros(1), EVERY, ()), stepwise.data.augmented, 4, 2, rng)
    terms = stepwise.filled(stepwise.dense().widened(lifting), 1e-2)
    terms = replace(terms, used=terms.used & (rng.random(terms.used.shape) < 0.2))
    windows, steps = Windows.cut(blocks, memory, 5, 20), np.arange(6)

    def lifted(coefficients, starts):
        dynamics, path = replace(terms, coefficients=coefficients).dynamics, [lifting(starts)]
        for inputs in windows.inputs.swapaxes(0, 1):
            path.append(lifting(dynamics.step(path[-1], inputs)))
        return np.array(path)

    sensitivity = Sensitivity(terms, lifting(stepwise.data.augmented), stepwise.data.inputs)
    starts, direction = windows.history[:, -1], 1e-7 * rng.normal(size=3 + terms.used.sum())
    exact = sensitivity(terms, lifted(terms.coefficients, starts)[:-1], windows.inputs.swapaxes(0, 1), steps)
    step, move = np.zeros(terms.used.shape), terms.dynamics.matrices.increment_matrix @ direction[:2]
    step.T[terms.used.T] = sensitivity.whitening @ direction[3:]
    up, down = (lifted(terms.coefficients + sign * step, starts + sign * move)[..., :2] for sign in (1, -1))
    np.testing.assert_allclose(exact @ direction, (up - down).swapaxes(0, 1) / 2, atol=1e-10)


@pytest.mark.slow
def test_growth_beats_the_linear_model_on_a_new_run_and_keeps_to_its_cap():
    model = train(vehicle_of(model={"max_nodes": 40}), [drag_run(3500, noise=1e-3, hold=8)]).model
    scores = evaluate(model, [drag_run(1000, seed=5, noise=1e-3, hold=8)])
    assert 0 < model.lifting.nodes < 40
    assert scores.score("relifted") < 0.3 * scores.score("linear")


@pytest.mark.parametrize("steps", [100, 600])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in (1, 2))])
@pytest.mark.slow
def test_noise_does_not_make_the_model_worse_than_linear(steps, seed):
    model = train(vehicle_of(), [linear_run(steps, seed=seed, noise=0.02)], seed).model
    scores = evaluate(model, [linear_run(2000, seed=100 + seed, noise=0.02)])
    assert scores.score("relifted") <= 1.05 * scores.score("linear") and model.lifting.nodes < steps / 25


def tanks_run(steps, seed):
    """Two tanks that can overflow, of which only the lower is measured."""

    def step(levels, pump):
        flow = 0.1 * np.sqrt(levels[0])
        return np.clip(levels + np.array([0.06 * (pump[0] + 1) - flow, flow - 0.08 * np.sqrt(levels[1])]), 0, 4)

    run = run_of(step, 2, steps, seed=seed, noise=0.01, hold=30)
    return Episode(run.states[:, 1:], run.inputs)


def against_linear_on_a_new_run(vehicle, run, steps, seed):
    scores = evaluate(train(vehicle, [run(steps, seed=seed)], seed).model, [run(2000, seed=100 + seed)])
    return scores.score("relifted") / scores.score("linear")


@pytest.mark.parametrize("steps", [100, 200])
@pytest.mark.slow
def test_nodes_that_are_lucky_on_a_short_run_are_not_kept(steps):
    vehicle = vehicle_of(states={"level": {}}, controller={})
    assert max(against_linear_on_a_new_run(vehicle, tanks_run, steps, seed) for seed in range(50, 56)) <= 1.05


@pytest.mark.slow
def test_nodes_that_clearly_help_on_a_short_run_are_kept():
    assert against_linear_on_a_new_run(vehicle_of(), partial(drag_run, noise=0.01, hold=8), 200, 0) < 0.5


def test_a_short_runs_model_does_not_run_away_outside_its_data():
    model = train(vehicle_of(), [drag_run(200, noise=0.01, hold=8)]).model
    assert model.lifting.nodes
    for start in (-10, 10):
        assert np.abs(model.predict([[0, start]], np.ones((20, 1)))).max() < 100


@pytest.mark.slow
def test_drag_still_brakes_far_beyond_the_data():
    model = train(vehicle_of(), [drag_run(1500, noise=1e-3, hold=8)]).model
    assert abs(model.predict([[0, 5]], np.zeros((3, 1)))[-1, 1]) < 1


def test_the_seed_decides_the_model():
    first, again, other = (train(vehicle_of(model=FIXED), [drag_run(300)], seed).model.A_b for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.allclose(first, other)


def test_too_little_data_is_refused():
    with pytest.raises(InputError, match="only 8 usable steps"):
        train(vehicle_of(), [linear_run(8)])


@pytest.mark.parametrize(
    ("settings", "key"), [({"feature_nodes": 4000}, "model.feature_nodes"), ({"max_nodes": 4000}, "model.max_nodes")]
)
def test_a_training_that_would_not_fit_in_memory_is_refused_beforehand(monkeypatch, settings, key):
    monkeypatch.setattr("bls_koopman_ros.learning.footprint.available", lambda: 1e9)
    with pytest.raises(InputError, match=rf"about [\d.]+ GB of memory, and 1 GB is free.*lower {key}"):
        train(vehicle_of(model=settings), [linear_run(20_000)])


def test_a_table_of_very_many_signals_is_refused_beforehand(monkeypatch):
    monkeypatch.setattr("bls_koopman_ros.learning.footprint.available", lambda: 2e9)
    states, inputs = ([f"{letter}{index}" for index in range(count)] for letter, count in (("x", 64), ("u", 32)))
    with pytest.raises(InputError, match="leave out the states and inputs"):
        train(
            vehicle_of(states=states, inputs=inputs, controller={}),
            [Episode(np.zeros((3001, 64)), np.zeros((3000, 32)))],
        )
