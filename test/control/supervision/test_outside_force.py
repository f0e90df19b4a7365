"""With the drafts' `stop_on`, control ends for a failed actuator, and not for what the water does."""

from dataclasses import replace

import numpy as np
import pytest
from support import with_settings, with_signal

from bls_koopman_ros import Controller
from bls_koopman_ros.control.supervision.limits import Limits
from bls_koopman_ros.learning.train import train
from bls_koopman_ros.simulation.missions import home, record
from bls_koopman_ros.simulation.presets import PRESETS
from bls_koopman_ros.studies.fleet import FLEET

pytestmark = pytest.mark.unhealthy
DRAFTED = ("sensor_fault", "model_mismatch")


def flown(files, sim, seconds, reference, meddle, stop_on=DRAFTED):
    """`meddle(simulator, measured, inputs)` may change any of the three. The inputs are None before the step."""
    controller, simulator = Controller(files[0], with_settings(files[1], stop_on=stop_on)), FLEET[sim].simulator()
    commands, states, plant = [], [], simulator.plant
    while simulator.time < seconds:
        measured = dict(zip(plant.states, simulator.measure(), strict=True))
        meddle(simulator, measured, None)
        commands.append(controller.step(measured, reference))
        meddle(simulator, measured, inputs := dict(commands[-1].inputs))
        simulator.command(np.array([inputs[name] for name in plant.inputs]))
        simulator.advance()
        states.append(dict(zip(plant.states, simulator.state, strict=True)))
    return commands, states


def said(commands, text):
    return any(text in warning for command in commands for warning in command.warnings)


@pytest.mark.parametrize("rise", [0.1, 3.0], ids=["a jerk", "a slow pull"])
def test_an_rov_that_is_hauled_up_says_so_and_dives_back(rov, rise):
    def haul(simulator, measured, inputs):
        if inputs and 3 < simulator.time < 11:
            simulator.full_state[8] -= 0.8 * min((simulator.time - 3) / rise, 1)  # m/s in a step: 260 N

    commands, states = flown(rov, "rov", 25, {"depth": 20.0}, haul)
    assert all(command.ok for command in commands) and said(commands, "outside force is stronger than the thrusters")
    assert states[110]["depth"] < 18 and states[-1]["depth"] == pytest.approx(20, abs=0.05)
    assert not commands[-1].warnings


@pytest.mark.slow
@pytest.mark.parametrize("gain", [0, -1])
@pytest.mark.parametrize(
    ("sim", "name"), [("rov", "thruster_7"), ("auv", "rudder"), ("auv", "stern_plane"), ("dsrv", "stern_plane")]
)
def test_a_failed_actuator_stops_control_as_soon_as_its_warning_would_have_come(request, sim, name, gain):
    def fail(simulator, measured, inputs):
        if inputs:
            inputs[name] *= gain

    files, goal = request.getfixturevalue(sim), PRESETS[sim].goal | ({"heading": 2.0} if sim == "auv" else {})
    stopped, warned = (flown(files, sim, 9, goal, fail, stop_on)[0] for stop_on in (DRAFTED, ()))
    first = [said([command], "keep missing") for command in warned].index(True)
    assert stopped[first].mode == "stopped" and not said(stopped, "outside force")


def test_an_optional_velocity_that_reads_zero_is_a_warning(auv):
    def zero(simulator, measured, inputs):
        measured["speed"] *= simulator.time < 5

    files = auv[0], with_signal(auv[1], "speed", optional=True)
    commands, states = flown(files, "auv", 40, {"depth": 45.0, "speed": 1.5}, zero)
    assert commands[-1].ok and said(commands[-1:], "speed is frozen at 0")
    assert states[-1]["depth"] == pytest.approx(45, abs=0.2)


@pytest.mark.slow
def test_a_boat_in_a_current_beyond_its_speed_goes_on_and_says_when_it_cannot_make_way():
    preset = FLEET["boat"]
    vehicle = with_settings(preset.vehicle(), track={"heading": 1, "speed": 1})
    vehicle = replace(vehicle, model=replace(vehicle.model, max_nodes=0))
    files = train(vehicle, [record(preset, "steps", 0, 400).episode(vehicle)]).model, vehicle
    for current, made_good in ((1.5, 1.0), (3.5, -0.5)):

        def over_the_ground(simulator, measured, inputs, current=current):
            measured["speed"] -= current * np.clip((simulator.time - 5) / 3, 0, 1)

        commands, states = flown(files, "boat", 30, home(preset) | {"speed": 1.0}, over_the_ground)
        assert commands[-1].ok and states[-1]["speed"] - current == pytest.approx(made_good, abs=0.1)
        assert said(commands[-1:], "cannot make way") == (made_good < 0)


def test_the_last_guard_turns_nan_into_neutral(auv):
    limits = Limits(auv[1])
    assert limits.toward([np.nan] * 3, limits.neutral) == limits.neutral == limits.toward([np.nan] * 3, [np.nan] * 3)
    assert limits.toward([np.nan] * 3, [0.2, -0.2, 1000]) == pytest.approx([0.14765, -0.14765, 970])
