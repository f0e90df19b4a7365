"""The ROV: its plane, its thrusters' curves, and its goals."""

from dataclasses import replace

import casadi
import numpy as np
import pytest
from support import CONFIG, MODELS, linear_run, vehicle_of

from bls_koopman_ros import Controller, InputError, KoopmanModel
from bls_koopman_ros.arrays import wrap
from bls_koopman_ros.control.guidance.poses import Poses
from bls_koopman_ros.koopman.curves import Curves
from bls_koopman_ros.koopman.plane import Plane
from bls_koopman_ros.learning.data.episodes import Episode
from bls_koopman_ros.learning.preprocess.body_axes import misplaced_plane
from bls_koopman_ros.learning.train import train
from bls_koopman_ros.learning.verify.readiness import judge
from bls_koopman_ros.simulation import rov
from bls_koopman_ros.simulation.flight import fly, piloted_by, schedule
from bls_koopman_ros.simulation.missions import record
from bls_koopman_ros.studies.fleet import FLEET
from bls_koopman_ros.vehicle import Vehicle
from bls_koopman_ros.vehicle.keys import read_yaml


@pytest.fixture(scope="module")
def shipped():
    return KoopmanModel.load(MODELS / "rov.npz"), Vehicle.load(CONFIG / "rov.yaml")


@pytest.fixture(scope="module")
def missions():
    return record(FLEET["rov_mixer"], "missions", 3, 900)


def changed(name, **keys):
    return Vehicle.parse({**read_yaml(CONFIG / f"{name}.yaml", "vehicle file"), **keys})


def test_it_holds_after_a_turn_across_south_far_from_its_data_and_in_a_current(shipped):
    start, goal = (
        {"north": 5000, "east": -800, "heading": 2.4},
        {"north": 5003.0, "east": -802.0, "depth": 22.0, "heading": -2.0},
    )
    simulator = FLEET["rov"].simulator(start, current_north=0.2, current_east=0.1)
    flight = fly(simulator, piloted_by(Controller(*shipped)), 40, schedule((0, {}), (10, goal)))
    late, thrusts = flight.times > 34, np.array(list(flight.inputs.values()))
    assert max(np.abs(flight.error(name)[late]).max() for name in ("north", "east", "depth")) < 0.05
    assert np.degrees(np.abs(wrap(flight.error("heading")[late])).max()) < 2 and flight.true["heading"].min() > 2.2
    assert np.degrees(np.abs([flight.true["roll"], flight.true["pitch"]]).max()) < 20
    forces = rov.thrust(casadi.DM(thrusts[:, late])).full()
    wasted = forces - np.linalg.pinv(rov.LAYOUT) @ rov.LAYOUT @ forces
    assert np.abs(wasted).mean() < 0.5 and np.abs(np.diff(thrusts[:, late])).mean() < 0.03


def test_predictions_are_in_fixed_axes(shipped):
    model, vehicle = shipped
    episode = record(FLEET["rov"], "mixed", 9, 40).episode(vehicle)
    predicted, true = model.predict(episode.states[290:310], episode.inputs[290:339]), episode.states[310:340]
    assert np.abs(predicted - true)[:, :2].max() < 0.15 * np.ptp(true[:, :2], axis=0).max()


def test_body_axes_come_back_exactly():
    states, plane = np.random.default_rng(0).normal(size=(50, 4)).cumsum(axis=0), Plane(2, 0, 3)
    body = plane.to_body(states)
    back = plane.to_fixed(body)
    np.testing.assert_allclose(back - back[-1], states - states[-1], atol=1e-12)
    north_then = np.array([[0, 0, 0, np.pi / 2], [1, 0, 0, np.pi / 2]])  # along y, pointing along y
    assert np.diff(plane.to_body(north_then), axis=0)[0] == pytest.approx([0, 0, 1, 0])


def test_a_mixers_curves_invert():
    commands = np.tile(np.linspace(-2, 2, 21), (4, 1))
    curves = Curves(np.zeros(3), rov.MIXER[:4][:, [0, 1, 3]].astype(float), commands, commands * np.abs(commands))
    inputs = np.random.default_rng(0).uniform(-0.6, 0.6, (30, 3))
    assert np.abs([curves.command(curves.demand(row)) - row for row in inputs]).max() < 0.01


@pytest.mark.parametrize(
    "plane", [None, {"x": "east", "y": "north", "heading": "heading"}], ids=["missing", "mirrored"]
)
@pytest.mark.slow
def test_a_missing_or_wrong_plane_is_told_with_the_line_to_add(missions, plane):
    episodes = [missions.episode(FLEET["rov_mixer"].vehicle())]
    assert (
        "'plane: {x: north, y: east, heading: heading}'"
        in misplaced_plane(changed("rov_mixer", plane=plane), episodes).mend
    )
    assert misplaced_plane(changed("rov_mixer"), episodes) is None


def test_a_bad_plane_is_refused(shipped):
    with pytest.raises(InputError, match=r"plane.y: 'est' is not a state. Did you mean 'east'"):
        changed("rov", plane={"x": "north", "y": "est", "heading": "heading"})
    with pytest.raises(InputError, match="trained with plane"):
        Controller(shipped[0], changed("rov", plane=None))


def test_a_horizon_at_its_cap_is_not_ready_and_warns_in_flight():
    vehicle = vehicle_of()
    model = train(vehicle, [linear_run(600)]).model
    data = replace(
        model.statistics, slope=model.statistics.slope * [[1], [0.005]], motion=1e4 * model.statistics.motion
    )
    sluggish = replace(model, statistics=data)  # its rate takes 2000 steps to settle
    assert "tuning failed" in judge(sluggish, vehicle).line
    assert "tuning failed" in Controller(sluggish, vehicle).step({"depth": 0.0, "rate": 0.0}).warnings[-1]


@pytest.mark.slow
@pytest.mark.long
def test_with_no_position_fix_missions_alone_give_the_mixer_and_a_clean_depth_step(missions):
    states = {
        name: keys
        for name, keys in read_yaml(CONFIG / "rov.yaml", "")["states"].items()
        if name not in ("north", "east")
    }
    vehicle = changed("rov_mixer", states=states, plane=None, controller={"track": {"depth": 1, "heading": 1}})
    result = train(vehicle, [missions.episode(vehicle)])
    assert result.verdict.ready and result.model.curves.shared.sum() == 4
    flight = fly(
        FLEET["rov_mixer"].simulator(),
        piloted_by(Controller(result.model, vehicle)),
        30,
        schedule((0, {"depth": 20.0}), (10, {"depth": 21.5})),
    )
    assert 21.45 < flight.true["depth"][-1] <= flight.true["depth"].max() < 21.6
    assert np.degrees(np.abs([flight.true["roll"], flight.true["pitch"]]).max()) < 15


@pytest.mark.slow
@pytest.mark.long
def test_a_mixer_that_cannot_level_it_does_not_roll_it_over():
    preset, vehicle = FLEET["rov_mixer"], FLEET["rov_mixer"].vehicle()
    model = train(vehicle, [record(preset, "steps", 1, 500).episode(vehicle)]).model
    goal = {"north": 2.0, "east": 3.0, "depth": 22.5, "heading": 0.0}
    flight = fly(preset.simulator(), piloted_by(Controller(model, vehicle)), 20, schedule((0, goal)))
    assert np.degrees(np.abs([flight.true["roll"], flight.true["pitch"]]).max()) < 22
    assert max(abs(flight.error(name)[-1]) for name in goal) < 0.05


@pytest.mark.slow
@pytest.mark.long
def test_a_log_of_three_legs_is_long_enough_by_count_and_still_not_ready(missions):
    vehicle = FLEET["rov_mixer"].vehicle()
    episode, vehicle = missions.episode(vehicle), replace(vehicle, model=replace(vehicle.model, max_nodes=0))
    reasons = train(vehicle, [Episode(episode.states[:801], episode.inputs[:800])]).verdict.reasons
    assert reasons and not any("too short" in reason.cause for reason in reasons)


def pose(x, yaw=np.pi / 2):
    return {"position.x": x, "position.y": 1.0, "position.z": -5.0, "orientation.yaw": yaw}


def test_a_path_goes_by_its_stamps_or_else_by_the_speed(shipped):
    goals, here = Poses(shipped[1]), {"north": 1.0, "east": 0.0, "depth": 5.0, "heading": 0.0}
    assert goals.setpoints(pose(2.0)) == pytest.approx({**here, "east": 2})
    assert "heading" not in goals.setpoints(pose(2.0, np.nan))
    for stamps, ahead in (
        ([1e9 + 4, 1e9 + 9], [4, 9]),
        ([4, 9], [4, 9]),
        ([0, 0], [0, 2, 6]),
        ([1e9 - 1, 1e9 - 0.9], [0, 2, 6]),
    ):
        assert goals.path([pose(1.0), pose(3.0)], stamps, 1e9, here, 0.5)[1] == pytest.approx(ahead, abs=1e-4)
