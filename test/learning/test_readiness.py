"""The verdict: what it must catch, what it must pass, and that following its mend helps."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from support import (
    CONFIG,
    SHARED,
    A,
    B,
    drag_run,
    linear_run,
    needs_shared,
    run_of,
    vehicle_of,
    with_settings,
    with_signal,
)
from test_closed_loop import flown

from bls_koopman_ros import Controller, KoopmanModel
from bls_koopman_ros.cli.main import main
from bls_koopman_ros.learning.data.episodes import Episode
from bls_koopman_ros.learning.data.splits import split
from bls_koopman_ros.learning.train import train
from bls_koopman_ros.learning.verify.readiness import judge
from bls_koopman_ros.learning.verify.runaway import runaway
from bls_koopman_ros.learning.verify.trial_flights import Track, _chatter, _strays
from bls_koopman_ros.recordings.loading import load
from bls_koopman_ros.vehicle import Vehicle

LINEAR = {"max_nodes": 0, "input_lags": []}


def test_the_reserved_blocks_choose_nothing_and_yet_count_in_the_verdict():
    run, vehicle = linear_run(3000, noise=0.002), vehicle_of(model=LINEAR)
    spoiled, reserved = Episode(run.states, run.inputs.copy()), split(vehicle, [run]).reserved
    for block in reserved:
        spoiled.inputs[block.start + 5 : block.stop - 20] *= -1
    sound, unsound = (train(vehicle, [each]) for each in (run, spoiled))
    assert len(reserved) >= 2 and unsound.held_out.relative("relifted").max() < 0.05
    assert sound.verdict.ready and "predictions of depth leave" in unsound.verdict.line
    assert "steps added" not in unsound.verdict.line  # the log is nothing but steps


def test_nodes_that_run_away_between_their_data_are_caught():
    vehicle = vehicle_of(model={"feature_nodes": 20, "enhancement_nodes": 10, "input_lags": []})
    model = train(vehicle, [drag_run(1500, noise=1e-3, hold=8)]).model
    wild = model.A_b.copy()
    wild[1, -1] += 100
    assert runaway(model) is None
    assert re.search("rate runs away.*remove feature_nodes", judge(replace(model, A_b=wild), vehicle).line)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fading", "said"), [(0.5, "^ready to fly"), (2.0, "fin acts in reverse where rate is .*go on recording")]
)
def test_an_input_may_fade_with_the_rate_that_it_drives_but_not_act_in_reverse(fading, said):
    def step(state, inputs):
        return A @ state + B @ inputs * (1 - fading * abs(state[1])) if state.any() else rng.uniform(-1, 1, 2)

    rng = np.random.default_rng(0)
    runs = [run_of(step, 2, 40, seed, noise=0.002) for seed in range(40)]
    episodes = [Episode(run.states[1:], run.inputs[1:]) for run in runs]
    verdict = train(vehicle_of(model={"input_lags": [0.01], "input_delay": 0}), episodes).verdict
    assert re.search(said, verdict.line) and verdict.failed_in_flight != verdict.ready


@pytest.mark.slow
def test_a_signal_that_no_input_moves_does_not_pass_by_taking_no_step():
    def step(state, inputs):
        return np.array([*(A @ state[:2] + B[:, 0] * inputs[0]), state[2] + state[3], state[3] - 0.002 * state[2]])

    states = {"depth": {"invariant": True}, "rate": {}, "drift": {}, "pace": {}}
    inputs, track = {name: {"min": -1, "max": 1} for name in ("fin", "spare")}, {"track": {"depth": 1, "drift": 1}}
    kick = np.array([0, 0, 0, 0.1])
    run = run_of(lambda state, driven: step(state if state.any() else kick, driven), 4, 1500, inputs=2)
    noisy = Episode(run.states + 1e-3 * np.random.default_rng(0).normal(size=run.states.shape), run.inputs)
    verdict = train(vehicle_of(states=states, inputs=inputs, controller=track, model=LINEAR), [noisy]).verdict
    assert not verdict.ready and "drift" in verdict.line


@pytest.mark.slow
def test_a_loop_with_too_little_margin_is_not_ready_and_the_named_setting_mends_it():
    vehicle = with_signal(vehicle_of(model=LINEAR), "fin", lag=1.0)
    model = train(vehicle, [linear_run(1500, noise=0.002)]).model
    sluggish = judge(model, with_settings(vehicle, smoothing={"fin": 1000.0}))
    assert re.search("too little margin: gain .* remove smoothing", sluggish.line) and sluggish.margins["phase"] < 15
    sound = judge(model, vehicle)
    assert sound.ready and sound.margins["gain"] >= 1.7 and sound.margins["delay"] >= 0.1


@pytest.mark.slow
def test_trial_flights_meet_the_recordings_disturbance_and_obey_stop_on():
    vehicle = vehicle_of(model=LINEAR)
    model = train(vehicle, [linear_run(1500, noise=0.002)]).model
    gusts = np.outer(np.repeat([1, -1], 3), [0, 1])  # the fin can give 0.2 in a step

    def line(size, **settings):
        rough = replace(model, statistics=replace(model.statistics, disturbance=size * gusts))
        return judge(rough, with_settings(vehicle, **settings)).line

    assert line(0.02, stop_on=("model_mismatch",)) == "ready to fly" and "depth" in line(0.4)
    assert "the controller stops, since" in line(0.4, stop_on=("outside_data",))


def test_trial_flights_judge_the_actuators_and_the_limited_states():
    vehicle = with_signal(vehicle_of(model=LINEAR), "rate", min=-0.5, max=0.5)
    controller, steps = Controller(train(vehicle, [linear_run(600)]).model, vehicle), np.arange(100)[:, None]
    calm = Track(np.zeros((100, 2)), np.sin(steps / 5), 0, "")
    assert not [*_chatter(controller, calm), *_strays(controller, calm)]
    assert "fin chatters" in next(_chatter(controller, replace(calm, commands=0.4 * (-1) ** steps)))
    assert "rate goes to -1.2" in next(_strays(controller, replace(calm, states=-1.2 * (steps == [-1, 9]))))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("poor", "words"),
    [
        (linear_run(300, noise=0.002), "go on recording in the same way, to 10 minutes"),
        (flown(300), "10 minutes with steps"),
    ],
    ids=["steps", "mission"],
)
def test_the_recording_that_a_short_log_is_told_to_make_is_ready(poor, words):
    vehicle = vehicle_of(model=LINEAR)
    assert words in train(vehicle, [poor]).verdict.line
    assert train(vehicle, [poor, linear_run(6000, seed=1, noise=0.002)]).verdict.ready


@pytest.mark.slow
@pytest.mark.parametrize(("reach", "rate_scale"), [(12, 1), (3, np.pi / 180)], ids=["past a turn", "against its rate"])
def test_a_heading_that_may_be_in_degrees_is_asked_about_until_its_unit_is_given(tmp_path, capsys, reach, rate_scale):
    def verdict(**keys):
        states = {"heading": {"invariant": True, "wraps": True, **keys}, "rate": {}}
        content = {"period": 0.1, "states": states, "inputs": {"fin": {"min": -1, "max": 1}}, "model": LINEAR}
        (tmp_path / "v.yaml").write_text(json.dumps({**content, "controller": {"track": {"heading": 1}}}))
        main(["train", f"{tmp_path}/run.csv", "--vehicle", f"{tmp_path}/v.yaml", "--output", f"{tmp_path}/m.npz"])
        return capsys.readouterr().out.splitlines()[-1]

    run = run_of(lambda x, u: A @ x + B @ u, 2, 1500)
    angles = run.states[:-1] * reach / np.abs(run.states[:, 0]).max() * [1, rate_scale]
    rows = np.column_stack([0.1 * np.arange(1500), angles, run.inputs])
    np.savetxt(tmp_path / "run.csv", rows, "%.10g", ",", header="time,heading,rate,fin", comments="")
    assert re.search("not ready: states.heading .* degrees.*'scale: 0.01745.*'unit: rad'", verdict())
    assert not judge(KoopmanModel.load(tmp_path / "m.npz"), Vehicle.load(tmp_path / "v.yaml")).ready
    assert verdict(scale=np.pi / 180) == "verdict: ready to fly" and "degrees" not in verdict(unit="rad")


@needs_shared
@pytest.mark.slow
@pytest.mark.long
def test_ardusubs_log_gives_a_model_that_is_ready_with_the_shipped_file():
    vehicle = Vehicle.load(CONFIG / "bluerov2_log.yaml")
    training = train(vehicle, load([SHARED / "sitl" / "heavy_alt_hold.bin"], vehicle).episodes)
    assert training.verdict.ready and judge(training.model, vehicle).ready
