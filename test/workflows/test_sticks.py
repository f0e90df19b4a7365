"""A gamepad's sticks on the crafts that have no spare input to drive."""

import numpy as np
import pytest

from bls_koopman_ros import Controller
from bls_koopman_ros.flight.desk.gamepad import Sticks
from bls_koopman_ros.flight.desk.sticks import Helm
from bls_koopman_ros.simulation.flight import fly
from bls_koopman_ros.simulation.presets import PRESETS
from bls_koopman_ros.studies.fleet import FLEET


def piloted(controller, preset, setpoints, sticks, release, duration):
    helm, simulator = Helm(controller, setpoints.get), preset.simulator()

    def pilot(measured, wanted):
        setpoints.update(
            helm.steer(sticks(simulator.time) if simulator.time < release else Sticks(), {"heave_rate": 0} | measured)
        )
        return controller.step(measured, setpoints).inputs

    return fly(simulator, pilot, duration, lambda time: setpoints).true


def test_the_left_stick_moves_a_held_position_along_the_heading(rov):
    setpoints = {"north": 0.0, "east": 0.0, "depth": 20.0, "heading": np.pi / 2}
    true = piloted(Controller(*rov), PRESETS["rov"], setpoints, lambda time: Sticks(ahead=0.6 * (time > 6)), 14, 25)
    assert true["east"][-1] > 1 and abs(true["north"][-1]) < 0.15
    assert true["east"][140] < true["east"][-1] > true["east"].max() - 0.05


@pytest.mark.slow
def test_a_boats_sticks_set_its_speed_and_turn_it(boat):
    setpoints, steps = {"heading": 0.0, "speed": 0.0}, round(30 / boat[1].period)
    true = piloted(
        Controller(*boat), FLEET["boat"], setpoints, lambda time: Sticks(0.5, turn=-0.5 * (time < 15)), 30, 32
    )
    top = boat[0].statistics.high[boat[0].state_names.index("speed")]
    assert true["speed"][steps - 1] == pytest.approx(top / 2, rel=0.1) and setpoints["speed"] == 0
    assert (heading := np.unwrap(true["heading"]))[steps] < -0.5 and heading.min() > heading[steps] - 0.05
