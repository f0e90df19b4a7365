"""`controller.adapt`: vehicles that have changed are held, and those that have not come to no harm."""

import re
from dataclasses import replace

import casadi
import numpy as np
import pytest
from support import ROOT, shipped_model, vehicle_of, with_settings

from bls_koopman_ros import Controller, InputError, KoopmanModel
from bls_koopman_ros.arrays import wrap
from bls_koopman_ros.control.estimation.adaptation.actuators import Actuators
from bls_koopman_ros.control.estimation.adaptation.swell import Swell, find_waves
from bls_koopman_ros.simulation import rov
from bls_koopman_ros.simulation.flight import fly, schedule
from bls_koopman_ros.simulation.presets import PRESETS
from bls_koopman_ros.simulation.rigid_body import body_to_earth
from bls_koopman_ros.vehicle import Vehicle

RELEASED = ROOT / "test" / "promises" / "format1"
MISSIONS = {
    "dsrv_paper": (15, schedule((0, {"depth": 10.0}))),
    "dsrv": (100, schedule((0, {"depth": 35.0}), (45, {"depth": 31.0}))),
    "auv": (
        80,
        schedule((0, {"depth": 45.0, "heading": 1.0, "speed": 1.5}), (35, {"depth": 42.0, "heading": 0.0})),
    ),
    "rov": (
        60,
        schedule(
            (0, {"north": 2.0, "east": -1.0, "depth": 22.0, "heading": 1.5}),
            (30, {"north": 0.0, "east": 1.0, "depth": 20.5, "heading": 0.0}),
        ),
    ),
}
TOLERANCES = {"dsrv": (0.1, 1), "auv": (0.1, 1), "rov": (0.05, 2)}  # m, degrees


def adapting(name, adapt=True):
    preset = PRESETS[name]
    return Controller(shipped_model(name), with_settings(preset.vehicle(), adapt=adapt))


def flown(name, controller, gains=None, spoil=lambda time, measured: None, plant=None, **conditions):
    """Fly a mission, with some inputs' effects changed. `spoil` may change the samples, and give arguments of step."""
    simulator = replace(PRESETS[name], plant=plant or PRESETS[name].plant).simulator(**conditions)

    def pilot(measured, wanted):
        inputs = controller.step(measured, wanted, **spoil(simulator.time, measured) or {}).inputs
        return {key: value * (gains or {}).get(key, 1) for key, value in inputs.items()}

    return fly(simulator, pilot, *MISSIONS[name])


def miss(name, flight):
    """Return the worst true error near the end, in tolerances."""
    metres, degrees = TOLERANCES[name]
    late = flight.times > flight.times[-1] - (6 if name == "rov" else 15)
    return max(
        np.degrees(np.abs(wrap(error))).max() / degrees if state == "heading" else np.abs(error).max() / metres
        for state in flight.reference.keys() - {"speed"}
        for error in [flight.error(state)[late]]
    )


def figure(pattern, controller):
    return float(re.search(pattern, "\n".join(controller.changes()))[1])


def swell(time, measured):
    measured["depth"] += 0.25 * np.sin(2 * np.pi * time / 7) + 0.1 * np.sin(2 * np.pi * time / 4.3 + 1)


@pytest.mark.unhealthy
@pytest.mark.parametrize(("name", "delay"), [("auv", 0.8), ("rov", 0.3)])
@pytest.mark.slow
def test_later_commands_are_found_and_flown(name, delay):
    controller = adapting(name)
    assert miss(name, flown(name, controller, command_delay=delay)) < 1
    assert figure(r"commands act (\S+) s later", controller) == pytest.approx(delay, abs=0.11)
    assert miss(name, flown(name, adapting(name, False), command_delay=delay)) > 1


@pytest.mark.unhealthy
@pytest.mark.slow
def test_a_weak_rudder_is_said_in_words_until_a_reset():
    controller = adapting("auv")
    assert miss("auv", flown("auv", controller, {"rudder": 0.4})) < 1
    assert figure(r"^rudder: (\S+) of its trained effect$", controller) == pytest.approx(0.4, abs=0.11)
    controller.reset()
    assert controller.changes() == []


@pytest.mark.parametrize(
    ("shown", "gain"), [((1, 0, 0), 1), ((0.4, 0, 0), 0.4), ((0.4, 0.4, 0.4), 0.4), ((2, 2, 2), 2)]
)
def test_effects_that_the_model_imagines_do_not_make_an_input_weak(shown, gain):
    actuators, rng = Actuators(3, np.zeros((1, 1)), 2), np.random.default_rng(0)
    for step in range(1, 601):
        parts = np.full((3, 1), 10 * rng.normal())
        actuators.add(parts, parts[:, 0] * shown + rng.normal(size=3), np.ones(3), slice(None))
        if not step % 5:
            actuators.decide()
    assert actuators.gains == pytest.approx([gain], abs=0.05)


@pytest.mark.unhealthy
def test_a_gain_beyond_reason_is_bounded():
    controller = adapting("dsrv")
    assert miss("dsrv", flown("dsrv", controller, {"stern_plane": 3.5}, fin_limit=1.5, fin_rate=0)) < 1
    assert controller.changes() == ["stern_plane: 3.0 of its trained effect"]


@pytest.mark.unhealthy
@pytest.mark.slow
def test_a_released_model_does_not_chase_a_swell():
    model, vehicle = KoopmanModel.load(RELEASED / "dsrv.npz"), Vehicle.load(RELEASED / "dsrv.yaml")
    controller = Controller(model, with_settings(vehicle, adapt=True))
    assert miss("dsrv", flown("dsrv", controller, spoil=swell)) < 1
    assert figure(r"depth: a swell of (\S+) m every (6.[7-9]|7.[0-3]) s", controller) == pytest.approx(0.25, abs=0.05)
    assert miss("dsrv", flown("dsrv", Controller(model, vehicle), spoil=swell)) > 2


def test_noise_and_the_loops_own_swing_are_no_swell():
    noise = np.diff(np.random.default_rng(0).normal(0, 0.02, 601))
    wave = np.diff(0.3 * np.sin(0.1 * np.arange(601)))
    (found,) = find_waves(noise + wave, noise + wave, 0.02)
    assert (found.turn, found.height) == pytest.approx((0.1, 0.3), rel=0.05)
    assert not find_waves(noise, noise, 0.02) and not find_waves(noise + 0.3 * wave, noise + wave, 0.02)


@pytest.mark.parametrize("swings_on", [False, True])
def test_a_wave_that_the_vehicle_follows_though_it_is_ignored_is_the_loops_own(swings_on):
    watch, noise = Swell(0.02, 1), np.diff(np.random.default_rng(0).normal(0, 0.02, 1501))
    taken = False
    for step, (change, error) in enumerate(zip(np.diff(0.5 * np.sin(0.05 * np.arange(1501))), noise, strict=True)):
        watch.add(change + error, change + error + 0.7 * change * (swings_on or not taken))
        if not step % 20:
            watch.look()
            taken |= any(watch.waves)
    assert taken and any(watch.waves) != swings_on and watch.own_swing == pytest.approx(0.35 * swings_on, abs=0.05)


def tethered(state, inputs, current, trim):
    pull = body_to_earth(state).T @ casadi.DM([15, -10, -5]) / casadi.DM((rov.RIGID + rov.ADDED)[:3])
    return rov.ROV.derivative(state, inputs, current, trim) + casadi.vertcat(np.zeros(6), pull, np.zeros(3))


@pytest.mark.unhealthy
@pytest.mark.parametrize("fault", ["horizontal thruster", "vertical thruster", "payload", "tether"])
@pytest.mark.slow
def test_the_rov_holds_its_targets(fault):
    lost = {"horizontal thruster": rov.ROV.inputs[0], "vertical thruster": rov.ROV.inputs[5]}.get(fault)
    changes = {"payload": {"trim": 0.1}, "tether": {"plant": replace(rov.ROV, derivative=tethered)}}
    controller = adapting("rov")
    assert miss("rov", flown("rov", controller, **changes.get(fault, {"gains": {lost: 0}}))) < 1
    assert not lost or figure(rf"{lost}: (\S+) of", controller) < 0.25


@pytest.mark.parametrize("name", MISSIONS)
@pytest.mark.slow
def test_an_unchanged_vehicle_flies_as_well(name):
    controller = adapting(name)
    fixed, adapted = flown(name, adapting(name, False)), flown(name, controller)
    for state in fixed.reference:
        assert np.abs(adapted.error(state)).mean() < 1.05 * np.abs(fixed.error(state)).mean()
    assert controller.changes() == []


@pytest.mark.slow
def test_holding_still_teaches_nothing():
    controller, found = adapting("dsrv"), set()

    def pilot(measured, wanted):
        found.update(controller.changes())
        return controller.step(measured, wanted).inputs

    flight = fly(PRESETS["dsrv"].simulator(current_down=0.1), pilot, 900, lambda time: {"depth": 30.0})
    errors = np.abs(flight.error("depth")).reshape(6, -1)[:, 1000:]
    assert not found and errors.max() < 0.05 and errors[-1].mean() < 1.3 * errors[0].mean()


@pytest.mark.unhealthy
@pytest.mark.parametrize("state", ["depth", "pitch", "pitch_rate", "yaw_rate"])
@pytest.mark.parametrize("start", [3, 34])
@pytest.mark.slow
def test_a_frozen_sensor_teaches_nothing(state, start):
    controller, stuck, found = adapting("auv"), {}, []

    def spoil(time, measured):
        if start < time < start + 12:
            measured[state] = stuck.setdefault(state, measured[state])
        elif stuck:
            found.extend(controller.changes())

    flown("auv", controller, spoil=spoil)
    assert not found


@pytest.mark.unhealthy
@pytest.mark.parametrize("applied", [{}, {"stern_plane": 0.0}, None], ids=["unknown", "known", "disarmed"])
@pytest.mark.slow
def test_commands_that_were_not_applied_teach_nothing(applied):
    controller = adapting("dsrv")
    flown("dsrv", controller, {"stern_plane": 0}, lambda time, measured: {"applied": applied})
    assert controller.changes() == []


@pytest.mark.unhealthy
@pytest.mark.parametrize("name", ["dsrv_paper", "dsrv", "auv"])
@pytest.mark.slow
def test_a_reversed_fin_still_raises_its_alarm(name):
    controller = adapting(name)
    controller.configure(with_settings(controller.vehicle, stop_on=("model_mismatch",)))
    flown(name, controller, {"stern_plane": -1})
    assert "stern_plane were reversed" in controller.step({}).status


def test_it_needs_the_observer():
    with pytest.raises(InputError, match=r"controller.adapt: this needs the observer"):
        vehicle_of(controller={"track": {"depth": 1}, "adapt": True, "observer": False})
