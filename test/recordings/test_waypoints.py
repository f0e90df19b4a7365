"""Tables of waypoints, and ground stations' missions."""

import json

import numpy as np
import pytest
from support import SHARED, needs_shared

from bls_koopman_ros import InputError
from bls_koopman_ros.recordings.waypoints import read_waypoints
from bls_koopman_ros.vehicle import Vehicle

ROV = Vehicle.parse({"autopilot": "ardusub", "controller": {"track": dict.fromkeys(("north", "east", "depth"), 1)}})
ORIGIN = 60.0, 179.9995, 400.0
# At 60 degrees north a degree of longitude is half one of latitude.
EXPECTED = [(111.319, 0, 2), (0, 55.659, 3)]


def item(command, latitude=0, longitude=0, altitude=0, frame=3, first=(0, 0, 0)):
    return {
        "type": "SimpleItem",
        "command": command,
        "frame": frame,
        "params": [*first, None, latitude, longitude, altitude],
    }


def plan(*items, **fence):
    return json.dumps({"fileType": "Plan", "mission": {"items": list(items)}, "geoFence": fence})


def laid_out(tmp_path, text, depth=None, origin=(60.0, 5.0, 0.0)):
    (tmp_path / "a").write_text(text)
    return read_waypoints(tmp_path / "a", ROV).about(origin, ROV, depth)


SURVEY = {
    "type": "ComplexItem",
    "TransectStyleComplexItem": {"Items": [item(206, frame=2), item(16, 60, -179.9995, 397, 0)]},
}
LISTED = "QGC WPL 110\r\n" + "".join(
    f"{index}\t0\t{frame}\t16\t0\t0\t0\t0\t{place}\t1\r\n"
    for index, (frame, place) in enumerate([(0, "1\t2\t0"), (3, "60.001\t179.9995\t-2"), (3, "60\t-179.9995\t-3")])
)
HOMELESS = "QGC WPL 120\n" + "".join(f"{index}{line[1:]}\n" for index, line in enumerate(LISTED.splitlines()[2:]))
COCKPIT = {
    "version": 0,
    "waypoints": [
        {"coordinates": [60.001, 179.9995], "altitude": -2, "altitudeReferenceType": "Relative to home"},
        {
            "coordinates": [60, -179.9995],
            "altitude": 397,
            "altitudeReferenceType": "Absolute (relative to mean sea level)",
            "commands": [{"type": "MAVLINK_NAV_COMMAND", "command": "MAV_CMD_NAV_WAYPOINT", "param1": 0}],
        },
    ],
}
ROCK = {"inclusion": False, "circle": {"center": [60.0005, 5.0001], "radius": 10}}


@pytest.mark.parametrize(
    "text",
    [
        plan(item(16, 60.001, 179.9995, -2), SURVEY),
        LISTED,
        HOMELESS,
        json.dumps(COCKPIT),
        "East (m);North;depth;note\n0;111,319;2;a\n55,659;0;3,0;b\n",
    ],
)
def test_each_kind_of_file_gives_the_same_points(tmp_path, text):
    (tmp_path / "a").write_text(text)
    path = read_waypoints(tmp_path / "a", ROV).about(ORIGIN, ROV)
    assert np.column_stack([path.places, path.values["depth"]]) == pytest.approx(np.array(EXPECTED), abs=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (plan(item(16, 60, 5, 50)), "item 1 is not at a depth"),
        (plan(item(16, 60, 5, 50, frame=0)), "50 m above the water.*--setpoint depth"),
        (plan(item(16, 60, 5, -1), item(115)), "item 2 is CONDITION_YAW, which may move"),
        (plan(item(16, 60, 5, -1), item(54321)), "item 2 is command 54321"),
        (plan(item(16, 60, 5, -1), item(93, first=(-1, 12, 0))), "item 2 waits for a time of day"),
        (plan(item(20)), "no waypoint"),
        (plan({"type": "ComplexItem", "complexItemType": "StructureScan"}), "StructureScan.* download it again"),
        (plan(item(16, 60, 5), item(16, 60.001, 5), circles=[ROCK]), "item 2, or the way to it, is outside the fence"),
        ("north,east,dpeth\n1,2,3\n", "column 'dpeth' is not a signal. Did you mean 'depth'"),
        (plan(item(16, 60, 5, -1), item(177)), "item 2 jumps"),
        (plan(item(16)), "no latitude"),
        (plan(item(16, 60, 5, -1))[:-9], "not a whole mission"),
        (LISTED[:-12], "not a whole mission"),
        ("nort,east\n1,2\n", "no column 'north'. Did you mean 'nort'"),
    ],
)
def test_a_file_that_cannot_be_flown_is_named_with_the_mend(tmp_path, text, message):
    with pytest.raises(InputError, match=f"a: .*{message}"):
        laid_out(tmp_path, text)


def test_points_that_are_not_under_water_take_the_setpoints_depth(tmp_path):
    text = plan(item(16, 60, 5, -1), item(16, 60.001, 5, 0.1), item(16, 60.002, 5, 0), item(16, 60, 5, 50, frame=0))
    assert laid_out(tmp_path, text, depth=3.0).values["depth"].tolist() == [1, 3, 3, 3]


def test_waits_speeds_loiters_and_returns_are_kept_and_only_the_payloads_commands_are_skipped(tmp_path):
    first = item(16, 60.001, 5, -2, first=(20, 0, 0)), item(93, first=(5, 0, 0)), item(178, first=(1, 0.5, -1))
    rest = item(19, 60.002, 5, -3, first=(7, 0, 0)), item(206), item(178, first=(1, -2, -1)), item(20), item(17)
    path = laid_out(tmp_path, plan(*first, *rest, item(16, 61, 5)))
    assert path.waits.tolist() == [25, 7, 0, 0] and path.values["depth"].tolist() == [2, 3, 3, 3]
    np.testing.assert_equal(path.speeds, [np.nan, 0.5, np.nan, np.nan])
    assert path.launched_from(np.array([4.0, 5.0])).places[2:].tolist() == [[4, 5], [4, 5]]
    assert read_waypoints(tmp_path / "a", ROV).notes[0].endswith("TRIGG_DIST, all that follows the loiter of item 8")


@pytest.mark.parametrize("side", [1, -1])
def test_a_loiters_turns_begin_on_the_near_side_and_go_its_way(tmp_path, side):
    ring = laid_out(tmp_path, plan(item(16, 60, 5), item(18, 60.001, 5, first=(1.5, 0, 10 * side)))).places[1:]
    offsets = (ring - [111.319, 0]) @ [1, 1j]
    assert np.abs(offsets) == pytest.approx(10, abs=0.01) and offsets[0].real < -9.9
    assert np.diff(np.unwrap(np.angle(offsets))).sum() == pytest.approx(3 * np.pi * side)


@needs_shared
def test_the_ground_stations_own_plans(tmp_path):
    folder, origin = SHARED / "autopilots", (33.81, -118.39, 0.0)
    returning = read_waypoints(folder / "return_home.plan", ROV).about(origin, ROV).launched_from(np.ones(2))
    assert returning.places == pytest.approx(np.array([[10, 0], [25, 5], [1, 1]]), abs=0.01)
    with pytest.raises(InputError, match=r"fenced\.plan: item 2.* outside the fence"):
        read_waypoints(folder / "fenced.plan", ROV).about(None, ROV)
    unfenced = json.loads((folder / "fenced.plan").read_text()) | {"geoFence": {}}
    assert laid_out(tmp_path, json.dumps(unfenced), origin=origin).waits.tolist() == [20, 0]
