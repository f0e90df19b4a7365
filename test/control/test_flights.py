"""Closed-loop manoeuvres against their targets."""

import numpy as np
import pytest
from support import vehicle_of, with_settings, with_signal

from bls_koopman_ros import Controller
from bls_koopman_ros.arrays import wrap
from bls_koopman_ros.control.excitation import Exciter
from bls_koopman_ros.learning.data.episodes import Episode
from bls_koopman_ros.learning.train import train
from bls_koopman_ros.learning.verify.evaluation import evaluate
from bls_koopman_ros.reports.response import Response
from bls_koopman_ros.simulation import autopilots
from bls_koopman_ros.simulation.flight import excite, fly, piloted_by, schedule
from bls_koopman_ros.simulation.plant import rk4
from bls_koopman_ros.simulation.presets import PRESETS
from bls_koopman_ros.studies import auv_missions, dsrv_steps
from bls_koopman_ros.workflows.rehearsal import rehearse


def dive(name, controller, depth, seconds, start=None, **conditions):
    reference = depth if callable(depth) else lambda time: {"depth": depth}
    return fly(PRESETS[name].simulator(start, **conditions), piloted_by(controller), seconds, reference)


@pytest.mark.parametrize(
    ("start", "depth", "seconds"),
    [
        ({}, 50.0, 60),
        ({"depth": 1500, "distance": 9000}, 1470.0, 60),
    ],
)
@pytest.mark.slow
def test_the_papers_dive(paper, start, depth, seconds):
    flight = dive("dsrv_paper", Controller(*paper), depth, seconds, start)
    response = Response.of(flight.true["depth"], depth, 0.5, 0.01)
    assert response.settling <= 32 and response.overshoot <= 0.2
    assert np.abs(flight.error("depth")[flight.times > 50]).max() < 0.01


@pytest.mark.slow
def test_the_papers_settings_fly_with_the_relifted_predictor_too(paper):
    flight = dive("dsrv_paper", Controller(paper[0], with_settings(paper[1], predictor="relifted")), 8.0, 25)
    response = Response.of(flight.true["depth"], 8.0, 0.5, 0.01)
    assert response.settling < 7 and response.overshoot < 0.5 and response.final_error < 0.02


def test_the_slow_noisy_dsrv_meets_its_targets(dsrv):
    error, holding, pitch, motion = dsrv_steps.measures(
        dsrv_steps.depth_steps(piloted_by(Controller(*dsrv)), 7)
    ).values()
    stock = dsrv_steps.measures(dsrv_steps.depth_steps(autopilots.pole_placement(dsrv[1], 30), 7))
    assert holding < 0.05 and pitch < 11 and motion < 3
    assert error < 0.6 * stock["integrated error (m s)"]


@pytest.mark.parametrize(
    ("settings", "conditions"), [({"predictor": "lifted"}, {}), ({}, {"dropout": 0.2, "trim": 0.01})]
)
def test_no_offset_remains(dsrv, settings, conditions):
    flight = dive(
        "dsrv", Controller(dsrv[0], with_settings(dsrv[1], **settings)), 34.0, 60, current_down=0.3, **conditions
    )
    assert np.abs(flight.error("depth")[-200:]).max() < 0.05


def test_a_jump_in_position_or_one_wild_sample_does_not_disturb_the_depth(dsrv):
    controller, simulator = Controller(*dsrv), PRESETS["dsrv"].simulator(current_down=0.15)

    def pilot(measured, reference):
        measured["distance"] += 500 * (simulator.ticks // 100)
        measured["depth"] += 1e6 * (simulator.ticks == 3000)
        return controller.step(measured, reference).inputs

    assert np.abs(fly(simulator, pilot, 45, lambda time: {"depth": 30.0}).error("depth")[200:]).max() < 0.06


@pytest.mark.slow
@pytest.mark.long
def test_stated_noise_calms_a_controller_whose_model_saw_none():
    preset, quiet = PRESETS["dsrv"], dict.fromkeys(["position_noise", "angle_noise", "velocity_noise", "rate_noise"], 0)
    vehicle = preset.vehicle()
    model = train(vehicle, [excite(preset.simulator(**quiet), Exciter(vehicle), 320).episode(vehicle)]).model
    controller = Controller(model, with_signal(vehicle, "depth", noise=0.02))
    flight = dive("dsrv", controller, 31.0, 40, **{**quiet, "position_noise": 0.02, "current_down": 0.15})
    assert np.abs(flight.error("depth")[200:]).max() < 0.05
    assert np.degrees(np.abs(np.diff(flight.inputs["stern_plane"])).mean()) / 0.1 < 3


@pytest.mark.unhealthy
def test_a_stated_delay_is_compensated(dsrv):
    errors = [
        np.abs(
            dive("dsrv", Controller(dsrv[0], with_settings(dsrv[1], delay=told)), 33.0, 60, command_delay=1.0).error(
                "depth"
            )[-200:]
        ).max()
        for told in (1.0, 0.0)
    ]
    assert errors[0] < 0.06 and errors[1] > 3 * errors[0]


def test_a_depth_floor_holds_and_a_setpoint_past_it_is_clamped(dsrv):
    controller = Controller(dsrv[0], with_signal(dsrv[1], "depth", max=36.0))
    flight = dive("dsrv", controller, 500.0, 40)
    assert flight.true["depth"].max() < 36.08 and flight.true["depth"][-1] > 35.9
    assert (
        "clamped"
        in controller.step({name: values[-1] for name, values in flight.measured.items()}, {"depth": 500}).warnings[0]
    )


def test_preview_follows_a_moving_reference_better(dsrv):
    def wave(time):
        return 30 + 1.5 * np.sin(0.25 * time)

    def worst_error(ahead):
        controller, simulator = Controller(*dsrv), PRESETS["dsrv"].simulator()

        def pilot(measured, _):
            return controller.step(measured, {"depth": wave(simulator.time + ahead)}).inputs

        return np.abs(fly(simulator, pilot, 60, lambda time: {"depth": wave(time)}).error("depth")[200:]).max()

    errors = worst_error(0.1 * np.arange(1, 100)), worst_error(0.0)
    assert errors[0] < 0.1 and errors[1] > 4 * errors[0]


@pytest.mark.parametrize("seed", [11, 12])
@pytest.mark.slow
def test_the_auv_meets_its_targets(auv, seed):
    _, depth, heading, speed, pitch, _ = auv_missions.measures(
        auv_missions.fly_mission(lambda _: piloted_by(Controller(*auv)), seed)
    ).values()
    assert depth < 0.1 and heading < 1 and speed < 0.05 and pitch < 22


def test_the_auv_turns_the_short_way_and_holds_its_first_depth(auv):
    flight = fly(
        PRESETS["auv"].simulator({"heading": 3.0}),
        piloted_by(Controller(*auv)),
        20,
        schedule((0, {"heading": -2.9, "speed": 1.6})),
    )
    assert flight.true["heading"].min() > 2.95 and flight.true["heading"][-1] == pytest.approx(
        2 * np.pi - 2.9, abs=0.02
    )
    assert flight.true["depth"][-1] == pytest.approx(flight.measured["depth"][0], abs=0.1)


def test_the_auv_model_predicts_depth_three_times_better_than_linear(auv):
    model, vehicle = auv
    scores = evaluate(
        model, [excite(PRESETS["auv"].simulator(seed=99), Exciter(vehicle, 99), 300).episode(vehicle)], 30
    )
    assert scores.errors("linear")[-1, 0] > 3 * scores.errors("relifted")[-1, 0]


def test_a_rehearsal_foretells_the_simulated_step(dsrv):
    (run,) = rehearse(*dsrv, {"depth": 5.0})
    rehearsed = Response.of(run.states[:, 3], run.target, 0.25, 0.1)
    flown = Response.of(dive("dsrv", Controller(*dsrv), 35.0, 30).true["depth"], 35.0, 0.25, 0.1)
    assert rehearsed.settling == pytest.approx(flown.settling, rel=0.15)


def ship(x, u, push):
    return np.array([x[1], (0.08 * x[2] + 0.002 * push - x[1] - 2000 * x[1] ** 3) / 40, (u[0] - x[2]) / 2.5])


def twin_screw(x, u, push):
    moment = 3e-6 * (x[2] ** 2 - x[3] ** 2) + 0.5 * push
    return np.array([x[1], (moment - 4 * x[1] - 8 * x[1] * abs(x[1])) / 6, *((u - x[2:]) / 0.4)])


def thruster_in_a_measured_flow(x, u, push):
    return np.array([x[1], ((u[1] - 1500) / 400 + 0.3 * u[0] + 0.1 * push - x[1]) / 2])


@pytest.mark.parametrize(
    ("plant", "size", "period", "noise", "seconds", "inputs"),
    [
        pytest.param(
            ship,
            3,
            1.0,
            [2e-3, 2e-4],
            500,
            {"rudder": {"min": -0.6, "max": 0.6, "max_rate": 0.04}},
            marks=pytest.mark.long,
        ),
        (twin_screw, 4, 0.1, [3e-3, 5e-3], 40, {name: {"min": 300, "max": 1500} for name in ("port", "starboard")}),
        (
            thruster_in_a_measured_flow,
            2,
            0.1,
            [3e-3, 5e-3],
            40,
            {"flow": {"controlled": False}, "pwm": {"min": 1100, "max": 1900}},
        ),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
@pytest.mark.slow
def test_an_unknown_vehicle_is_learned_and_flown_with_no_tuning(plant, size, period, noise, seconds, inputs):
    states = {"heading": {"invariant": True, "wraps": True}, "turn": {}}
    vehicle = vehicle_of(
        period=period, states=states, inputs=inputs, controller={"track": {"heading": 1}}, model={"max_nodes": 40}
    )
    rng = np.random.default_rng(0)

    def run(pilot, steps, push):
        state, rows = np.zeros(size), []
        for step in range(steps):
            heading, turn = state[:2] + noise * rng.standard_normal(2)
            measured = {"heading": wrap(heading), "turn": turn, "flow": np.sign(np.sin(step / 23))}
            known = {**measured, **pilot(measured)}
            driven = np.array([known[name] for name in inputs])
            rows.append([heading, turn, *driven])
            state = rk4(lambda now, u=driven: plant(now, u, push), state, period)
        return np.array(rows)

    data = run(Exciter(vehicle).step, 3200, 0)
    controller = Controller(train(vehicle, [Episode(data[:, :2], data[:-1, 2:])]).model, vehicle)
    heading = run(lambda measured: controller.step(measured, {"heading": -2.0}).inputs, round(seconds / period), 1)[
        :, 0
    ]
    assert heading.min() > -2.15 and np.abs(heading[-len(heading) // 4 :] + 2).max() < 0.03
