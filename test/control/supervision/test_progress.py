"""The alarms for a loop that swings, or that pushes and gets nowhere."""

import numpy as np
import pytest
from support import with_settings, with_signal

from bls_koopman_ros import Controller
from bls_koopman_ros.simulation.flight import fly
from bls_koopman_ros.simulation.presets import PRESETS


def commands(model, vehicle, depth, seconds, **conditions):
    controller, given = Controller(model, vehicle), []

    def pilot(measured, reference):
        given.append(controller.step(measured, reference))
        return given[-1].inputs

    fly(PRESETS["dsrv"].simulator(**conditions), pilot, seconds, lambda time: {"depth": depth(time)})
    return given


@pytest.mark.parametrize(
    ("alarm", "conditions"), [("oscillation", {"command_delay": 1.2}), ("saturation", {"current_down": 4.5})]
)
@pytest.mark.unhealthy
def test_a_failing_loop_raises_its_alarm_and_stop_on_stops_it(dsrv, alarm, conditions):
    vehicle = with_settings(with_signal(dsrv[1], "pitch", min=-2, max=2), stop_on=(alarm,))
    last = commands(dsrv[0], vehicle, lambda time: 33.0, 90, **conditions)[-1]
    assert str(last.mode) == "stopped" and last.status.startswith(alarm) and last.inputs == {"stern_plane": 0}


@pytest.mark.parametrize(
    "depth",
    [lambda time: 400.0, lambda time: 30 + 2 * np.sin(0.8 * time), lambda time: 30.0 + 3 * (time // 6 % 2)],
    ids=["a long dive", "a wave", "quick steps"],
)
@pytest.mark.slow
def test_hard_work_raises_none(dsrv, depth):
    warnings = {text for command in commands(*dsrv, depth, 90, current_down=0.2) for text in command.warnings}
    assert not [text for text in warnings if text.startswith(("oscillation", "saturation"))]
