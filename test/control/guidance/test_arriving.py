"""Progress is the vehicle's own, it stays at the end, and it says when it is there."""

from dataclasses import replace

import numpy as np
import pytest
from paths import Run
from support import with_settings, with_signal

from bls_koopman_ros import Controller
from bls_koopman_ros.arrays import wrap
from bls_koopman_ros.control.guidance.fence import Zone, circle
from bls_koopman_ros.control.guidance.waypoints import Waypoints
from bls_koopman_ros.simulation.conditions import HARBOUR
from bls_koopman_ros.simulation.flight import fly, schedule
from bls_koopman_ros.simulation.presets import PRESETS


def mission(run, **more):
    points = [{"north": north, "east": east} for north, east in run.path]
    run.controller.follow(replace(Waypoints.of(points, run.controller.vehicle), **more))
    return run


@pytest.mark.unhealthy
def test_a_snagged_rov_is_waited_for_and_then_takes_the_corner(rov):
    run = Run(rov, [(3, 0), (3, 3)], "rov").fly(4)
    place = run.simulator.state[:2].copy()

    def snag(measured):
        run.simulator.full_state[[0, 1, 6, 7]] = *place, 0, 0
        return measured

    run.fly(30, snag)
    assert not any(run.arrivals) and run.legs[-1] == 0 and not any("end of" in text for text in run.warnings)
    assert run.fly(40).command.arrived and run.passes((3, 0)) < 0.25
    assert run.track[-1] == pytest.approx([3, 3], abs=0.1)


@pytest.mark.unhealthy
def test_an_rov_that_is_swept_away_never_announces_the_end(rov):
    run = Run(rov, [(3, 0)], "rov", current_north=-1.5).fly(25)
    assert run.track[-1, 0] < -5 and not any(run.arrivals) and not run.controller.guidance.ended


@pytest.mark.slow
@pytest.mark.parametrize(("files", "sim", "size"), [("auv_survey", "auv", 100), ("boat", "boat", 40)])
@pytest.mark.parametrize("glitch", [(0.8, 0), (1.0, 1.1)], ids=["past the corner", "past the end"])
def test_when_the_fix_comes_back_so_does_the_leg(request, files, sim, size, glitch):
    def wild(measured):
        return measured | {"north": measured["north"] + size * glitch[0], "east": measured["east"] + size * glitch[1]}

    plain, run = (Run(request.getfixturevalue(files), [(0, 0), (size, 0), (size, size)], sim) for _ in range(2))
    run.fly(size / 6).fly(1, wild).fly(3)
    assert run.legs[-1] == 1 and not run.controller.guidance.ended
    assert run.fly().passes((size, 0)) < plain.fly().passes((size, 0)) + 0.5 and run.passes((size, size)) < 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reference", "more"), [({"speed": 1.5}, {}), ({}, {}), ({"speed": 1.5}, {"yaw_rate": 0.01})], ids=str
)
def test_a_boat_stays_at_the_end_in_a_current(boat, reference, more):
    files = boat[0], with_settings(boat[1], track=boat[1].controller.track | more)
    run = Run(files, [(0, 0), (30, 0), (30, 20)], "boat", current_east=0.3)
    run.reference = reference
    assert np.hypot(*(run.fly(60).track[-1] - [30, 20])) < 3 and np.array(run.states)[50:150, 3].min() > 1.2
    stayed = run.fly(90, to_the_end=False).track[-900:]
    assert np.hypot(*(stayed - [30, 20]).T).max() < 5 and all(run.arrivals[-800:])
    first, *others = run.command.warnings  # its recording never went as slowly as it must to keep station
    assert first == "the end of the path is reached; holding the position"
    assert all(text.startswith("speed") and "outside the training data" in text for text in others)


@pytest.mark.slow
def test_a_boat_that_cannot_stop_circles_the_end(boat):
    files = boat[0], with_settings(boat[1], track={"heading": 1})
    run = Run(files, [(0, 0), (30, 0)], "boat", current_east=0.3).fly().fly(60, to_the_end=False)
    assert np.hypot(*(run.track[-400:] - [30, 0]).T).max() < 15 and "circling" in run.command.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "sim", "size", "near", "speed"),
    [("rov", "rov", 3, 0.1, 0.15), ("boat", "boat", 30, 3, 0.8), ("auv_survey", "auv", 100, 35, 1.4)],
)
def test_a_missions_wait_its_speed_and_its_return_are_flown(request, files, sim, size, near, speed):
    run = Run(request.getfixturevalue(files), [(size, 0), (2 * size, size), (0, 0)], sim)
    places = np.vstack([run.path[:2], [np.nan] * 2])
    mission(run, places=places, waits=np.array([20.0, 0, 0]), speeds=np.array([np.nan, speed, np.nan])).fly()
    legs, first = np.array(run.legs), np.hypot(*(run.track - run.path[0]).T) < near
    second = np.flatnonzero((legs == 1) & ~first)
    assert np.count_nonzero(first[: second[-1]]) > 200 and run.legs == sorted(run.legs)
    assert 10 * np.median(np.hypot(*np.diff(run.track, axis=0).T)[second]) == pytest.approx(speed, rel=0.1)
    assert run.controller.guidance.ended and np.hypot(*run.track[-1]) < near and not any(run.arrivals[:-200])


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"reach": 5.0}, "km away. If that is meant"),
        ({"fence": (Zone(circle(np.array([5, 0]), 1), False),)}, "leave its fence"),
    ],
)
def test_a_path_is_not_begun_from_too_far_or_across_its_fence(rov, more, words):
    run = mission(Run(rov, [(10, 0)], "rov"), **more).fly(2)
    assert run.command.mode == "stopped" and words in run.command.status and not any(run.command.inputs.values())


@pytest.mark.parametrize("name", ["dsrv", "auv", "rov"])
def test_it_has_arrived_only_while_it_is_at_its_setpoints(request, name):
    controller, preset, arrived = Controller(*request.getfixturevalue(name)), PRESETS[name], []

    def pilot(measured, reference):
        command = controller.step(measured, reference)
        arrived.append(command.arrived)
        return command.inputs

    goals = [preset.goal | {"depth": preset.start["depth"] + step} for step in (2, 4)]
    flight = fly(preset.simulator(**HARBOUR), pilot, 60, schedule((0, goals[0]), (30, goals[1])))
    assert all(arrived[250:300]) and not any(arrived[300:320]) and all(arrived[550:])
    assert np.count_nonzero(np.diff(arrived)) == 3
    assert max(np.abs(wrap(flight.error(signal))[arrived]).max() for signal in goals[0]) < 0.15


def test_it_has_not_arrived_without_a_goal_or_at_one_that_is_clamped_moving_or_beyond_its_tolerance(dsrv):
    def ever(reference, **keys):
        controller = Controller(dsrv[0], with_signal(dsrv[1], "depth", **keys))
        level = dict.fromkeys(dsrv[0].state_names, 0.0) | {"depth": 30.0}
        return any(controller.step(level, reference).arrived for _ in range(30))

    assert ever({"depth": 30.02}) and not ever({"depth": 30.02}, tolerance=0.01)
    assert not (ever({}) or ever({"depth": 31.0}, max=30.01) or ever({"depth": np.linspace(30, 30.05, 50)}))
