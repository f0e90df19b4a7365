"""A boat that steers only with way on, learned in still water and flown in a tide."""

import casadi
import numpy as np
import pytest
from paths import Run

from bls_koopman_ros import Controller, KoopmanModel
from bls_koopman_ros.control.controller import PATH_ENDED
from bls_koopman_ros.control.guidance.turning import Turning
from bls_koopman_ros.learning.train import train
from bls_koopman_ros.simulation import boat as twin_screw
from bls_koopman_ros.simulation.conditions import Conditions
from bls_koopman_ros.simulation.flight import fly
from bls_koopman_ros.simulation.plant import Plant, on_the_surface
from bls_koopman_ros.simulation.simulator import Simulator
from bls_koopman_ros.studies.survey import with_position
from bls_koopman_ros.vehicle import Vehicle

pytestmark = pytest.mark.slow


def derivative(state, actuators, current, trim):
    """Nomoto's law, with a gain that goes with the speed. At full rudder it turns on a radius of 3 m."""
    _, _, heading, speed, _, turn = casadi.vertsplit(state)
    throttle, rudder = casadi.vertsplit(actuators)
    rates = 2 * throttle - 0.3 * speed - 0.2 * speed * casadi.fabs(speed), 0, 3 * (speed * rudder / 3 - turn)
    return casadi.vertcat(on_the_surface(heading, speed, 0, current), turn, *rates)


def simulator(**water):
    plant = Plant(twin_screw.STATES, ("throttle", "rudder"), derivative, twin_screw.motion, {"throttle": 1.0})
    noise = {"position_noise": 0.02, "angle_noise": 0.002, "velocity_noise": 0.01, "rate_noise": 0.002}
    return Simulator(plant, Conditions(period=0.1, fin_limit=1.0, fin_lag=0.1, **noise, **water), np.zeros(6))


@pytest.fixture(scope="module")
def rudder_boat(shared_folder):
    states = {
        "heading": {"invariant": True, "wraps": True},
        "speed": {},
        "sway_rate": {"optional": True},
        "yaw_rate": {},
    }
    content = {
        "period": 0.1,
        "states": states,
        "inputs": {"throttle": {"min": 0, "max": 1, "neutral": 0}, "rudder": {"min": -1, "max": 1}},
        "model": {"input_lags": [0.1], "input_delay": 0},
        "controller": {"track": {"heading": 25, "speed": 50}, "stop_on": ["model_mismatch"]},
    }
    vehicle, rng = with_position(Vehicle.parse(content)), np.random.default_rng(0)
    commands = zip(rng.uniform(0, 1, 30).repeat(50), rng.uniform(-1, 1, 125).repeat(12), strict=True)
    run = fly(simulator(), lambda *_: dict(zip(("throttle", "rudder"), next(commands), strict=True)), 150, lambda _: {})
    with shared_folder("rudder_boat") as folder:
        if not (folder / "m.npz").exists():
            train(vehicle, [run.episode(vehicle)]).model.save(folder / "m.npz")
    return KoopmanModel.load(folder / "m.npz"), vehicle


def test_only_two_propellers_steer_at_rest(rudder_boat, boat):
    found = [Turning.of(*files, Controller(*files).tuning) for files in (rudder_boat, boat)]
    assert [(each.stops, each.steers_at_rest) for each in found] == [(True, False), (True, True)]


def test_at_the_end_of_a_path_it_drifts_and_runs_back(rudder_boat):
    run = Run(rudder_boat, [(0, 0), (40, 0)], "boat")
    run.simulator = simulator(current_east=0.3)
    assert np.hypot(*(run.fly(60).track[-1] - [40, 0])) < 5
    run.fly(150, to_the_end=False)
    distances, speeds = np.hypot(*(run.track[-1500:] - [40, 0]).T), np.array(run.states)[-1500:, 3]
    assert 8 < distances.max() < 15 and distances[-700:].min() < 3  # three radii of its turn are 9 m
    assert np.median(speeds) < 0.3 < 1 < speeds.max()
    assert run.command.ok and all(run.arrivals[-1400:])


def test_adrift_it_rests_its_inputs_and_takes_up_the_next_path(rudder_boat):
    run = Run(rudder_boat, [(0, 0), (40, 0)], "boat")
    run.simulator = simulator(current_east=0.05)
    run.fly(60).fly(10, to_the_end=False)
    commands = [list(run.fly(0.1, to_the_end=False).command.inputs.values()) for _ in range(300)]
    assert not np.any(commands) and run.command.ok
    assert [text.partition(";")[0] for text in run.warnings] == [PATH_ENDED]
    run.follow([(40, 0), (80, 0)])
    assert np.hypot(*(run.fly(60).track[-1] - [80, 0])) < 5


@pytest.mark.unhealthy
def test_a_tide_in_its_sway_over_the_ground_is_no_mismatch(rudder_boat):
    run = Run(rudder_boat, [(0, 0), (20, 0), (20, 8), (0, 8)], "boat")
    run.simulator = simulator(current_east=0.8)
    run.fly(25, lambda measured: measured | {"sway_rate": measured["sway_rate"] + 0.8 * np.cos(measured["heading"])})
    assert run.command.ok and run.legs[-1] == 3 and run.controller.supervisor.health.error < 0.2
