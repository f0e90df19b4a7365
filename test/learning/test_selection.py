"""What the one pipeline keeps, on recordings with a known trap, and that it learns nothing from held-out blocks."""

import numpy as np
import pytest
from support import SHARED, drag_run, linear_run, needs_shared, run_of, vehicle_of, with_signal

from bls_koopman_ros.learning.data.episodes import Episode, steps
from bls_koopman_ros.learning.data.splits import split
from bls_koopman_ros.learning.dictionary.recipe import EVERY, Recipe
from bls_koopman_ros.learning.fold import Fold
from bls_koopman_ros.learning.selection import Rule
from bls_koopman_ros.learning.train import train
from bls_koopman_ros.learning.verify.evaluation import evaluate
from bls_koopman_ros.simulation.missions import record
from bls_koopman_ros.studies.cases import recorded
from bls_koopman_ros.studies.fleet import FLEET
from bls_koopman_ros.vehicle import Vehicle


def scored(case):
    """Return a case's model, and its errors at the case's horizon by method and signal."""
    vehicle = Vehicle.parse(case.vehicle)
    model = train(vehicle, case.train, case.seed).model
    scores = evaluate(model, case.test, case.steps)
    return model, {
        method: dict(zip(model.state_names, scores.errors(method)[-1], strict=True)) for method in scores.predictions
    }


def test_what_is_held_out_is_whole_blocks_of_time():
    for held in split(vehicle_of(), [linear_run(10_000)]).held_out:
        assert min(map(len, held)) >= 80 and steps(held) == pytest.approx(2000, rel=0.25)


def test_a_fold_learns_nothing_from_its_held_out_states():
    run, vehicle = drag_run(3000, noise=1e-3, hold=8), vehicle_of()

    def fitted(spoiled):
        episode = Episode(run.states.copy(), run.inputs)
        parts = split(vehicle, [episode])
        for block in (parts.blocks[:3] if spoiled == "training" else parts.held_out[0]) * bool(spoiled):
            episode.states[block.start + 1 : block.stop] *= 1.5
        fold = Fold(vehicle, parts, parts.held_out[0], 0)
        weights = fold.follow(Recipe((0.7, 3.0), (), 1, True, EVERY)).weights
        return np.concatenate([fold.delays, fold.curved.curves.thrusts.ravel(), weights.ravel()]).tolist()

    assert fitted("training") != fitted(None) == fitted("held out")


@pytest.mark.parametrize(
    ("depth", "rate", "open_loop", "kept"),
    [
        (0.5, 1, True, True),
        (0.95, 1, True, False),
        (0.85, 1, True, True),
        (0.85, 1, False, False),
        (1.1, 0.01, True, False),
    ],
)
def test_a_kind_of_term_stays_if_it_clearly_helps_and_no_tracked_state_suffers(depth, rate, open_loop, kept):
    measured = np.random.default_rng(0).normal(size=(100, 11, 2)).cumsum(axis=1)
    rule = Rule(vehicle_of(), measured, np.arange(100) // 10, np.ones(100, bool), open_loop, 10_000)
    linear = rule.scored(Recipe(), 5, measured[:, 1:] + 1)
    lifted = rule.scored(Recipe(products=EVERY), 9, measured[:, 1:] + [depth, rate])
    assert rule.select([linear, lifted]) == (lifted if kept else linear, linear)


@pytest.mark.slow
def test_random_nodes_serve_a_law_that_is_like_no_product():
    def step(state, inputs):
        return state + 0.1 * np.array([state[1], 2 * inputs[0] - 2 * state[1] - 0.5 * np.sin(12 * state[1])])

    model = train(vehicle_of(), [run_of(step, 2, 4000, noise=1e-3, hold=8)]).model
    assert model.lifting.random_nodes and model.provenance["gains"]["random nodes"]["depth"] < 0.7
    scores = evaluate(model, [run_of(step, 2, 2000, seed=1, noise=1e-3, hold=8)])
    assert scores.score("relifted") < scores.score("linear") / 5


@needs_shared
@pytest.mark.slow
@pytest.mark.long
def test_ardusubs_heading_is_predicted_from_its_own_logs():
    model, errors = scored(next(recorded.ardusub(SHARED)))
    assert errors["relifted"]["heading"] < 0.06 and model.curves.shared.any() and model.coverage.rested.all()
    assert model.coverage.tilts.any()


def test_a_tie_in_one_tracked_state_does_not_veto_a_great_gain_in_another():
    measured = np.random.default_rng(0).normal(size=(100, 11, 2)).cumsum(axis=1)
    vehicle = vehicle_of(controller={"track": {"depth": 1, "rate": 1}})
    rule = Rule(vehicle, measured, np.arange(100) // 10, np.ones(100, bool), True, 10_000)
    linear = rule.scored(Recipe(), 5, measured[:, 1:] + 1)
    tied, worse = (rule.scored(Recipe(products=EVERY), 9, measured[:, 1:] + [0.1, rate]) for rate in (1.01, 1.2))
    assert rule.select([linear, tied])[0] is tied and rule.select([linear, worse])[0] is linear


@pytest.mark.parametrize(("depth", "rate", "kept"), [(0.7, 0.7, True), (0.4, 1, False), (0.2, 1.2, True)])
def test_stated_curves_stay_unless_straight_inputs_halve_an_error_at_no_cost(depth, rate, kept):
    measured = np.random.default_rng(0).normal(size=(100, 11, 2)).cumsum(axis=1)
    vehicle = with_signal(vehicle_of(controller={"track": {"depth": 1, "rate": 1}}), "fin", dead_band=0.05)
    rule = Rule(vehicle, measured, np.arange(100) // 10, np.ones(100, bool), True, 10_000)
    linear = rule.scored(Recipe(), 5, measured[:, 1:] + 3)
    curved = rule.scored(Recipe(curves=True, products=EVERY), 11, measured[:, 1:] + 1)
    straight = rule.scored(Recipe(products=EVERY), 9, measured[:, 1:] + [depth, rate])
    assert rule.select([linear, curved, straight])[0] is (curved if kept else straight)


def test_on_a_short_recording_the_linear_model_is_no_weaker_than_plain_least_squares():
    measured = np.random.default_rng(0).normal(size=(50, 4, 2)).cumsum(axis=1)
    rule = Rule(vehicle_of(), measured, np.arange(50) // 5, np.ones(50, bool), True, 60)
    plain = rule.scored(Recipe(multi_step=False), 16, measured[:, 1:] + 1)
    worse, better = (rule.scored(Recipe(), 7, measured[:, 1:] + miss) for miss in (1.03, 0.97))
    assert rule.select([plain, worse]) == (plain, plain) and rule.select([plain, better]) == (better, better)


@pytest.mark.slow
@pytest.mark.long
def test_gentle_missions_still_show_the_restoring_moment():
    preset = FLEET["auv"]
    model = train(preset.vehicle(), [record(preset, "missions", 2, 1200).episode(preset.vehicle())], 2).model
    slope = model.statistics.slope[model.state_names.index("pitch_rate"), model.state_names.index("pitch")]
    assert -1.5 < slope / model.period < -0.4


@pytest.mark.slow
@pytest.mark.long
def test_a_fins_gain_that_grows_with_speed_is_a_product_and_no_mixer():
    preset = FLEET["auv"]
    model = train(preset.vehicle(), [record(preset, "steps", 3, 1200).episode(preset.vehicle())], 3).model
    assert not model.curves and model.memory.delay <= 1
