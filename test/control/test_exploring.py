"""Exploring: it gathers what a log lacks, and keeps the vehicle where it is."""

from dataclasses import replace

import numpy as np
import pytest
from support import LINEAR_YAML, linear_run, vehicle_of, write_table

from bls_koopman_ros import Controller, InputError
from bls_koopman_ros.cli.main import main
from bls_koopman_ros.koopman.verdict import objection_to_exploring
from bls_koopman_ros.learning.data.episodes import Episode
from bls_koopman_ros.learning.preprocess.attitude_loops import changed_trim, without_attitude_loops
from bls_koopman_ros.learning.preprocess.feedback import Origins
from bls_koopman_ros.learning.train import train
from bls_koopman_ros.learning.verify.readiness import judge
from bls_koopman_ros.simulation.flight import fly
from bls_koopman_ros.simulation.missions import home
from bls_koopman_ros.studies.fleet import FLEET

LINEAR = {"max_nodes": 0, "input_lags": []}


def explored(controller, sim, seconds, meddle=lambda simulator, inputs: inputs, reference=None):
    simulator, commands = FLEET[sim].simulator(seed=3), []

    def pilot(measured, wanted):
        commands.append(controller.step(measured, wanted))
        return meddle(simulator, commands[-1].inputs)

    return fly(simulator, pilot, seconds, lambda time: home(FLEET[sim]) if reference is None else reference), commands


@pytest.mark.slow
@pytest.mark.parametrize("sim", ["rov", "auv"])
def test_every_input_is_excited_within_a_metre_and_twenty_degrees_and_then_it_holds(sim, request):
    controller = Controller(*request.getfixturevalue(sim))
    controller.explore(240)
    flight, commands = explored(controller, sim, 280)
    assert controller.supervisor.explorer.progress == "done" and not any(one.warnings for one in commands)
    assert np.abs(flight.error("depth")).max() < 1 and abs(flight.error("depth")[-1]) < 0.05
    assert np.degrees(np.abs([flight.true["roll"], flight.true["pitch"]]).max()) < 20
    assert all(np.ptp(flight.inputs[one.name]) > 0.1 * (one.max - one.min) for one in controller.vehicle.inputs)
    assert sim == "auv" or Origins.of([flight.episode(controller.vehicle)]).excited.all()  # a slow craft needs longer
    assert commands[-1].arrived and not any(one.arrived for one in commands[:2400])


@pytest.mark.slow
def test_a_boat_explores_within_its_radius_or_says_what_it_needs(boat):
    controller = Controller(*boat)
    with pytest.raises(InputError, match="--explore-radius"):
        controller.explore(120, radius=2)
    controller.explore(120, radius=25)
    flight, commands = explored(controller, "boat", 200, reference={})
    assert controller.supervisor.explorer.progress == "done" and commands[-1].ok
    assert 5 < np.hypot(flight.true["north"], flight.true["east"]).max() < 25


@pytest.mark.unhealthy
def test_an_alarm_ends_it_and_is_named(dsrv):
    controller = Controller(*dsrv)
    controller.explore(200)
    _, commands = explored(
        controller, "dsrv", 120, lambda simulator, inputs: {"stern_plane": 0.1} if simulator.time > 40 else inputs
    )
    assert controller.supervisor.explorer.progress.startswith("stopped after")
    assert any(text.startswith("exploring has stopped: ") for text in commands[-1].warnings)


def test_a_short_log_may_explore_and_one_that_shows_no_effect_may_not():
    vehicle, run = vehicle_of(model=LINEAR), linear_run(300, noise=0.002)
    short = train(vehicle, [run])
    assert not short.verdict.ready and "--explore" in short.verdict.line
    assert objection_to_exploring(short.model.provenance, vehicle) == ""
    blind = train(vehicle, [Episode(run.states, linear_run(300, seed=5).inputs)])
    assert "--explore" not in blind.verdict.line
    assert "cannot hold the vehicle" in objection_to_exploring(blind.model.provenance, vehicle)


def test_a_log_that_is_mostly_left_out_is_told_why(tmp_path, capsys):
    run = linear_run(4000, noise=0.002)
    floor = np.quantile(run.states[:, 0], 0.9)
    (tmp_path / "v.yaml").write_text(LINEAR_YAML + f"keep:\n  depth: {{min: {floor}}}\nmodel: {{max_nodes: 0}}\n")
    files = [write_table(tmp_path / "a.csv", run), "--vehicle", tmp_path / "v.yaml", "--output", tmp_path / "m.npz"]
    assert main(["train", *map(str, files)]) == 0
    assert "s the vehicle was outside keep.depth. To mend it, record" in capsys.readouterr().out.splitlines()[-1]


def test_an_ardupilot_owner_is_not_sent_to_a_launch_file():
    vehicle = vehicle_of(model=LINEAR)
    model = train(vehicle, [linear_run(300, noise=0.002)]).model
    model.provenance["excited"] = []
    assert "passthrough.launch.py" in judge(model, vehicle).line
    assert "in MANUAL, and work each stick" in judge(model, replace(vehicle, autopilot="ardusub")).line


def test_a_tilts_command_is_learned_from_the_flights_alone_and_two_trims_are_a_doubt():
    vehicle = vehicle_of(states=["roll", "roll_rate"], inputs=["roll_command"], controller={})
    flight, swaying = replace(linear_run(600), flown=True), np.sin(np.arange(601) / 9)
    flight = replace(flight, inputs=flight.inputs - np.median(flight.inputs))
    log = Episode(
        np.column_stack([swaying, np.gradient(swaying)]), -swaying[:-1, None] + 0.01 * flight.inputs[::-1] ** 3
    )
    said = []
    held, same = without_attitude_loops(vehicle, [log, flight], said.append)
    assert (
        same is flight and not np.ptp(held.inputs) and not np.ptp(held.states, axis=0).any() and np.ptp(log.inputs) > 1
    )
    assert without_attitude_loops(vehicle, [log], said.append)[0] is log
    assert len(said) == 1 and said[0].startswith("roll is learned from the flights alone")
    assert not changed_trim(vehicle, [log, flight, flight])
    assert "payload" in str(changed_trim(vehicle, [flight, replace(flight, states=flight.states + 0.1)]))
    assert "steady load" in str(changed_trim(vehicle, [log, replace(flight, inputs=flight.inputs + 0.1)]))
