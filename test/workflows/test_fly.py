"""From a log to flight in three commands, with and without ROS, and the stand-in in real time."""

import re
import signal
from pathlib import Path

import numpy as np
import pytest
from hosts import WITH_ROS, WITHOUT_ROS, ask, flight
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from rig import ALT_HOLD, MANUAL, free_port, joystick
from support import CONFIG, MODELS

from bls_koopman_ros import KoopmanModel
from bls_koopman_ros.cli.main import main
from bls_koopman_ros.geography import geographic
from bls_koopman_ros.recordings.formats import format_of
from bls_koopman_ros.recordings.formats.rosbag.bag import Bag
from bls_koopman_ros.recordings.loading import load
from bls_koopman_ros.reports.changes import what_changed
from bls_koopman_ros.simulation.stand_in.autopilot import ORIGIN
from bls_koopman_ros.vehicle import Vehicle


def test_it_dives_takes_a_setpoint_and_hands_back_on_ctrl_c(host, files, tmp_path):
    with flight(host, files, tmp_path, "--setpoint", "depth=4") as (craft, process, printed):
        host.until(lambda: "ready: switch" in printed(), "the driver")
        craft.sub.set_mode(MANUAL)
        host.until(lambda: abs(craft.sub.depth - 4) < 0.05, "the depth")
        ask(host, process, "heading", 1.0)
        host.until(lambda: abs(craft.sub.simulator.state[5] - 1) < 0.03 and "-> 1.00 rad" in printed(), "the heading")
        assert craft.sub.mode == MANUAL
        process.send_signal(signal.SIGINT)
        # With no joystick, the pilot-input failsafe disarms it 3 s later, maybe before the summary is written.
        host.until(lambda: craft.sub.mode == ALT_HOLD and craft.sub.armed, "the hand-back")
        assert process.wait(60) == 0 and craft.sub.mode == ALT_HOLD
    assert "MANUAL active | depth" in printed() and "Traceback" not in printed()
    assert "ending" in " ".join(craft.sub.texts)
    runs = load([tmp_path / "bag"], Vehicle.load(files[2])).episodes
    assert max(run.inputs[:, 0].max() for run in runs) > 0.2 and np.isclose(runs[-1].states[-1, 0], 4, atol=0.2)
    assert re.search(r"depth \(m\) to 4 at \d+ s: .* overshoot", printed()) and "mode: BE-MPC active" in printed()
    assert "handover: back to ALT_HOLD: the program is ending" in printed()
    assert (tmp_path / "summary.txt").read_text() in printed()
    assert {(channel.topic, channel.type) for channel, _, _ in Bag(tmp_path / "bag").messages(bool)} == {
        ("/odom", "nav_msgs/msg/Odometry"),
        ("/applied_command", "sensor_msgs/msg/JointState"),
        ("/thruster_command", "sensor_msgs/msg/JointState"),
        ("/active_setpoint", "sensor_msgs/msg/JointState"),
        ("/setpoint/heading", "std_msgs/msg/Float64"),
        ("/engaged", "std_msgs/msg/Bool"),
        ("/arrived", "std_msgs/msg/Bool"),
        ("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray"),
    }


@WITHOUT_ROS
def test_it_explores_and_the_flight_is_trained_on_beside_the_log(plain, files, tmp_path):
    model = KoopmanModel.load(files[0])
    model.provenance["verdict"] |= {"ready": False, "line": "not ready: the recording is too short."}
    model.save(tmp_path / "m.npz")
    with flight(plain, [tmp_path / "m.npz", *files[1:]], tmp_path, "--explore", "8") as (craft, process, printed):
        plain.until(lambda: "ready: switch" in printed(), "the driver")
        craft.sub.set_mode(MANUAL)
        plain.until(
            lambda: "exploring: done" in printed() and "exploring is done" in " ".join(craft.sub.texts), "its end"
        )
        assert craft.sub.mode == MANUAL and re.search(r"exploring: \d of 8 s, \w+ by \d+%", printed())
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    data = load([Path(files[0]).with_name("dive.tlog"), tmp_path], vehicle := Vehicle.load(files[2]))
    title, rows, *_ = what_changed(model, vehicle, data.by_name, data.flights)
    assert title.startswith(f"What {tmp_path} changed") and re.search(r"^heave .* (heave_rate|depth) ", rows, re.M)


def test_an_alarm_in_stop_on_hands_back(host, files, tmp_path):
    with flight(host, files, tmp_path, "--setpoint", "depth=4") as (craft, process, printed):
        host.until(lambda: "ready: switch" in printed(), "the driver")
        command = craft.sub.simulator.command
        craft.sub.simulator.command = lambda inputs: command(inputs * [1, 1, -1 if craft.sub.mode == MANUAL else 1, 1])
        craft.sub.set_mode(MANUAL)
        host.until(lambda: craft.sub.mode == ALT_HOLD and "back to ALT_HOLD" in printed(), "the hold")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert "predictions keep missing" in " ".join(craft.sub.texts)
    assert re.search(r"s, alarm: .*predictions keep missing", (tmp_path / "summary.txt").read_text())


def test_shadow_watches_the_pilot_and_sums_up(host, files, tmp_path):
    with flight(host, files, tmp_path, "--shadow") as (craft, process, printed):
        host.until(lambda: printed().count("active (shadow)") > 1, "the controller")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert "No alarm was raised" in printed() and not craft.of_type("RC_CHANNELS_OVERRIDE")
    topics = format_of(tmp_path).describe(tmp_path, ()).about["topics"]
    assert topics.keys() >= {"/diagnostics", "/shadow/thruster_command"}


def test_a_failsafe_that_is_off_ends_it_with_the_mend(host, files, tmp_path):
    with flight(host, files, tmp_path, FS_PILOT_INPUT=0) as (_, process, printed):
        assert process.wait(60) == 2 and "FS_PILOT_INPUT is 0" in printed() and "Traceback" not in printed()


@WITHOUT_ROS
def test_what_cannot_fly_is_refused_before_anything_starts(files, tmp_path, capsys):
    model = KoopmanModel.load(files[0])
    model.provenance["verdict"] |= {"ready": False, "line": "not ready: it swings."}
    model.save(tmp_path / "m.npz")
    link = ["--link", f"udpin:127.0.0.1:{free_port()}"]
    for arguments, message in (
        ([tmp_path / "m.npz", *files[1:], *link], "--force"),
        ([MODELS / "rov.npz", "--vehicle", CONFIG / "rov.yaml", *link], "autopilot: missing"),
        ([*files, *link, "--explore", "60", "--shadow"], "Leave out --shadow"),
        ([*files, "--link", "udp//14551"], "is not understood"),
        ([*files, *link, "--setpoint", "dept=2"], "Did you mean 'depth'"),
    ):
        assert main(["fly", *map(str, arguments)]) == 2 and message in capsys.readouterr().err


@WITHOUT_ROS
def test_a_ground_stations_mission_is_flown_about_the_autopilots_origin(plain, files, tmp_path):
    vehicle, mission = tmp_path / "v.yaml", tmp_path / "a.waypoints"
    vehicle.write_text(Path(files[2]).read_text().replace("{depth: 1,", "{north: 1, east: 1, depth: 1,"))
    mission.write_text("QGC WPL 110\n0 1 0 16 0 0 0 0 47 8 400 1\n1 0 3 16 0 0 0 0 47.00001 8 -4.5 1\n")
    with flight(plain, [files[0], "--vehicle", vehicle], tmp_path, "--path", mission, "--force") as (craft, _, printed):
        plain.until(lambda: "ready: switch" in printed(), "the driver")
        craft.sub.set_mode(MANUAL)
        plain.until(
            lambda: (
                "end of the path" in printed()
                and np.allclose(craft.sub.simulator.state[:3], [1.113, 0, 4.5], atol=0.08)
            ),
            "the waypoint",
        )


@WITHOUT_ROS
def test_a_setpoint_that_cannot_be_meant_is_refused_with_its_mend(files, tmp_path, capsys):
    for setpoint, message in (
        ("depth=2000", "'depth: {max: 2000}' under 'states'"),
        ("depth=-2", "above the water"),
        ("heading=90", "heading=90deg"),
        ("depth=90deg", "not an angle"),
        ("forward=3", "this input is flown from -0.59"),
        ("heave=0.3", "not spare, since it holds depth"),
    ):
        assert main(["fly", *files, "--link", "nowhere", "--setpoint", setpoint]) == 2
        assert message in capsys.readouterr().err
    (deep := tmp_path / "v.yaml").write_text(Path(files[2]).read_text().replace("depth: {}", "depth: {max: 2000}"))
    assert main(["fly", files[0], "--vehicle", str(deep), "--link", "nowhere", "--setpoint", "depth=2000", "--force"])
    assert "link 'nowhere' is not understood" in capsys.readouterr().err


def test_after_a_nudge_it_holds_where_the_pilot_left_it_and_ctrl_z_hands_back(host, files, tmp_path):
    with flight(host, files, tmp_path, "--setpoint", "depth=4", "--setpoint", "heading=90deg") as (
        craft,
        process,
        printed,
    ):
        sub = craft.sub
        host.until(lambda: "ready: switch" in printed(), "the driver")
        sub.set_mode(MANUAL)
        host.until(lambda: abs(sub.depth - 4) < 0.05 and abs(sub.simulator.state[5] - np.pi / 2) < 0.03, "the dive")
        list(sub.take(mavlink.MAVLink_request_data_stream_message(1, 1, 0, 1, 1)))  # as a station connects
        ask(host, process, "depth", 2000.0)
        host.until(lambda: "depth=2000 refused" in printed(), "the refusal")
        began = sub.time
        host.until(lambda: sub.time > began + 2, "the reset to pass")
        assert sub.mode == MANUAL
        craft.forwarded.append(joystick())
        host.until(
            lambda: sub.mode == ALT_HOLD and "ALT_HOLD standby" in printed().partition("joystick. D")[2], "the hold"
        )
        sub._held[2] = 6.0
        host.until(lambda: abs(sub.depth - 6) < 0.2, "the pilot's depth")
        sub.set_mode(MANUAL)
        host.until(lambda: "MANUAL active" in printed().partition("joystick. D")[2], "the second flight")
        assert float(re.findall(r"depth \S+ -> (\S+)", printed())[-1]) == pytest.approx(6, abs=0.3)
        process.send_signal(signal.SIGTSTP)
        assert process.wait(60) == 0 and sub.mode == ALT_HOLD


@WITH_ROS
def test_a_second_flight_is_refused_until_it_has_its_own_namespace(ros, files, tmp_path):
    (one := tmp_path / "one").mkdir()
    with flight(ros, files, one, "--setpoint", "depth=4") as (first, _, printed):
        ros.until(lambda: "ready: switch" in printed(), "the driver")
        with flight(ros, files, tmp_path, "--shadow") as (_, process, refusal):
            assert process.wait(60) == 2 and "--namespace rov2" in refusal()
        with flight(ros, files, tmp_path, "--setpoint", "depth=6", "--namespace", "rov2") as (second, _, other):
            ros.until(lambda: "ready: switch" in other(), "the second driver")
            for craft in (first, second):
                craft.sub.set_mode(MANUAL)
            ros.until(lambda: abs(first.sub.depth - 4) + abs(second.sub.depth - 6) < 0.1, "both depths")


@pytest.fixture
def surveying(files, tmp_path):
    """The arguments for a mission of 3 m north from the stand-in's origin, 3 m east, and home."""
    vehicle, places = tmp_path / "v.yaml", [(0, 0), (3, 0), (3, 3)]
    vehicle.write_text(Path(files[2]).read_text().replace("track: {", "track: {north: 1, east: 1, "))
    rows = [
        f"3 16 0 0 0 0 {latitude:.9f} {longitude:.9f} 0.1"
        for latitude, longitude in geographic(np.array(places), ORIGIN)
    ]
    lines = [f"{index} 0 {row} 1" for index, row in enumerate([*rows, "3 20 0 0 0 0 0 0 0"])]
    (tmp_path / "a.waypoints").write_text("\n".join(["QGC WPL 110", *lines]))
    return [files[0], "--vehicle", vehicle, "--force", "--path", tmp_path / "a.waypoints", "--setpoint", "depth=2"]


@WITH_ROS
def test_a_mission_keeps_its_place_when_the_origin_moves_and_ends_where_it_began(ros, surveying, tmp_path):
    with flight(ros, surveying, tmp_path) as (craft, _, printed):

        def at(north, east):
            return np.linalg.norm(craft.sub.simulator.state[:3] - [north, east, 2]) < 0.3

        ros.until(lambda: "ready: switch" in printed(), "the driver")
        craft.sub.set_mode(MANUAL)
        ros.until(lambda: craft.sub.simulator.state[0] > 2, "the first leg")
        craft.sub.set_mode(ALT_HOLD)
        ros.until(lambda: "took over" in printed(), "the standby")
        craft.sub.origin = *geographic(np.array([[30.0, 0]]), ORIGIN)[0], ORIGIN[2]
        ros.until(lambda: "the origin has moved by 30.0 m" in printed(), "the new origin")
        while craft.sub.simulator.state[0] > -20:  # the vehicle's thread may write over it
            craft.sub.simulator.full_state[0] -= 30
            ros.spin(0.2)
        craft.sub.set_mode(MANUAL)
        ros.until(lambda: at(-27, 3), "the second point")
        ros.until(lambda: "| arrived" in printed(), "the end")
        assert at(-30, 0) and "end of the path" in " ".join(craft.sub.texts)


@WITHOUT_ROS
def test_a_mission_for_somewhere_else_needs_consent(plain, surveying, tmp_path):
    with flight(plain, [*surveying, "--reach", "2"], tmp_path) as (craft, process, printed):
        assert process.wait(60) == 2 and not craft.writes()
    assert "a.waypoints: its first point is" in printed() and "--reach 1000" in printed()


@WITHOUT_ROS
def test_without_ros_a_signal_from_another_topic_is_refused(plain, files, tmp_path):
    interlock = "engage: {dry: {topic: leak, field: data, type: std_msgs/msg/Bool, values: [false]}}"
    (vehicle := tmp_path / "v.yaml").write_text(f"{Path(files[2]).read_text()}\n{interlock}\n")
    assert "the ROS topic 'leak'" in plain.run("fly", files[0], "--vehicle", vehicle, "--link", "COM3", code=2)
    assert "link COM3,57600: " in plain.run("fly", *files, "--link", "COM3,57600", "--output", tmp_path, code=2)
    assert ".[gamepad]" in plain.run("fly", *files, "--link", "COM3", "--gamepad", code=2)
