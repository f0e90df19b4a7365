"""A change of settings in flight keeps the alarms' evidence, the last plan and the estimate."""

import numpy as np
import pytest
from support import with_settings, with_signal

from bls_koopman_ros import Controller, InputError
from bls_koopman_ros.simulation.flight import fly
from bls_koopman_ros.simulation.presets import PRESETS

LEVEL = {"heave_rate": 0.0, "pitch_rate": 0.0, "distance": 0.0, "depth": 30.0, "pitch": 0.0}
CHANGES = {
    "nothing": lambda vehicle, turn: vehicle,
    "weight": lambda vehicle, turn: with_settings(vehicle, track={"depth": 1 + 0.1 * turn}),
    "horizon": lambda vehicle, turn: with_settings(vehicle, horizon=40 + turn % 2 * 7),
    "noise": lambda vehicle, turn: with_signal(vehicle, "depth", noise=0.02 + 0.001 * turn),
    "adapt": lambda vehicle, turn: with_settings(vehicle, adapt=bool(turn % 2)),
}


def dive(controller, change=None, seconds=15, goal=45.0, fin=lambda value: value, spoil=None, **conditions):
    """Fly the DSRV, with a change of its vehicle file each second."""
    commands, vehicle = [], controller.vehicle

    def pilot(measured, reference):
        if change and len(commands) % 10 == 9:
            controller.configure(change(vehicle, len(commands) // 10))
        commands.append(controller.step(spoil(measured) if spoil else measured, reference))
        return {"stern_plane": fin(commands[-1].inputs["stern_plane"])}

    return fly(PRESETS["dsrv"].simulator(**conditions), pilot, seconds, lambda time: {"depth": goal}), commands


def first(commands, words):
    return next(step for step, one in enumerate(commands) if words in " ".join([str(one.mode), *one.warnings]))


@pytest.mark.parametrize("change", CHANGES)
def test_a_reversed_fin_stops_control_as_soon_while_settings_change(dsrv, change):
    vehicle = with_settings(dsrv[1], stop_on=("model_mismatch",))
    plain, changed = (
        first(dive(Controller(dsrv[0], vehicle), each, 8, fin=np.negative)[1], "stopped")
        for each in (None, CHANGES[change])
    )
    assert abs(changed - plain) <= 5


@pytest.mark.unhealthy
@pytest.mark.slow
@pytest.mark.parametrize(
    ("alarm", "fault"), [("oscillation", {"command_delay": 2.0}), ("saturation", {"fin": lambda value: 0.0})]
)
def test_the_loops_alarms_come_as_soon_while_settings_change(dsrv, alarm, fault):
    plain, changed = (
        first(dive(Controller(*dsrv), each, 120, 33.0, **fault)[1], alarm) for each in (None, CHANGES["nothing"])
    )
    assert abs(changed - plain) <= 5


@pytest.mark.parametrize("change", ["nothing", "noise", "adapt"])
def test_a_frozen_gauge_is_found_and_stays_found_while_settings_change(dsrv, change):
    commands = dive(Controller(*dsrv), CHANGES[change], spoil=lambda measured: {**measured, "depth": 30.0})[1]
    assert all("sensor_fault" in " ".join(one.warnings) for one in commands[-30:])


@pytest.mark.parametrize("dither", [0.0, 0.1])
def test_an_unchanged_vehicle_changes_no_command(dsrv, dither):
    vehicle = with_settings(dsrv[1], dither=dither)
    plain, changed = (dive(Controller(dsrv[0], vehicle), each)[0] for each in (None, CHANGES["nothing"]))
    np.testing.assert_allclose(changed.inputs["stern_plane"], plain.inputs["stern_plane"], atol=5e-3)


@pytest.mark.parametrize("change", ["noise", "adapt"])
def test_a_new_estimator_keeps_the_current_that_the_old_one_found(dsrv, change):
    flight, _ = dive(Controller(*dsrv), CHANGES[change], 40, 30.0, current_down=0.15)
    assert np.abs(flight.error("depth")[-100:]).max() < 0.03


def test_the_last_plan_is_flown_after_a_change_of_horizon(dsrv):
    controllers = [Controller(*dsrv) for _ in range(2)]
    for controller in controllers * 4:
        controller.step(LEVEL, {"depth": 40.0})
    controllers[1].configure(with_settings(dsrv[1], horizon=20))
    plain, changed = (controller.step({}, {"depth": 40.0}) for controller in controllers)
    assert str(changed.mode) == "fallback" and changed.inputs == plain.inputs


def test_the_estimator_sees_the_new_vehicle_file(dsrv):
    controller, without_rate = Controller(*dsrv), {**LEVEL, "heave_rate": np.nan}
    assert controller.step(LEVEL).ok and not controller.step(without_rate).ok
    controller.configure(with_signal(dsrv[1], "heave_rate", optional=True))
    assert controller.step(without_rate).ok


def test_another_vehicle_is_refused_and_nothing_changes(dsrv, auv):
    controller = Controller(*dsrv)
    with pytest.raises(InputError, match="was trained with states"):
        controller.configure(auv[1])
    assert controller.vehicle is dsrv[1] and controller.step(LEVEL).ok
