"""Logs from moving water, and from autopilots whose loops are faster than their logs."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support import SHARED, linear_run, needs_shared, vehicle_of, with_signal

from bls_koopman_ros import Controller, KoopmanModel
from bls_koopman_ros.ardupilot.mixers import FRAMES as MIXERS
from bls_koopman_ros.arrays import rms, wrap
from bls_koopman_ros.cli.main import main
from bls_koopman_ros.control.effects import near_the_log
from bls_koopman_ros.flight.desk.gamepad import Sticks
from bls_koopman_ros.flight.desk.sticks import Helm
from bls_koopman_ros.learning.data.episodes import Episode
from bls_koopman_ros.learning.train import train
from bls_koopman_ros.learning.verify.notes import flight_notes
from bls_koopman_ros.learning.verify.readiness import judge
from bls_koopman_ros.simulation.conditions import HARBOUR, REAL_THRUSTERS
from bls_koopman_ros.simulation.flight import fly, piloted_by, schedule
from bls_koopman_ros.simulation.missions import record
from bls_koopman_ros.simulation.simulator import Simulator
from bls_koopman_ros.studies.firmware.crafts import FRAMES
from bls_koopman_ros.studies.firmware.physics import DEAD_BAND, REACH
from bls_koopman_ros.studies.fleet import FLEET
from bls_koopman_ros.vehicle import Vehicle


def learned(name, folder):
    """Return the controller of a log and its unedited draft, and the trainer's verdict."""
    log, files = str(SHARED / "water" / name), ["--vehicle", str(folder / "v.yaml"), "--output", str(folder / "m.npz")]
    assert main(["inspect", log, "--draft", files[1]]) == 0 and main(["train", log, *files]) == 0
    controller = Controller.load(folder / "m.npz", folder / "v.yaml")
    return controller, controller.model.provenance["verdict"]["ready"]


def against_itself(controller, moves, steps):
    """Fly some moves from the recording's mean, on the model's own predictions. Return the moves and the commands."""
    model = controller.model
    states, commands = [model.statistics.mean[: len(model.state_names)]], []
    start = dict(zip(model.state_names, states[0], strict=True))
    for _ in range(steps):
        measured = dict(zip(model.state_names, states[-1], strict=True))
        commands.append(controller.step(measured, {name: start[name] + moves[name] for name in moves}).inputs)
        states.append(model.predict(states[-30:], [list(each.values()) for each in commands[-30:]])[0])
    moved = dict(zip(model.state_names, states[-1] - states[0], strict=True))
    return moved, {name: np.array([each[name] for each in commands]) for name in commands[0]}


def dive_and_turn(controller, frame, mixer, gains=None, payload=0.0, asking=None):
    """Fly in the harbour, with some inputs' effects scaled, or a payload's pitch. Return the commands too.

    `asking` gives each step's reference in place of the dive's, from the time and the states.
    """
    craft, commands = FRAMES[frame], []
    conditions = replace(craft.conditions(3), period=0.1, command_delay=0.02)
    simulator, count = Simulator(craft.hull.plant, conditions, 4.0 * (np.arange(12) == 2)), len(craft.hull.outputs)
    controller.reset()

    def pilot(measured, wanted):
        commands.append(controller.step(measured, asking(simulator.time, measured) if asking else wanted))
        inputs = {name: value * (gains or {}).get(name, 1) for name, value in commands[-1].inputs.items()}
        pulses = sum(np.pad(row, (0, count - len(row))) * inputs[name] for name, row in MIXERS[mixer].items())
        speeds = np.sign(pulses) * np.maximum(REACH * np.abs(pulses) - DEAD_BAND, 0) / (REACH - DEAD_BAND)
        simulator.full_state[10] -= payload * (simulator.time > 3)
        return dict(zip(simulator.plant.inputs, speeds, strict=True))

    legs = schedule((0, {"depth": 4.0, "heading": 0.0}), (5, {"depth": 6.0, "heading": 1.05}))
    return fly(simulator, pilot, 10 if gains else 45, legs), commands


def check_a_transect(controller, frame, mixer):
    def asking(time, measured):
        return {"depth": 4.0, "heading": 0.0, "forward": 0.3 if time > 10 else None}

    flight, commands = dive_and_turn(controller, frame, mixer, asking=asking)
    assert commands[-1].inputs["forward"] == 0.3 and flight.true["north"][-1] > 10
    assert np.abs(flight.true["depth"][100:] - 4).max() < 0.05
    assert np.degrees(np.percentile(np.abs(flight.true["heading"][100:]), 98)) < 2
    # A plan that did not know would step over a dead band that the thrusters have left, at every step.
    assert np.abs(np.diff([command.inputs["yaw"] for command in commands[150:]])).max() < 0.02
    assert not any(command.warnings for command in commands)


def check_the_sticks(controller, frame, mixer):
    setpoints = {"depth": 4.0, "heading": 0.0}
    helm = Helm(controller, setpoints.get)

    def asking(time, measured):
        setpoints.update(helm.steer(Sticks(down=1, turn=1) if 5 < time < 11 else Sticks(), measured))
        return setpoints

    flight, _ = dive_and_turn(controller, frame, mixer, asking=asking)
    for name, least, bounce in (("depth", 1, 0.02), ("heading", np.pi, np.radians(3))):
        moved = np.unwrap(flight.true[name]) - flight.true[name][0]
        rest, coast = moved[150:].mean(), moved[110] / 6  # a second of the stick's motion
        assert moved[110] > least and 0 < rest - moved[110] < coast and moved[110:150].max() < rest + bounce


@needs_shared
@pytest.mark.slow
@pytest.mark.long
@pytest.mark.unhealthy
@pytest.mark.parametrize(("log", "frame", "mixer"), [("heavy_harbour", "heavy", 2), ("standard_pool", "standard", 1)])
def test_a_bluerov2_dives_and_turns_in_a_harbour_from_its_alt_hold_log(log, frame, mixer, tmp_path, capsys):
    controller, ready = learned(f"{log}.bin", tmp_path)
    assert ready and "roll_command" in next(
        line for line in capsys.readouterr().out.splitlines() if "feedback" in line and "not flown" in line
    )
    flight, commands = dive_and_turn(controller, frame, mixer)
    late = flight.times > 15
    assert not any(value for one in commands for name, value in one.inputs.items() if name not in ("heave", "yaw"))
    assert not any(command.warnings for command in commands)
    assert np.degrees(np.abs([flight.true["roll"], flight.true["pitch"]]).max()) < 15
    assert rms(flight.error("depth")[late]) < 0.01 and np.degrees(rms(wrap(flight.error("heading")[late]))) < 1.3

    check_a_transect(controller, frame, mixer)
    check_the_sticks(controller, frame, mixer)

    flight, commands = dive_and_turn(controller, frame, mixer, payload=0.45)
    assert commands[-1].ok and np.degrees(flight.true["pitch"][late].mean()) < -13
    assert rms(flight.error("depth")[late]) < 0.02
    for name, gain in product(("heave", "yaw"), (0, -1)):
        assert f"{name} were reversed or stuck" in dive_and_turn(controller, frame, mixer, {name: gain})[1][80].status


@needs_shared
@pytest.mark.slow
@pytest.mark.long
def test_the_boats_harbour_log_is_ready_and_no_more_is_asked_of_its_mixer_than_that_gives(tmp_path):
    controller, ready = learned("boat_harbour.bin", tmp_path)
    assert ready and controller.model.curves.shared.all()
    controller.configure(with_signal(controller.vehicle, "steering", min=-0.99, max=0.99))
    moved, commands = against_itself(controller, {"heading": 2.0, "speed": -1.0}, 100)
    inner = commands["throttle"] - np.abs(commands["steering"])  # its MOT_THST_ASYM is 1.6, and its MOT_SLEWRATE 200
    assert moved["heading"] == pytest.approx(2, abs=0.02) and inner.min() == pytest.approx(-1 / 1.6, abs=0.02)
    assert np.abs(np.diff(commands["throttle"])).max() <= 0.2 + 1e-9 and controller.vehicle.inputs[0].min == -1


@needs_shared
@pytest.mark.slow
def test_spare_thrusters_are_back_at_rest_after_a_turn_though_thrust_is_linear(tmp_path):
    controller, ready = learned("gazebo_rov.csv", tmp_path)
    moved, commands = against_itself(controller, {"depth": 1.0, "heading": 1.5}, 150)
    assert ready and moved["heading"] == pytest.approx(1.5, abs=0.01)
    assert not commands["forward_cmd"].any() and not commands["lateral_cmd"].any()


@needs_shared
@pytest.mark.slow
@pytest.mark.long
def test_an_auv_is_not_levelled_and_its_rudder_does_not_chatter_in_a_dive(tmp_path):
    controller, _ = learned("gazebo_auv.csv", tmp_path)
    moved, commands = against_itself(controller, {"z": -5.0, "yaw": 0.0}, 600)
    assert moved["z"] == pytest.approx(-5, abs=0.1) and np.degrees(np.abs(np.diff(commands["rudder_cmd"])).sum()) < 150
    assert not controller.model.coverage.tilts.any() and controller.vehicle.controller.level is None


@pytest.mark.slow
def test_an_attitude_loop_that_is_faster_than_its_log_is_not_flown_and_the_craft_stays_level():
    preset, vehicle = FLEET["rov_heavy"], FLEET["rov_heavy"].vehicle()
    quick = replace(vehicle, model=replace(vehicle.model, max_nodes=0))
    controller = Controller(train(quick, [record(preset, "missions", 1, 600).episode(vehicle)]).model, vehicle)
    goal = {"north": 2.0, "east": -2.0, "depth": 22.0, "heading": 1.0}
    flight = fly(preset.simulator(**HARBOUR, **REAL_THRUSTERS), piloted_by(controller), 30, schedule((0, goal)))
    assert not flight.inputs["roll_command"].any() and not flight.inputs["pitch_command"].any()
    assert np.degrees(np.abs([flight.true["roll"], flight.true["pitch"]]).max()) < 17
    assert max(abs(flight.error(name)[-1]) for name in goal) < 0.1
    assert any(note.startswith("roll_command and pitch_command: not flown") for note in flight_notes(controller))


@pytest.mark.slow
@pytest.mark.long
def test_levelling_by_a_tilts_own_command_does_not_cost_the_setpoints():
    preset, vehicle = FLEET["rov_heavy"], FLEET["rov_heavy"].vehicle()
    controller = Controller(train(vehicle, [record(preset, "steps", 1, 600).episode(vehicle)]).model, vehicle)
    goal = {"north": 2.0, "east": -2.0, "depth": 22.0, "heading": 1.0}
    flight = fly(preset.simulator(), piloted_by(controller), 15, schedule((0, goal)))
    assert flight.inputs["roll_command"].any() and flight.inputs["pitch_command"].any()
    assert np.degrees(np.abs([flight.true["roll"], flight.true["pitch"]]).max()) < 11
    overshoots = {name: -(flight.error(name) / flight.error(name)[0]).min() for name in goal}
    assert max(overshoots.values()) < 0.2, overshoots


@pytest.mark.slow
@pytest.mark.long
def test_bare_thrusters_that_levelled_their_craft_move_it_as_fast_as_they_did_unless_a_tilt_is_limited():
    preset, vehicle = FLEET["rov"], FLEET["rov"].vehicle()
    quick = replace(vehicle, model=replace(vehicle.model, max_nodes=0))
    model, goal = train(quick, [record(preset, "missions", 1, 600).episode(vehicle)]).model, {"north": 3.0, "east": 2.0}
    free, limited = (
        fly(preset.simulator(), piloted_by(Controller(model, each)), 20, schedule((0, goal)))
        for each in (vehicle, vehicle.with_settings(level={"roll": 0.2, "pitch": 0.2}))
    )
    tilts = [np.degrees(np.abs([each.true["roll"], each.true["pitch"]]).max()) for each in (free, limited)]
    assert tilts[0] < 28 and tilts[1] < 15
    assert np.abs(free.error("north")).sum() < 0.8 * np.abs(limited.error("north")).sum()


def sub(**heave):
    states = {"depth": {}, "heave_rate": {}}
    return Vehicle.parse({"autopilot": "ardusub", "states": states, "inputs": {"heave": heave}})


def test_an_input_stays_near_its_recorded_range_unless_the_owner_or_a_later_recording_widens_it():
    gentle, bold = (Episode(size * run.states, size * run.inputs) for size in (0.2, 0.6) for run in [linear_run(700)])
    model, later = (train(sub(), runs).model for runs in ([gentle], [gentle, bold]))
    for each in model, later:  # these brief steps earn the narrower range, which has a test of its own
        each.provenance.pop("keeps_to_range", None)

    def furthest(model, vehicle):
        controller = Controller(model, vehicle)
        return max(
            controller.step({"depth": 1.0, "heave_rate": 0.0}, {"depth": 9.0}).inputs["heave"] for _ in range(40)
        )

    assert furthest(model, sub()) == pytest.approx(0.3, abs=0.01) and furthest(model, sub(max=1)) == 1
    assert furthest(later, sub()) == pytest.approx(0.9, abs=0.02)
    assert near_the_log(model, sub(max=1)).inputs[0].min == pytest.approx(-0.3, abs=0.01)
    assert "heave is kept from -0.3 to 0.3" in flight_notes(Controller(model, sub()))[0]


@pytest.mark.parametrize(("lowest", "home"), [(0.0, 0.0), (0.4, 0.7)], ids=["rested", "cruised"])
def test_a_spare_input_goes_to_neutral_or_else_cruises(lowest, home, tmp_path):
    run, rng = linear_run(1500, noise=0.002), np.random.default_rng(1)
    spare = np.repeat(np.maximum(rng.uniform(lowest or -0.5, 1, 150), lowest), 10)
    vehicle = vehicle_of(inputs={name: {"min": -1, "max": 1} for name in ("fin", "spare")}, model={"max_nodes": 0})
    train(vehicle, [Episode(run.states, np.column_stack([run.inputs, spare]))]).model.save(tmp_path / "m.npz")
    command = Controller(KoopmanModel.load(tmp_path / "m.npz"), vehicle).step({"depth": 0, "rate": 0}, {"depth": 3})
    assert command.inputs["fin"] > 0.1 and command.inputs["spare"] == pytest.approx(home, abs=0.03)


def test_a_model_is_not_ready_if_no_inputs_effect_on_a_tracked_signal_is_known():
    vehicle = vehicle_of(model={"max_nodes": 0})
    model = train(vehicle, [linear_run(1500, noise=0.002)]).model
    unknown = replace(model, provenance={**model.provenance, "known": {"depth": [False], "rate": [True]}})
    assert model.provenance["known"]["depth"] == [True] and judge(model, vehicle).ready
    assert "does not show what any input does to depth" in judge(unknown, vehicle).line


def test_thrusters_that_are_known_to_lag_keep_their_lags_though_predictions_could_do_without():
    run = linear_run(700, noise=0.02)
    plain, lagging = (
        train(vehicle_of(inputs={"fin": {"min": -1, "max": 1, **keys}}, model={"max_nodes": 0}), [run]).model
        for keys in ({}, {"lag": 0.1})
    )
    assert not plain.memory.input_lags and lagging.memory.input_lags


def test_an_autopilots_samples_are_fitted_at_the_middle_of_each_step():
    time, step = np.arange(1201) * 0.1, np.linspace(0, 0.1, 51)
    waves = np.random.default_rng(0).uniform([0.3, 0], [4, 6], (12, 2))

    def heave(times):
        return sum(0.08 * np.sin(pace * times + phase) for pace, phase in waves)

    rate = np.append(0, np.cumsum(0.1 * heave(time[:-1, None] + step).mean(axis=1)))
    states = np.column_stack([np.append(0, np.cumsum(0.05 * (rate[1:] + rate[:-1]))), rate])
    vehicle = sub()
    vehicle = replace(vehicle, model=replace(vehicle.model, max_nodes=0, input_lags=(), state_lags=()))
    model = train(vehicle, [Episode(states, heave(time[:-1, None]))]).model
    assert model.centred and model.B_b[1, 0] == pytest.approx(0.1, rel=0.03)
    assert np.abs(model.A_b[1, :2] - [0, 1]).max() < 0.002


@pytest.mark.parametrize(("held", "furthest"), [(1, 0.2), (40, 0.3)], ids=["brief", "sustained"])
def test_an_input_keeps_to_its_recorded_range_if_more_takes_the_model_out_of_its_data(held, furthest):
    heave, states = np.repeat(np.random.default_rng(0).uniform(-0.2, 0.2, 1600 // held), held), [np.zeros(2)]
    for command in heave:
        states.append(np.array([[1, 0.1], [0, 0.9]]) @ states[-1] + [0, 0.4 * command])
    training = train(sub(), [Episode(np.array(states), heave[:, None])])
    assert training.verdict.ready
    assert near_the_log(training.model, sub()).inputs[0].max == pytest.approx(furthest, abs=0.015)
