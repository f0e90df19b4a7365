"""Tables of waypoints, and ground stations' missions."""

import json

import pytest

from bls_koopman_ros import InputError
from bls_koopman_ros.recordings.waypoints import read_waypoints
from bls_koopman_ros.vehicle import Vehicle

ROV = Vehicle.parse({"autopilot": "ardusub", "controller": {"track": dict.fromkeys(("north", "east", "depth"), 1)}})
ORIGIN = 60.0, 179.9995, 400.0
# At 60 degrees north a degree of longitude is half one of latitude.
EXPECTED = [{"north": 111.319, "east": 0, "depth": 2}, {"north": 0, "east": 55.659, "depth": 3}]


def item(command, latitude=0, longitude=0, altitude=0, frame=3):
    return {
        "type": "SimpleItem",
        "command": command,
        "frame": frame,
        "params": [0, 0, 0, None, latitude, longitude, altitude],
    }


def plan(*items):
    return json.dumps({"fileType": "Plan", "mission": {"items": list(items)}})


SURVEY = {
    "type": "ComplexItem",
    "TransectStyleComplexItem": {"Items": [item(206, frame=2), item(16, 60, -179.9995, 397, 0)]},
}
LISTED = "QGC WPL 110\r\n" + "".join(
    f"{index}\t0\t{frame}\t16\t0\t0\t0\t0\t{place}\t1\r\n"
    for index, (frame, place) in enumerate([(0, "1\t2\t0"), (3, "60.001\t179.9995\t-2"), (3, "60\t-179.9995\t-3")])
)


@pytest.mark.parametrize(
    "text",
    [
        plan(item(16, 60.001, 179.9995, -2), SURVEY),
        LISTED,
        "East (m);North;depth;note\n0;111,319;2;a\n55,659;0;3,0;b\n",
    ],
)
def test_each_kind_of_file_gives_the_same_points(tmp_path, text):
    (tmp_path / "a").write_text(text)
    assert read_waypoints(tmp_path / "a", ROV).about(ORIGIN, ROV) == [
        pytest.approx(point, abs=1e-3) for point in EXPECTED
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (plan(item(16, 60, 5, 50)), "item 1 is not at a depth"),
        (plan(item(16, 60, 5, -1), item(177)), "item 2 jumps"),
        (plan(item(16)), "no latitude"),
        (plan(item(16, 60, 5, -1))[:-9], "not a whole mission"),
        (LISTED[:-12], "not a whole mission"),
        ("nort,east\n1,2\n", "no column 'north'. Did you mean 'nort'"),
    ],
)
def test_a_file_that_cannot_be_flown_is_named_with_the_mend(tmp_path, text, message):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match=f"a: .*{message}"):
        read_waypoints(tmp_path / "a", ROV)
