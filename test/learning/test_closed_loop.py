"""Learning from logs that were flown under an autopilot, and the verdict on what was learned."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support import TRIM, A, B, linear_run, run_of, vehicle_of

from bls_koopman_ros import Controller, KoopmanModel
from bls_koopman_ros.learning.data.episodes import Episode
from bls_koopman_ros.learning.preprocess.feedback import Origins
from bls_koopman_ros.learning.preprocess.input_subspace import idle_directions
from bls_koopman_ros.learning.train import train
from bls_koopman_ros.learning.verify.notes import idle_notes
from bls_koopman_ros.simulation.missions import record
from bls_koopman_ros.studies.fleet import FLEET, trial
from bls_koopman_ros.vehicle import Vehicle


def flown(steps, size=1.0, delay=0, seed=0):
    """The linear plant under a PD autopilot that sees the logged noise."""
    rng, state, rows, sent = np.random.default_rng(seed), np.zeros(2), [], [0.0] * delay
    for step in range(steps + 1):
        target = size * np.sin(step // 150 * 2.4)
        seen = state + rng.normal(size=2) * [0.02, 0.02]
        sent.append(0.15 * (target - seen[0]) - 0.2 * seen[1])
        rows.append([*seen, sent[-1]])
        state = A @ state + B[:, 0] * sent.pop(0) + TRIM
    return Episode(np.array(rows)[:, :2], np.array(rows)[:-1, 2:])


@pytest.mark.slow
def test_the_trainer_finds_the_gain_that_least_squares_misses():
    episode = flown(20_000)
    weights = train(vehicle_of(model={"input_lags": []}), [episode]).model.dynamics.weights
    assert weights[:, 1] == pytest.approx([0.1, -0.1], abs=0.01) and weights[:, -1] == pytest.approx([0, 0.2], abs=0.02)
    plain = np.linalg.lstsq(
        np.c_[episode.states[:-1, 1], episode.inputs, np.ones(20_000)], np.diff(episode.states, axis=0), None
    )
    assert abs(plain[0][1, 1] - 0.2) > 0.04


def test_who_moved_an_input_is_told():
    white = run_of(lambda x, u: A @ x + B @ u, 2, 3000, hold=1)
    for episode, excited, fed_back in ((linear_run(3000), 1, 0), (white, 1, 0), (flown(3000), 0, 1)):
        origins = Origins.of([episode])
        assert (origins.excited[0], origins.fed_back[0]) == (excited, fed_back)


def test_only_a_flight_or_an_open_loop_shows_the_effect_of_an_autopilots_tilt_command():
    content = {"period": 0.1, "states": {"roll": {}, "roll_rate": {}}, "inputs": {"roll_command": {}}}
    vehicle, rng = Vehicle.parse(content | {"autopilot": "ardusub"}), np.random.default_rng(0)
    states, inputs = [np.zeros(2)], []
    for unforetold in rng.normal(size=1000).repeat(3):
        inputs.append([unforetold - 0.5 * states[-1][0] - states[-1][1]])
        states.append(A @ states[-1] + B @ inputs[-1] + 0.4 * rng.normal(size=2))
    log = Episode(np.array(states), np.array(inputs))
    flight, origins = replace(log, flown=True), Origins.of([log], vehicle)
    assert Origins.of([log], vehicle_of()).excited[0] and origins.fed_back[0] and not origins.independent[0]
    assert all(Origins.of(runs, vehicle).independent[0] for runs in ([flight], [log, flight], [linear_run(3000)]))


def test_an_input_that_seldom_moves_is_not_taken_for_feedback():
    origins = Origins.of([linear_run(3000, hold=250, noise=0.01)])
    assert origins.open_loop[0] and not origins.fed_back[0] and not Origins.of([flown(6000, delay=6)]).open_loop[0]


@pytest.mark.parametrize("delay", [0, 6])
@pytest.mark.slow
def test_a_mission_log_gives_a_linear_model_that_flies(delay):
    result = train(vehicle_of(), [flown(6000, delay=delay)])
    assert result.verdict.ready and not result.model.lifting.nodes and result.model.memory.delay == delay
    controller, state, sent = Controller(result.model, vehicle_of()), np.zeros(2), [0.0] * delay
    for _ in range(300):
        sent.append(controller.step({"depth": state[0], "rate": state[1]}, {"depth": 3.0}).inputs["fin"])
        state = A @ state + B[:, 0] * sent.pop(0) + TRIM
    assert state == pytest.approx([3, 0], abs=0.05)


@pytest.mark.parametrize(
    ("episode", "cause"),
    [(flown(6000, size=0), "hardly moved|leave"), (flown(300), "too short")],
    ids=["holding", "short"],
)
@pytest.mark.slow
def test_a_poor_log_is_not_ready_and_the_mend_is_a_recording(episode, cause):
    verdict = train(vehicle_of(), [episode]).verdict
    assert not verdict.ready and re.search(f"({cause}).*record .* minutes with steps added to fin", verdict.line)


TWINS = {name: {"min": 0, "max": 10} for name in ("left", "right")}


@pytest.mark.parametrize(
    ("mix", "level", "move"),
    [
        ([1, -1], [5, 5], "left and right together"),
        ([1, 1], [5, 4], "left and right apart"),
        ([1, 0], [5, 10], "right"),
    ],
)
@pytest.mark.slow
def test_the_controller_keeps_to_what_the_log_moved(mix, level, move, tmp_path):
    run, vehicle = linear_run(1500, noise=0.002), vehicle_of(inputs=TWINS, model={"max_nodes": 0})
    inputs = level + 2 * run.inputs * mix + 1e-3 * np.random.default_rng(1).normal(size=(1500, 2))
    inputs[:10] = 0  # it starts from rest
    train(vehicle, [Episode(run.states, inputs)]).model.save(tmp_path / "m.npz")
    model = KoopmanModel.load(tmp_path / "m.npz")
    assert idle_notes(model, vehicle) == [f"the recording never moved {move}, so the controller will not either"]
    controller, state = Controller(model, vehicle), np.zeros(2)
    for _ in range(300):
        command = controller.step({"depth": state[0], "rate": state[1]}, {"depth": 8.0})
        moved = np.array(list(command.inputs.values())) - level
        assert abs(moved[0] * mix[1] - moved[1] * mix[0]) < 0.3 and not any(
            "saturation" in text for text in command.warnings
        )
        state = A @ state + B[:, 0] * moved[0] / 2 + TRIM
    assert state[0] == pytest.approx(8, abs=0.02)


def test_independent_inputs_have_no_idle_direction():
    episode = run_of(lambda x, u: x, 2, 2000, inputs=2)
    assert not len(idle_directions(vehicle_of(inputs=TWINS), [episode]).rows)


@pytest.mark.slow
def test_a_signal_that_needs_an_idle_direction_is_not_ready():
    def step(state, inputs):
        return np.array([*(A @ state[:2] + B[:, 0] * inputs[0]), 0.95 * state[2] + 0.05 * inputs[0] ** 3])

    run, states = run_of(step, 3, 2000, noise=1e-3), {"heading": {"invariant": True}, "turn": {}, "speed": {}}
    vehicle = vehicle_of(
        states=states, inputs=TWINS, controller={"track": {"heading": 1, "speed": 1}}, model={"max_nodes": 0}
    )
    verdict = train(vehicle, [Episode(run.states, 5 + 2 * run.inputs * [1, -1])]).verdict
    assert not verdict.ready and "move left and right together, for 5 minutes" in verdict.line


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dsrv", "boat"])
def test_from_missions_alone_the_controller_beats_the_autopilot(name):
    result = trial(name, "missions", 7)
    assert max(result.errors.values()) < 0.7
    assert result.held.get("depth", 0) < 0.2 and result.held.get("heading", 0) < 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dsrv", "boat"])
@pytest.mark.long
def test_nothing_from_a_poor_log_is_ready_and_then_fails(name):
    results = [trial(name, kind, 7) for kind in ("a tenth as long", "a thirtieth")]
    assert not any(result.ready and result.failed for result in results) and not results[1].ready


@pytest.mark.long
def test_an_rov_from_missions_holds_its_position_though_full_thrust_would_leave_the_data():
    result = trial("rov", "missions", 0)
    assert result.ready and not result.failed and result.held["north"] < 0.05


@pytest.mark.parametrize("periods", [0, 2])
@pytest.mark.long
def test_a_short_mission_invents_no_delay(periods):
    """A log this short may bear no filters, and the thrusters' lag of a period and a half then counts as delay."""
    preset, vehicle = FLEET["rov"].changed({"command_delay": 0.1 * periods}), FLEET["rov"].vehicle()
    vehicle = replace(vehicle, model=replace(vehicle.model, max_nodes=0))
    memory = train(vehicle, [record(preset, "missions", 0, 120).episode(vehicle)]).model.memory
    assert memory.delay <= periods + (not memory.input_lags) * preset.conditions.propeller_lag / 0.1
