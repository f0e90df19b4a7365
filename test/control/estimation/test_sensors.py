"""Sensors that freeze, spike, fall silent or tell the wrong time, and sound ones that only look so."""

import numpy as np
import pytest
from support import with_settings, with_signal

from bls_koopman_ros import Controller
from bls_koopman_ros.arrays import wrap
from bls_koopman_ros.control.estimation.gauge import Gauge
from bls_koopman_ros.simulation.flight import fly, schedule
from bls_koopman_ros.simulation.presets import PRESETS

QUIET = dict.fromkeys(["position_noise", "angle_noise", "velocity_noise", "rate_noise"], 0)
STEP = schedule((0, {"depth": 30.0}), (20, {"depth": 40.0}))
TURN = schedule((0, {"depth": 40.0, "heading": 0.0, "speed": 1.5}), (15, {"depth": 45.0, "heading": 2.0, "speed": 2.0}))
VELOCITIES = ("speed", "sway_rate", "heave_rate")


def flown(name, controller, spoil, seconds, reference, **conditions):
    """Fly with `spoil(time, measured)` between the sensors and the controller. It may return arguments of step."""
    simulator, commands = PRESETS[name].simulator(**conditions), []

    def pilot(measured, wanted):
        arguments = spoil(round(simulator.time, 6), measured) or {}
        commands.append(controller.step(measured, wanted, **arguments))
        return commands[-1].inputs

    return fly(simulator, pilot, seconds, reference), commands


def frozen(names, start, end=np.inf, at=None):
    stuck = {}

    def spoil(time, measured):
        if start <= time < end:
            measured.update({name: stuck.setdefault(name, measured[name] if at is None else at) for name in names})

    return spoil


def first_warned(flight, commands, words):
    return next(time for time, one in zip(flight.times, commands, strict=True) if words in " ".join(one.warnings))


@pytest.mark.parametrize(
    ("start", "at", "conditions", "soon"),
    [
        (19, None, {}, 24),
        (25, None, {}, 26),
        (25, 0.0, {}, 26),
        (0, None, {}, 30),
        (25, None, QUIET, 27),
        (19, None, QUIET, 30),
    ],
)
def test_a_frozen_depth_gauge_is_named_and_lost_until_it_returns(dsrv, start, at, conditions, soon):
    flight, commands = flown("dsrv", Controller(*dsrv), frozen(["depth"], start, 60, at), 90, STEP, **conditions)
    assert first_warned(flight, commands, "sensor_fault: depth is frozen") <= soon
    assert np.abs(flight.error("depth")).max() < 10.2
    assert str(commands[599].mode) == "neutral" and commands[599].inputs == {"stern_plane": 0}
    assert all(one.ok and not one.warnings for one in commands[600:])
    assert abs(flight.error("depth")[-1]) < 0.05 and flight.true["depth"].max() < 40.5


def test_a_gauge_that_freezes_while_holding_does_not_wind_the_vehicle_away(dsrv):
    flight, commands = flown("dsrv", Controller(*dsrv), frozen(["depth"], 15), 100, schedule((0, {"depth": 30.0})))
    assert not commands[-1].ok and np.abs(flight.error("depth")).max() < 1.5


@pytest.mark.parametrize(
    "names", [["depth"], ["heading"], ["pitch"], ["speed"], ["yaw_rate"], PRESETS["auv"].plant.states]
)
def test_any_frozen_signal_of_the_auv_is_named_and_can_stop_control(auv, names):
    controller = Controller(auv[0], with_settings(auv[1], stop_on=("sensor_fault",)))
    _, commands = flown("auv", controller, frozen(names, 14, 21), 22, TURN)
    assert str(commands[-1].mode) == "stopped"
    assert any(f"sensor_fault: {name} is frozen" in commands[-1].status for name in names)


def test_the_papers_controller_notices_a_frozen_gauge(paper):
    flight, commands = flown("dsrv_paper", Controller(*paper), frozen(["depth"], 2), 8, schedule((0, {"depth": 10.0})))
    assert first_warned(flight, commands, "depth is frozen") < 3 and flight.true["depth"].max() < 10


def test_flight_goes_on_past_a_frozen_signal_that_is_optional_or_does_not_matter(dsrv):
    controller = Controller(dsrv[0], with_signal(dsrv[1], "heave_rate", optional=True))
    flight, commands = flown("dsrv", controller, frozen(["distance", "heave_rate"], 10), 50, STEP)
    assert all(one.ok for one in commands) and len(commands[-1].warnings) == 2
    assert abs(flight.error("depth")[-1]) < 0.05


def coarse(**steps):
    return lambda time, measured: measured.update({name: q * round(measured[name] / q) for name, q in steps.items()})


def slow(name, every, told):
    last = {}

    def spoil(time, measured):
        if round(time * 10) % every == 0:
            last[name] = measured[name]
        elif told:
            measured.update(last)
            return {"held": [name]}
        measured.update(last)

    return spoil


@pytest.mark.parametrize("conditions", [QUIET, {"current_down": 0.15}], ids=["quiet", "noisy"])
@pytest.mark.parametrize(
    "spoil",
    [
        coarse(),
        coarse(depth=0.1),
        pytest.param(coarse(depth=1.0, pitch=0.017), marks=pytest.mark.unhealthy),  # it truly hunts between steps
        slow("depth", 10, False),
        slow("depth", 20, True),
    ],
    ids=["sound", "coarse", "very coarse", "repeated", "held"],
)
@pytest.mark.slow
def test_a_coarse_slow_or_noise_free_gauge_raises_no_alarm(dsrv, spoil, conditions):
    flight, commands = flown("dsrv", Controller(*dsrv), spoil, 120, STEP, **conditions)
    assert np.abs(flight.error("depth")[-400:]).max() < 0.8
    assert all(one.ok and "sensor_fault" not in " ".join(one.warnings) for one in commands)


@pytest.mark.parametrize(
    ("values", "short"),
    [
        ([1.5, 1.3, 1.1, 0.9, 0.7, 0.55, 0.4, 0.28, 0.17, 0.1, 0.09], False),
        ([1.5, 1.48, 1.45, 1.41, 1.36, 1.31, 1.27, 1.24, 1.22, 1.2, 1.18], False),
        ([0.01, 0.02, 0.2, 0.4, 0.61, 0.8, 1.02, 1.2, 1.41, 1.6, 1.83], True),
        (np.sqrt(np.arange(11.0)), True),
    ],
    ids=["eases to rest", "never one step", "coarse at speed", "fine"],
)
def test_a_coarse_gauge_that_eases_to_rest_has_not_stopped_short(values, short):
    gauge = Gauge(0, 1.0)
    for change in np.abs(np.diff(values)):
        gauge.note(change, False)
    assert gauge.stopped_short(1e-3) == short


def test_a_noise_free_auv_that_never_turns_raises_no_alarm(auv):
    reference = schedule((0, {"speed": 1.5}), (20, {"depth": 46.0, "speed": 2.2}))
    _, commands = flown("auv", Controller(*auv), coarse(heading=0.017, speed=0.05), 70, reference, **QUIET)
    assert all(one.ok and not one.warnings for one in commands)


@pytest.mark.parametrize(
    ("name", "size", "share"), [("depth", 2, 0.01), ("depth", 0.5, 0.01), ("depth", 50, 0.05), ("pitch", 1.4, 0.01)]
)
@pytest.mark.slow
def test_wild_samples_do_not_disturb_the_hold(dsrv, name, size, share):
    rng = np.random.default_rng(3)

    def spoil(time, measured):
        measured[name] += size * rng.choice([-1, 1]) * (rng.random() < share and time > 2)

    controller = Controller(dsrv[0], with_settings(dsrv[1], stop_on=("outside_data", "model_mismatch", "sensor_fault")))
    flight, commands = flown("dsrv", controller, spoil, 150, schedule((0, {"depth": 30.0})), current_down=0.15)
    assert np.abs(flight.error("depth")[300:]).max() < 0.03 and all(one.ok for one in commands)
    assert controller.estimator.sensors.wild_samples >= 8


def test_a_wild_sample_does_not_reach_the_papers_controller(paper):
    def spoil(time, measured):
        measured["depth"] += 2 * (time == 0.53)

    hold = schedule((0, {"depth": 0.3}))
    clean, spiked = (flown("dsrv_paper", Controller(*paper), one, 1, hold)[0] for one in (coarse(), spoil))
    np.testing.assert_allclose(spiked.inputs["stern_plane"], clean.inputs["stern_plane"], atol=1e-3)


def test_a_true_jump_is_accepted_after_a_few_samples(dsrv):
    def spoil(time, measured):
        measured["depth"] += 2 * (time >= 20)

    flight, _ = flown("dsrv", Controller(*dsrv), spoil, 45, schedule((0, {"depth": 30.0})))
    assert flight.inputs["stern_plane"][205] < -0.1
    assert flight.true["depth"].min() > 27.8 and flight.true["depth"][-1] == pytest.approx(28, abs=0.03)


def optional(vehicle, names):
    for name in names:
        vehicle = with_signal(vehicle, name, optional=True)
    return vehicle


@pytest.mark.parametrize(("start", "value"), [(10, np.nan), (0, None)])
def test_the_auv_flies_on_without_its_velocity_log(auv, start, value):
    def spoil(time, measured):
        for name in VELOCITIES if start <= time < 60 else ():
            measured.pop(name) if value is None else measured.update({name: value})

    flight, commands = flown("auv", Controller(auv[0], optional(auv[1], VELOCITIES)), spoil, 70, TURN)
    assert all(one.ok for one in commands) and not commands[-1].warnings
    assert commands[500].warnings == [f"{name} is lost; flying on its estimate" for name in VELOCITIES]
    assert np.abs(flight.error("depth")[500:]).max() < 0.2 and np.abs(wrap(flight.error("heading")[500:])).max() < 0.035


def test_an_optional_position_needs_a_first_fix(dsrv):
    controller = Controller(dsrv[0], optional(dsrv[1], ["depth"]))
    level = {"heave_rate": 0.0, "pitch_rate": 0.0, "distance": 0.0, "pitch": 0.0}
    assert [controller.step(state).ok for state in (level, {**level, "depth": 7.0}, level)] == [False, True, True]
    assert controller.targets.setpoints == {"depth": 7.0}


@pytest.mark.parametrize("lasting", [False, True])
@pytest.mark.parametrize("error", [3600, 0.45, 0.1, -3600])
def test_a_wrong_time_changes_no_command_and_a_lasting_one_is_told(dsrv, error, lasting):
    def run(shift):
        def spoil(time, measured):
            return {"time": 5000 + time + shift * (time >= 6 if lasting else time == 6)}

        return flown("dsrv", Controller(*dsrv), spoil, 9, lambda time: {}, current_down=0.3)

    (clean, _), (flight, commands) = run(0), run(error)
    np.testing.assert_allclose(flight.inputs["stern_plane"], clean.inputs["stern_plane"], atol=1e-9)
    told = [warning for one in commands for warning in one.warnings]
    assert told == [f"the states' clock stepped by {error:+.4g} s"] * (lasting and abs(error) > 1)


def test_a_small_lasting_step_back_costs_one_state(dsrv):
    def spoil(time, measured):
        return {"time": 5000 + time - 0.4 * (time >= 3)}

    _, commands = flown("dsrv", Controller(*dsrv), spoil, 5, STEP)
    assert sum(not one.ok for one in commands) == 1 and "stepped by -0.4 s" in commands[31].warnings[0]
