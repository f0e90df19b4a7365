"""Drafts that the motion settles, or that ask."""

import sqlite3

import numpy as np
import pytest
from rosbags.typesys import get_types_from_msg
from support import write_bag
from test_drafting import drafted, table

from bls_koopman_ros.cli.main import main
from bls_koopman_ros.errors import InputError
from bls_koopman_ros.messages.definitions import blank_message, typestore
from bls_koopman_ros.recordings.loading import load
from bls_koopman_ros.vehicle import Vehicle, names

DEGREE = np.pi / 180
TIMES = 0.1 * np.arange(3000)
HELM = np.sin(0.2 * TIMES) + 0.5 * np.sin(0.53 * TIMES)
SPEED = 1.5 + 0.2 * np.sin(0.07 * TIMES)


def motion(swing, drift=0.0):
    """Return a heading, its rate, and the track (north + i east) that they make."""
    heading = swing * HELM / 1.5 + drift * TIMES
    return heading, np.gradient(heading, TIMES), np.cumsum(0.1 * SPEED * np.exp(1j * heading))


def by_name(vehicle):
    return {signal.name: signal for signal in vehicle.signals}


@pytest.mark.parametrize(("swing", "drift"), [(0.4, 0), (0.3, -0.043), (2.0, 0.05)])
@pytest.mark.parametrize(
    ("unit", "rate_unit"), [(DEGREE, 1), (DEGREE, DEGREE), (1, 1), (1, -DEGREE), (DEGREE / 100, 1)]
)
def test_a_rate_and_the_course_settle_units_and_signs(tmp_path, swing, drift, unit, rate_unit):
    heading, rate, track = motion(swing, drift)
    columns = {"x": track.real, "y": track.imag, "yaw": heading / unit, "yaw_rate": rate / rate_unit}
    vehicle = drafted(tmp_path, table(tmp_path / "a.csv", TIMES, **columns, yaw_acc=np.gradient(rate), rudder=HELM))
    found = by_name(vehicle)
    assert (found["yaw"].scale, found["yaw_rate"].scale) == pytest.approx((unit, rate_unit))
    assert not vehicle.questions and "yaw_acc" not in found and not load([tmp_path / "a.csv"], vehicle).doubts


def test_a_unit_that_nothing_settles_is_a_question_and_the_trainer_waits(tmp_path, capsys):
    path = table(tmp_path / "a.csv", TIMES, heading=20 * np.sin(0.05 * TIMES), rudder=np.cos(0.05 * TIMES))
    vehicle, text = drafted(tmp_path, path), (tmp_path / "v.yaml").read_text()
    assert "question: Is heading in degrees?" in capsys.readouterr().out and text.splitlines()[2].startswith(
        "questions"
    )
    train = ["train", path, "--vehicle", str(tmp_path / "v.yaml"), "--output", str(tmp_path / "m.npz")]
    assert main(train) == 2 and vehicle.questions[0] in capsys.readouterr().err and not (tmp_path / "m.npz").exists()


def test_snames_names_are_known_and_a_rate_settles_the_unit_of_time(tmp_path):
    heading, rate, _ = motion(0.4)
    columns = {"u": SPEED, "v": -0.2 * rate, "r": rate, "theta": 0.1 * HELM**2, "psi": heading, "delta": 0.3 * HELM}
    table(path := tmp_path / "a.csv", 1e6 + 1e3 * TIMES, **columns)
    path.write_text(path.read_text().replace("time", "original_timestamp"))
    vehicle = drafted(tmp_path, path)
    assert names(vehicle.states) == ("u", "v", "r", "theta", "psi") and [state.wraps for state in vehicle.states] == [
        0,
        0,
        0,
        0,
        1,
    ]
    assert (vehicle.period, vehicle.inputs[0].name, vehicle.inputs[0].max) == (0.1, "delta", 0.4498)
    assert vehicle.controller.track == {"psi": 25} and len(load([path], vehicle).episodes[0]) == 2999


def test_euler_angles_as_an_orientation_and_a_ground_stations_altitude(tmp_path):
    columns = {
        f"orientation.{axis}": values
        for axis, values in zip("xyz", (0.1 * HELM, 0.1 * SPEED, motion(2)[0]), strict=True)
    }
    vehicle = drafted(
        tmp_path,
        table(
            tmp_path / "a.csv",
            TIMES,
            **columns,
            altitudeRelative=-3 - HELM,
            altitudeAMSL=369 - HELM,
            thrust=HELM,
            fin=SPEED,
        ),
    )
    found = by_name(vehicle)
    assert found["orientation_yaw"].wraps and (found["depth"].scale, len(vehicle.states)) == (-1, 4)
    assert list(vehicle.controller.track) == ["depth", "orientation_yaw"]


def test_velocities_along_the_worlds_axes_are_turned_into_the_bodys(tmp_path):
    heading, _, track = motion(2, 0.05)
    velocity = SPEED * np.exp(1j * heading)
    columns = {
        "north": track.real,
        "east": track.imag,
        "heading": np.angle(velocity),
        "vel_n": velocity.real,
        "vel_e": velocity.imag,
    }
    vehicle = drafted(tmp_path, path := table(tmp_path / "a.csv", TIMES, **columns, rudder=HELM))
    np.testing.assert_allclose(
        load([tmp_path / path], vehicle).episodes[0].states[:, 3:], np.column_stack([SPEED, 0 * SPEED]), atol=1e-6
    )


@pytest.mark.parametrize(
    ("titles", "between"), [("Tank 2, model 7\nZ20/10 starting to port\n", "   "), ("Run 12\n", ","), ("", ";")]
)
def test_a_table_with_no_names_is_read_by_column_numbers(tmp_path, titles, between):
    np.savetxt(path := tmp_path / "a.dat", np.column_stack([TIMES, SPEED, HELM, HELM**2, SPEED**2]), "%.6f", between)
    path.write_text(titles + path.read_text())
    assert main(["inspect", str(path), "--draft", str(tmp_path / "v.yaml")]) == 0
    assert 'column: "3"' in (text := (tmp_path / "v.yaml").read_text()) and "Which column is which" in text
    content = {
        "period": 0.1,
        "table": {"time_column": "1"},
        "states": {"u": {"column": 2}},
        "inputs": {"d": {"column": "3"}},
    }
    np.testing.assert_allclose(load([path], Vehicle.parse(content)).episodes[0].states[:, 0], SPEED, atol=1e-6)


@pytest.mark.parametrize("between", [",", " "])
@pytest.mark.parametrize("row", [0, 1, 50, 216, 217, 218, 219, 300])
def test_a_bad_cell_in_a_table_with_no_names_is_refused_by_its_line(tmp_path, row, between):
    rows = [[f"{value:.6f}" for value in values] for values in zip(TIMES, SPEED, HELM, HELM**2, strict=True)]
    rows[row][1] = "1.2x3"
    (path := tmp_path / "a.dat").write_text("Run 12\n" + "".join(between.join(cells) + "\n" for cells in rows))
    content = {"table": {"time_column": "1"}, "states": {"u": {"column": 2}}, "inputs": {"d": {"column": 3}}}
    with pytest.raises(InputError, match=f"line {row + 2}, column '2'"):
        load([path], Vehicle.parse({"period": 0.1, **content}))


def test_a_moos_log_is_drafted(tmp_path):
    heading, _, track = motion(2)
    values = {
        "NAV_HEADING": heading / DEGREE % 360,
        "NAV_X": track.imag,
        "NAV_Y": track.real,
        "NAV_SPEED": SPEED,
        "DESIRED_RUDDER": 40 * HELM,
    }
    lines = [
        "%" * 59,
        "%% LOG FILE:  ./a.alog",
        "%" * 59,
        "0.0  MOOS_MANUAL_OVERRIDE  pHelmIvP  true",
        "10.0  MOOS_MANUAL_OVERRIDE  pHelmIvP  false",
    ]
    for step, time in enumerate(TIMES):
        lines += [f"{time:.3f}   {name}  pNav  {column[step]:.5f}  " for name, column in values.items()]
        lines.append(f"{time:.3f}  NODE_REPORT  pNodeReporter  NAME=a,X=1 Y=2")
    (path := tmp_path / "a.alog").write_text("\n".join(lines)[:-9])
    vehicle = drafted(tmp_path, path)
    (run,) = load([path], vehicle).episodes
    assert names(vehicle.signals) == ("heading", "speed", "north", "east", "rudder") and vehicle.plane.x == "north"
    np.testing.assert_allclose(np.sin(run.states[:, 0]), np.sin(heading[100:]), atol=1e-5)


def test_mavros_commands_are_read_from_a_bag_with_no_definitions(tmp_path):
    published = {
        "mavros_msgs/msg/OverrideRCIn": "uint16[18] channels",
        "mavros_msgs/msg/State": "std_msgs/Header header\nbool connected\nbool armed\nbool guided\n"
        "bool manual_input\nstring mode\nuint8 system_status",
    }
    store, messages = typestore("std_msgs/msg/Float64"), []
    store.register({"std_msgs/msg/Header": typestore("std_msgs/msg/Header").fielddefs["std_msgs/msg/Header"]})
    for kind, text in published.items():
        store.register(get_types_from_msg(text, kind))
    depth, override, state = (store.types[kind] for kind in ("std_msgs/msg/Float64", *published))
    for time, helm in zip(100 + TIMES[:600], HELM, strict=False):
        pulses = np.array([65535, 65535, 1500 + 200 * helm, *[65535] * 15], np.uint16)
        status = state(blank_message("std_msgs/msg/Header"), True, time >= 110, False, True, "MANUAL", 4)
        messages += [
            ("/depth", time, depth(3 + helm)),
            ("/mavros/rc/override", time, override(pulses)),
            ("/mavros/state", time, status),
        ]
    bag = write_bag(tmp_path / "bag", messages, "sqlite3", store=store)
    with sqlite3.connect(next(bag.glob("*.db3"))) as database:
        database.execute("DELETE FROM message_definitions")
    vehicle = drafted(tmp_path, bag)
    assert [signal.field for signal in vehicle.inputs] == ["channels[2]"] and len(
        load([bag], vehicle).episodes[0]
    ) == 499
