"""Drafts that train, what is kept of tables and bags, and the plot of what there is."""

import re

import numpy as np
import pytest
from support import LINEAR_YAML, linear_messages, linear_run, number, vehicle_of, write_bag, write_table

from bls_koopman_ros import InputError, KoopmanModel
from bls_koopman_ros.arrays import wrap
from bls_koopman_ros.cli.main import main
from bls_koopman_ros.messages.definitions import standard_types
from bls_koopman_ros.recordings.loading import load
from bls_koopman_ros.simulation.missions import record
from bls_koopman_ros.studies.fleet import FLEET
from bls_koopman_ros.vehicle import Vehicle


@pytest.fixture(scope="module")
def boat():
    return record(FLEET["boat"], "steps", 0, 90)


def table(path, times, **columns):
    np.savetxt(
        path,
        np.column_stack([times, *columns.values()]),
        "%.10g",
        ",",
        header=",".join(["time", *columns]),
        comments="",
    )
    return str(path)


def drafted(tmp_path, *paths):
    assert main(["inspect", *map(str, paths), "--draft", str(tmp_path / "v.yaml")]) == 0
    return Vehicle.load(tmp_path / "v.yaml")


@pytest.mark.parametrize(
    ("name", "factor"), [("heading", 1), ("hdg", 100), ("Yaw (deg)", 1), ("yaw_cdeg", 100), ("psi", 0)]
)
def test_a_boats_table_is_drafted_in_radians_and_shares_of_thrust(tmp_path, boat, name, factor):
    now, pulses = boat.measured, {side: np.round(1500 + 400 * boat.inputs[side] / 103) for side in ("left", "right")}
    pulses["left"][::50] = 65535
    heading = factor * (np.degrees(now["heading"]) % 360) if factor else np.unwrap(now["heading"]) + 4
    columns = {
        "seq": np.arange(900),
        "frame": 7 + 3 * np.arange(900),
        "gain": np.ones(900),
        "x": now["east"],
        "y": now["north"],
    }
    columns |= {
        name: heading,
        "speed": now["speed"],
        "yaw_rate": now["yaw_rate"],
        "port": pulses["left"],
        "stbd": pulses["right"],
    }
    vehicle = drafted(tmp_path, table(tmp_path / "boat.csv", boat.times, **columns))
    x, y, turn, *rest = vehicle.states
    assert (x.name, y.name, len(rest), turn.wraps) == ("x", "y", 2, True)
    assert turn.scale == pytest.approx(np.pi / 180 / factor if factor else 1)
    assert (vehicle.plane.x, vehicle.plane.y) == ("y", "x")  # a compass turns from north toward east
    assert [(one.raw(0), one.raw(1), one.absent) for one in vehicle.inputs] == [
        (1500, 1900, (65535,)),
        (1500, 1900, ()),
    ]
    assert list(vehicle.controller.track) == [turn.name, "speed"] and not vehicle.questions


@pytest.mark.parametrize("name", ["thr", "motor", "Motor_L", "ch3"])
def test_a_short_name_is_an_input(tmp_path, name):
    assert [
        one.name
        for one in drafted(tmp_path, write_table(tmp_path / "a.csv", linear_run(), f"time,depth,rate,{name}")).inputs
    ] == [name]


def test_the_draft_of_two_exports_trains(tmp_path):
    run, times = linear_run(600), 17 * 10**17 + 10**8 * np.arange(600)
    rows = [
        f"{time},{row},{time},odom,{z},{w},0,0,{np.sin(w)},{np.cos(w)}"
        for row, (time, (z, w)) in enumerate(zip(times, run.states, strict=False))
    ]
    names = "header.seq header.stamp header.frame_id position.z rate" + "".join(
        f" orientation.{axis}" for axis in "xyzw"
    )
    (tmp_path / "nav.csv").write_text(
        "\n".join([",".join(["%time", *(f"field.{name}" for name in names.split())]), *rows])
    )
    (tmp_path / "thrust.csv").write_text("\n".join(["%time,field.data", *map("{},{}".format, times, run.inputs[:, 0])]))
    files = [str(tmp_path / name) for name in ("nav.csv", "thrust.csv")]
    drafted(tmp_path, *files)
    assert main(["train", *files, "--vehicle", str(tmp_path / "v.yaml"), "--output", str(tmp_path / "m.npz")]) == 0
    model = KoopmanModel.load(tmp_path / "m.npz")
    assert model.state_names == ("z", "heave_rate", "heading") and model.input_names == ("thrust",)


@pytest.mark.parametrize(
    ("heading", "scale"),
    [
        (lambda turn: np.degrees(turn) % 360, "0.01745329252"),
        (lambda turn: 120 + 3 * np.sin(turn), "0.01745329252"),
        (lambda turn: 100 * np.degrees(wrap(turn)), "0.0001745329252"),
        (lambda turn: turn, None),
        (lambda turn: turn % (2 * np.pi), None),
    ],
)
def test_a_heading_in_degrees_is_refused_with_its_scale_and_unwrapped_radians_are_not(tmp_path, heading, scale):
    times = 0.1 * np.arange(1000)
    table(tmp_path / "a.csv", times, heading=heading(0.5 * times), fin=np.sin(times))
    vehicle = vehicle_of(states={"heading": {"wraps": True}}, controller={})
    if scale:
        with pytest.raises(InputError, match=f"a.csv: states.heading wraps.*'scale: {scale}'"):
            load([tmp_path / "a.csv"], vehicle)
    else:
        assert load([tmp_path / "a.csv"], vehicle).episodes[0].states[-1, 0] == pytest.approx(49.95)


@pytest.fixture
def modes(tmp_path):
    header, *rows = write_table(tmp_path / "a.csv", linear_run(400)).read_text().splitlines()
    rows = [f"{row},{'Depth <b>Hold' if 100 <= step < 150 else 'Manual'},{step < 350}" for step, row in enumerate(rows)]
    (tmp_path / "a.csv").write_text("\n".join([header + ",mode,armed", *rows]))
    return tmp_path / "a.csv"


def test_a_table_is_kept_by_columns_of_text(modes):
    vehicle = vehicle_of(keep={"mode": {"values": ["manual"]}, "armed": {"values": ["true"]}})
    assert [len(run) for run in load([modes], vehicle).episodes] == [99, 199]


def test_a_bag_is_kept_by_a_topic_of_text_and_skips_absent_values(tmp_path):
    text, messages = standard_types().types["std_msgs/msg/String"], linear_messages(linear_run(400, hold=10))
    messages = [
        (topic, time, number(-99) if index % 20 == 9 else message)
        for index, (topic, time, message) in enumerate(messages)
    ]
    messages += [("/mode", time, text(word)) for time, word in ((105, "MANUAL"), (120, "SURFACE"), (130, "MANUAL"))]
    keep = "keep: {mode: {topic: mode, field: data, values: MANUAL}}"
    (tmp_path / "v.yaml").write_text(LINEAR_YAML.replace("min: -1", "absent: -99, min: -1") + keep)
    data = load(
        [write_bag(tmp_path / "bag", sorted(messages, key=lambda one: one[1]))], Vehicle.load(tmp_path / "v.yaml")
    )
    np.testing.assert_allclose(data.episodes[0].inputs, linear_run(400, hold=10).inputs[50:200])
    assert [len(run) for run in data.episodes] == [150, 100] and "40 samples are marked absent" in " ".join(data.notes)


@pytest.mark.parametrize(
    ("keep", "message"), [({"depth": {}}, "give either"), ({"depth": {"min": 1, "column": "z"}}, "a signal has")]
)
def test_a_condition_that_says_nothing_or_too_much_is_refused(keep, message):
    with pytest.raises(InputError, match=f"keep.depth: {message}"):
        vehicle_of(keep=keep)


@pytest.mark.parametrize("more", ["", "--vehicle v.yaml --time 5:30"])
def test_the_report_plots_the_signals_in_one_file(modes, monkeypatch, more):
    monkeypatch.chdir(modes.parent)
    (modes.parent / "v.yaml").write_text(LINEAR_YAML + "keep: {mode: {values: [Manual]}}")
    assert main(f"inspect a.csv --report r.html {more}".split()) == 0
    page = (modes.parent / "r.html").read_text()
    assert re.findall(r"src='(.{10})", page) == ["data:image"] and "<b>" not in page
    assert ("--time keeps 20 of 35 s" in page) == bool(more)
