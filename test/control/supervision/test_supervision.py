"""Whatever comes in, the command is safe."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import with_settings, with_signal

from bls_koopman_ros import Controller, InputError
from bls_koopman_ros.control.excitation import Exciter
from bls_koopman_ros.simulation.flight import excite, fly
from bls_koopman_ros.simulation.presets import PRESETS

LEVEL = {"heave_rate": 0.0, "pitch_rate": 0.0, "distance": 0.0, "depth": 30.0, "pitch": 0.0}
DIVE = {"depth": 40.0}
anything = st.one_of(st.floats(-2, 2), st.floats(-1e9, 1e9), st.floats(), st.sampled_from([None, "x", 10**400, []]))
references = st.one_of(anything, st.lists(st.floats(), max_size=4))
steps = st.tuples(st.dictionaries(st.integers(0, 9), anything, max_size=3), references, st.none() | st.floats())


@pytest.fixture(scope="module", params=["paper", "dsrv", "auv"])
def any_controller(request):
    model, vehicle = request.getfixturevalue(request.param)
    return Controller(model, with_settings(vehicle, dither=0.1 * (request.param == "dsrv")))


@pytest.mark.filterwarnings("error")
@given(st.lists(steps, max_size=12))
def test_every_command_is_within_its_limits_and_good_states_recover(any_controller, sequence):
    controller, vehicle = any_controller, any_controller.vehicle
    controller.reset()
    names, last = controller.model.state_names, {signal.name: signal.rest for signal in vehicle.inputs}
    good = dict(zip(names, controller.model.statistics.mean.tolist(), strict=False))
    for faults, depth, time in [*sequence, ({}, 30.0, None)]:
        measured = {**good, **{names[index % len(names)]: value for index, value in faults.items()}}
        command = controller.step(measured, {"depth": depth}, time=time)
        for signal in vehicle.inputs:
            assert signal.min <= command.inputs[signal.name] <= signal.max
            assert abs(command.inputs[signal.name] - last[signal.name]) <= signal.max_rate * vehicle.period * (
                1 + 1e-12
            )
        last = command.inputs
    assert command.ok


def diving(dsrv, **settings):
    controller = Controller(dsrv[0], with_settings(dsrv[1], **settings))
    for step in range(4):
        assert controller.step(LEVEL, DIVE, time=100 + 0.1 * step).ok
    return controller


def test_bad_states_get_the_last_plan_then_neutral_then_control_again(dsrv):
    controller = diving(dsrv)
    commands = [controller.step({**LEVEL, "depth": np.nan}, DIVE) for _ in range(15)]
    assert [str(one.mode) for one in commands] == ["fallback"] * 4 + ["neutral"] * 11
    assert commands[0].inputs["stern_plane"] > 0.2 and commands[-1].inputs == {"stern_plane": 0}
    assert not any(one.ok for one in commands) and "depth is nan" in commands[0].status
    assert controller.step(LEVEL, DIVE).inputs["stern_plane"] == pytest.approx(0.05235, abs=1e-4)


def test_late_solves_get_the_rest_of_the_plan_then_neutral(dsrv):
    controller = diving(dsrv)
    solver, horizon = controller.planner.program.solver, controller.tuning.horizon
    plan = controller.planner.program.knots.blend(np.arange(horizon)) @ controller.planner.optimiser.inputs()
    solver.deadline = 1e-12
    commands = [controller.step(LEVEL, DIVE) for _ in range(horizon + 10)]
    assert "time limit" in commands[0].status
    np.testing.assert_allclose([one.inputs["stern_plane"] for one in commands[: horizon - 1]], plan[1:, 0], atol=2e-3)
    assert str(commands[horizon].mode) == "neutral" and commands[-1].inputs == {"stern_plane": 0}
    solver.deadline = None
    assert controller.step(LEVEL, DIVE).ok


def test_old_states_are_rejected_and_time_going_back_starts_afresh(dsrv):
    controller = diving(dsrv)
    assert not controller.step(LEVEL, DIVE, time=100.2).ok
    assert controller.step({**LEVEL, "depth": 12.0}, time=0.5).ok
    assert controller.targets.setpoints == {"depth": 12.0}


def test_a_bad_setpoint_leaves_the_last_one(dsrv):
    controller = diving(dsrv)
    command = controller.step(LEVEL, {"depth": np.inf})
    assert controller.targets.setpoints == DIVE and "refused" in command.warnings[0]
    with pytest.raises(InputError, match="Did you mean 'depth'"):
        controller.step(LEVEL, {"dept": 3.0})


def test_a_state_far_from_the_data_warns_or_stops(dsrv):
    tumbling = {**LEVEL, "pitch": 1.4}
    command = diving(dsrv).step(tumbling, DIVE)
    assert command.ok and "pitch = 1.4 is far outside" in command.warnings[0]
    controller = diving(dsrv, stop_on=("outside_data",))
    commands = [controller.step(state, DIVE) for state in [tumbling] + [LEVEL] * 10]
    assert str(commands[-1].mode) == "stopped" and commands[-1].inputs == {"stern_plane": 0}
    controller.reset()
    assert controller.step(LEVEL, DIVE).ok


@pytest.mark.parametrize(("fixture", "name"), [("paper", "dsrv_paper"), ("dsrv", "dsrv"), ("auv", "auv")])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_reversed_fin_stops_control_and_a_sound_one_does_not(request, fixture, name, sign):
    model, vehicle = request.getfixturevalue(fixture)
    controller, modes = Controller(model, with_settings(vehicle, stop_on=("model_mismatch",))), []

    def pilot(measured, reference):
        command = controller.step(measured, reference)
        modes.append(command)
        return {**command.inputs, "stern_plane": sign * command.inputs["stern_plane"]}

    fly(PRESETS[name].simulator(current_down=0.1), pilot, 15, lambda time: {**PRESETS[name].goal, "depth": 45.0})
    assert modes[-1].ok if sign > 0 else "stern_plane were reversed" in modes[-1].status


def test_tighter_limits_hold_at_once(dsrv):
    controller = diving(dsrv)
    controller.configure(with_signal(controller.vehicle, "stern_plane", max=0.02))
    command = controller.step(LEVEL, DIVE)
    assert command.ok and command.inputs["stern_plane"] <= 0.02 and "stern_plane limit" in controller.active_limits()


def test_dither_excites_the_fin_and_keeps_the_depth(dsrv):
    spreads = []
    for dither in (0.0, 0.2):
        controller = Controller(dsrv[0], with_settings(dsrv[1], dither=dither))
        flight = fly(
            PRESETS["dsrv"].simulator(),
            lambda *given, c=controller: c.step(*given).inputs,
            60,
            lambda time: {"depth": 30.0},
        )
        spreads.append(flight.inputs["stern_plane"].std())
    assert spreads[1] > 3 * spreads[0] and np.abs(flight.error("depth")).max() < 0.5


def test_excitation_is_seeded_keeps_its_limits_and_backs_off(auv):
    vehicle = auv[1]
    first, again, other = (excite(PRESETS["auv"].simulator(), Exciter(vehicle, seed), 60) for seed in (1, 1, 2))
    for signal in vehicle.inputs:
        values = first.inputs[signal.name]
        assert np.array_equal(values, again.inputs[signal.name]) and not np.array_equal(
            values, other.inputs[signal.name]
        )
        assert signal.min <= values.min() < values.max() <= signal.max
        assert np.abs(np.diff(values)).max() <= 0.1 * signal.max_rate + 1e-9
    level = {name: values[0] for name, values in first.measured.items()}
    for unsafe in (None, {**level, "pitch": 0.5}):
        exciter = Exciter(vehicle)
        commands = [exciter.step(state) for state in [level] * 20 + [unsafe] * 30]
        assert commands[19] != commands[-1] == {"rudder": 0, "stern_plane": 0, "propeller": 800}
