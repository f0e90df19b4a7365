"""Paths, flown by the shipped AUV and ROV."""

import math

import numpy as np
import pytest
from paths import Run
from support import with_settings, with_signal

from bls_koopman_ros import Controller, InputError
from bls_koopman_ros.control.guidance.route import Route
from bls_koopman_ros.control.guidance.waypoints import distance_from


@pytest.mark.slow
def test_lines_are_held_in_a_cross_current_at_changing_depth_and_the_end_is_circled(auv_survey):
    run = Run(auv_survey, [(0, 0, 40), (200, 0, 40), (200, 80, 46), (0, 80, 46)], current_east=0.3).fly()
    middles = np.abs(run.track[:, 0] - 100) < 33
    assert distance_from(run.path, run.track[middles]).max() < 0.3 and distance_from(run.path, run.track).mean() < 0.9
    sloping = [state[2] - 40 - 6 * state[1] / 80 for state in run.states if 30 < state[1] < 50]
    assert np.abs(sloping).max() < 0.4 and run.controller.guidance.current.y == pytest.approx(0.3, abs=0.03)
    assert run.warnings == {"the end of the path is reached; circling there, since it must keep way"}
    circled = np.array(run.fly(160, to_the_end=False).states[-1000:])
    assert np.hypot(*(circled[:, :2] - [0, 80]).T) == pytest.approx(28.5, abs=3) and all(run.arrivals[-1000:])
    assert circled[:, 2] == pytest.approx(46, abs=0.1) and np.ptp(circled[:, 5]) > 5


@pytest.mark.slow
def test_it_joins_from_afar_and_takes_crossing_legs_in_order(auv_survey):
    run = Run(auv_survey, [(0, 0), (150, 0), (150, 70), (70, 70), (70, -70)], start={"north": -20, "east": 90}).fly()
    assert list(dict.fromkeys(run.legs)) == [0, 1, 2, 3, 4] and run.legs == sorted(run.legs)
    assert run.passes((70, -70)) < 0.5 and run.passes((0, 0)) < 20


@pytest.mark.parametrize(
    "points", [[(0, 6)], [(0, 0)], [(0, 0), (30, 0), (30, 3), (25, 3), (25, 0)], [(0, 0), (40, 0), (0, 0)]]
)
def test_it_never_circles_a_point_that_it_cannot_turn_to(auv_survey, points):
    run = Run(auv_survey, points).fly(120)
    assert run.controller.guidance.ended and np.ptp(np.array(run.states)[:, 5]) < 2 * math.pi


def test_with_the_fix_lost_it_reckons_on_and_then_raises_an_alarm(auv_survey):
    vehicle = with_signal(with_signal(auv_survey[1], "north", optional=True), "east", optional=True)
    run = Run((auv_survey[0], with_settings(vehicle, stop_on=("sensor_fault",))), [(0, 0), (300, 0)]).fly(20)

    def lost(measured):
        return {**measured, "north": math.nan, "east": math.nan}

    assert run.fly(9, lost).command.ok and abs(run.track[-1, 1]) < 0.5 and "north is lost" in run.command.warnings[0]
    assert run.fly(2, lost).command.mode == "stopped" and "lost for over 10 s" in run.command.status
    run.controller.reset()
    assert not run.fly(1, lost).command.ok  # no path is begun from a guess


def test_a_jump_of_the_fix_is_an_alarm_and_no_current_and_the_path_stays_in_the_fixs_frame(auv_survey):
    run = (
        Run(auv_survey, [(0, 0), (300, 0)]).fly(15).fly(50, lambda measured: {**measured, "east": measured["east"] + 8})
    )
    assert any("jump" in text and "east" in text for text in run.warnings)
    assert run.track[-1, 1] == pytest.approx(-8, abs=0.3) and run.track[:, 1].min() > -9.5


def test_a_new_path_replaces_the_old_and_a_bad_one_does_not(auv_survey):
    run = Run(auv_survey, [(0, 0), (300, 0)]).fly(10)
    guidance, point = run.controller.guidance, {"north": 1.0, "east": 0.0}
    for bad in (
        [],
        [{**point, "east": math.nan}],
        [point] * 10_001,
        [point, {**point, "east": 1e9}],
        [{"north": 1}],
        [(1, 2)],
        [{**point, "dept": 3}],
    ):
        with pytest.raises(InputError, match="path refused"):
            run.controller.follow(bad)
    assert run.controller.guidance is guidance
    run.follow([(70, 20), (140, 20)])
    assert run.fly().passes((140, 20)) < 0.5
    run.controller.follow(None)
    assert not run.fly(1).command.warnings


def test_a_vehicle_with_no_plane_is_told_so(auv):
    with pytest.raises(InputError, match="needs 'plane'"):
        Controller(*auv).follow([{"north": 1.0, "east": 0.0}])


def test_a_hovering_vehicle_takes_the_same_call_and_stops_at_the_end(rov):
    run = Run(rov, [(1, 0, 20), (1, 2, 21)], "rov").fly().fly(8, to_the_end=False)
    assert run.passes((1, 0)) < 0.2 and run.states[-1][:3] == pytest.approx([1, 2, 21], abs=0.05)
    assert run.command.warnings == ["the end of the path is reached; holding the position"]


def test_a_dense_path_is_rounded_like_its_corners_alone():
    corners = np.array([[0, 0], [50, 0], [50, 50.0]])
    dense = np.vstack([np.linspace(*corners[:2], 500), np.linspace(*corners[1:], 500)])
    for places in (corners, dense):
        route = Route(places, 16)
        assert abs(route.advance(48, 2)) < 0.1  # a parabola over 16 m passes 2 m inside each leg
        assert route.courses(0, 0.01, 1) == pytest.approx(math.pi / 4, abs=0.1)
