"""Drafts in which the names mislead, or say nothing."""

import json

import numpy as np
import pytest
from support import SHARED, linear_run, needs_shared, number, vehicle_of, write_bag
from test_drafting import drafted, table
from test_drafts_by_motion import by_name

from bls_koopman_ros.cli.main import main
from bls_koopman_ros.learning.data.episodes import Episode
from bls_koopman_ros.learning.verify.warnings import data_warnings
from bls_koopman_ros.messages.definitions import blank_message
from bls_koopman_ros.messages.fields import quaternion
from bls_koopman_ros.recordings.loading import load
from bls_koopman_ros.simulation.missions import record
from bls_koopman_ros.studies.fleet import FLEET
from bls_koopman_ros.vehicle import names

DRAFTS = SHARED / "drafts"


@pytest.fixture(scope="module")
def auv():
    return record(FLEET["auv"], "mixed", 0, 240)


@pytest.fixture(scope="module")
def boats():
    return [record(FLEET["boat"], "steps", seed, 120) for seed in (0, 1)]


def fields(vehicle):
    return {signal.name: signal.field or signal.column for signal in vehicle.signals}


def left_out(capsys, path):
    capsys.readouterr()
    assert main(["inspect", str(path), "--json"]) == 0
    return {label: why for why, labels in json.loads(capsys.readouterr().out)["left_out"].items() for label in labels}


def bag(path, times, **topics):
    """Each topic, with __ for a slash, is a column of numbers, or a type and its fields' columns."""
    messages = []
    for row, time in enumerate(100 + times):
        for topic, content in topics.items():
            message = blank_message(content[0]) if isinstance(content, tuple) else number(content[row])
            for field, values in content[1].items() if isinstance(content, tuple) else ():
                *parents, last = field.split(".")
                part = message
                for parent in parents:
                    part = getattr(part, parent)
                setattr(part, last, float(values[row]))
            messages.append(("/" + topic.replace("__", "/"), time, message))
    return write_bag(path, messages)


def pose(flight):
    turns = np.array([quaternion(0, 0, heading) for heading in flight.measured["heading"]])
    parts = {"pose.position.x": flight.measured["north"], "pose.position.y": flight.measured["east"]}
    parts |= {f"pose.orientation.{axis}": values for axis, values in zip("xyzw", turns.T, strict=True)}
    return "geometry_msgs/msg/PoseStamped", parts


@needs_shared
def test_the_shared_drafts_give_their_right_results(tmp_path, capsys):
    found = {}
    for path in DRAFTS.iterdir():
        (tmp_path / path.stem).mkdir()
        found[path.stem] = drafted(tmp_path / path.stem, path)
        assert not found[path.stem].questions, path
    pressure = found["pressure"]
    depths = load([DRAFTS / "pressure"], pressure).episodes[0].states[:, names(pressure.states).index("depth")]
    assert depths[0] == pytest.approx(3, abs=0.1) and pressure.controller.track == {"depth": 1, "heading": 25}
    assert [fields(pressure)[name] for name in vars(pressure.plane).values()] == [
        "point.x",
        "point.y",
        "orientation.yaw",
    ]
    array = found["array_pose"]
    assert [fields(array)[name] for name in vars(array.plane).values()] == ["pose[0]", "pose[1]", "pose[5]"]
    assert {state.topic for state in found["two_bodies"].states} == {"/mocap/sub/pose", "/mocap/sub/twist"}
    assert names(found["internals"].signals) == (
        *("x", "y", "heading", "speed", "yaw_rate"),
        *("left_thruster", "right_thruster"),
    )
    assert len(left_out(capsys, DRAFTS / "internals")) == 4 and found["half_throttle"].inputs[0].rest == 500
    data = load([DRAFTS / "climb_sign.tlog"], found["climb_sign"])
    states = max(data.episodes, key=len).states
    assert np.corrcoef(np.gradient(states[:, 0]), states[:, 4])[0, 1] > 0.8 and "turned round" in " ".join(
        data.warnings
    )


@pytest.mark.parametrize("unit", [1.0, np.pi / 180])
def test_an_auvs_motion_is_found_under_names_that_say_nothing(tmp_path, auv, capsys, unit):
    now, noise = auv.measured, np.random.default_rng(0).normal(size=len(auv.times))
    order = ["north", "east", "depth", "pitch", "heading", "speed", "heave_rate", "pitch_rate", "yaw_rate"]
    columns = {
        f"a{'abcdefghi'[index]}": now[name] / (unit if index in (3, 4) else 1) for index, name in enumerate(order)
    }
    columns |= {"aj": np.gradient(auv.true["depth"], auv.times), "ak": noise}
    path = table(tmp_path / "a.csv", auv.times, **columns, **auv.inputs)
    vehicle = drafted(tmp_path, path)
    found = by_name(vehicle)
    assert vars(vehicle.plane) == {"x": "aa", "y": "ab", "heading": "ae"} and not vehicle.questions
    assert found["ae"].scale == found["ad"].scale == pytest.approx(unit) and not found["ad"].invariant
    assert vehicle.controller.track == {"ac": 1, "ae": 25, "af": 50} and "ak" in left_out(capsys, path)


@pytest.mark.parametrize(("pascals", "air"), [(1, 101325), (100, 101325), (1000, 101325), (1000, 0)])
def test_a_pressure_in_any_unit_is_a_depth_and_other_sensors_are_named_as_left_out(tmp_path, auv, capsys, pascals, air):
    now = {name: values[:1500] for name, values in (auv.measured | auv.inputs).items()}
    now["depth"] = now["depth"] - now["depth"].min() + 1  # deeper than 10 m, a gauge's looks like an absolute one
    path = bag(
        tmp_path / "bag",
        auv.times[:1500],
        bar30=("sensor_msgs/msg/FluidPressure", {"fluid_pressure": (air + 10052 * now["depth"]) / pascals}),
        hull=("sensor_msgs/msg/FluidPressure", {"fluid_pressure": 99000 + now["speed"]}),
        ping=("sensor_msgs/msg/Range", {"range": 80 - now["depth"]}),
        climb_rate=-np.gradient(auv.true["depth"], auv.times),
        model__tethys__joint__horizontal_fins_joint__cmd_pos=now["stern_plane"],
    )
    vehicle = drafted(tmp_path, path)
    assert names(vehicle.signals) == ("depth", "heave_rate", "elevator") and not vehicle.questions
    np.testing.assert_allclose(load([path], vehicle).episodes[0].states[:, 0], now["depth"], atol=0.02)
    assert left_out(capsys, path).keys() == {"/hull/fluid_pressure", "/ping/range"}


@pytest.mark.parametrize("ours", ["alpha", "beta"])
def test_of_two_boats_the_one_that_answers_is_taken_and_if_neither_does_it_asks(tmp_path, boats, ours):
    poses = {f"mocap__{name}__pose": pose(boats[name != ours]) for name in ("alpha", "beta")}
    thrusts = {f"{side}_thrust": boats[0].inputs[side] for side in ("left", "right")}
    vehicle = drafted(tmp_path, bag(tmp_path / "bag", boats[0].times, **poses, **thrusts))
    assert {state.topic for state in vehicle.states} == {f"/mocap/{ours}/pose"} and not vehicle.questions
    (other := tmp_path / "other").mkdir()
    strange = {name: values[::-1] for name, values in thrusts.items()}
    vehicle = drafted(other, bag(other / "bag", boats[0].times, **poses, **strange))
    assert len({state.topic for state in vehicle.states}) == 1 and "move differently" in vehicle.questions[0]


def test_a_wrench_before_a_thrust_curve_is_left_and_a_speed_command_is_asked_about(tmp_path, boats, capsys):
    flight, (left, right) = boats[0], (boats[0].inputs[side] for side in ("left", "right"))
    forces = {
        "wrench.force.x": left * abs(left) + right * abs(right),
        "wrench.torque.z": left * abs(left) - right * abs(right),
    }
    topics = {"pose": pose(flight), "motors__left_rpm": left, "motors__right_rpm": right}
    topics |= {"tau": ("geometry_msgs/msg/WrenchStamped", forces), "motors__left_rpm_feedback": np.roll(left, 3)}
    topics |= {"pid__course_miss": 0.3 - flight.measured["speed"]}
    vehicle = drafted(tmp_path, path := bag(tmp_path / "bag", flight.times, **topics))
    assert names(vehicle.inputs) == ("left_rpm", "right_rpm") and not vehicle.questions
    assert len(left_out(capsys, path)) == 4
    (other := tmp_path / "other").mkdir()
    topics["cmd_vel"] = "geometry_msgs/msg/Twist", {"linear.x": boats[1].inputs["left"]}
    vehicle = drafted(other, bag(other / "bag", flight.times, **topics))
    assert len(vehicle.inputs) == 2 and "/cmd_vel/linear.x turned into" in vehicle.questions[0]


@pytest.mark.parametrize(("rests", "asks"), [(True, False), (False, True)])
def test_a_neutral_in_mid_range_is_where_it_rests_or_is_asked_for(tmp_path, rests, asks):
    run = linear_run(1200, hold=20)
    fin = run.inputs[:, 0] * (np.arange(1200) % 200 > 40 if rests else 1)
    rate = np.convolve(fin, 0.2 * 0.9 ** np.arange(80))[:1200]
    path = table(tmp_path / "a.csv", 0.1 * np.arange(1200), depth=0.1 * np.cumsum(rate), throttle=300 + 300 * fin)
    vehicle = drafted(tmp_path, path)
    assert bool(vehicle.questions) == asks and vehicle.inputs[0].rest == pytest.approx(300, abs=30 * asks)
    assert 300 + 300 * fin.min() <= vehicle.inputs[0].min and vehicle.inputs[0].max <= 300 + 300 * fin.max()


def test_a_cruising_throttle_is_no_neutral(tmp_path):
    throttle = np.tile(np.repeat([0.6, 0.9, 0.6, 0.3, 0.6, 0.0], 100), 3)
    speed = np.convolve(throttle, 0.2 * 0.9 ** np.arange(80))[:1800]
    vehicle = drafted(tmp_path, table(tmp_path / "a.csv", 0.1 * np.arange(1800), speed=speed, throttle=throttle))
    assert vehicle.inputs[0].neutral == 0 and not vehicle.questions


def test_the_trainer_warns_of_a_doubtful_neutral_and_not_of_feedback_on_constant_inputs():
    runs = [
        Episode(np.outer(np.arange(101), [0.1, 0]) * fin + [0, fin], np.full((100, 1), fin)) for fin in np.arange(9) / 8
    ]
    warnings = " ".join(data_warnings(vehicle_of(inputs={"fin": {"min": 0, "max": 1}}), runs))
    assert "has no 'neutral'" in warnings and "feedback" not in warnings


@needs_shared
def test_a_rate_that_leaps_with_its_command_is_no_reset(tmp_path):
    path = SHARED / "water" / "gazebo_rov.csv"
    assert len(load([path], drafted(tmp_path, path)).episodes) == 1


def test_a_moos_log_may_mark_its_types(tmp_path):
    lines = ["%" * 59, "%% LOG FILE:  ./a.alog", "%" * 59]
    for step in range(300):
        values = {"NAV_HEADING": f"D:{step % 360}", "DESIRED_RUDDER": f"D:{np.sin(step / 9):.3f}", "MODE": "S:PARK"}
        lines += [f"{step / 10:.3f}  {name}  pNav  {value}" for name, value in values.items()]
    (path := tmp_path / "a.alog").write_text("\n".join(lines) + "\n")
    assert len(load([path], drafted(tmp_path, path)).episodes[0]) == 299


@needs_shared
def test_a_telemetry_log_with_no_sticks_is_told_to_use_the_dataflash_log(tmp_path, capsys):
    from pymavlink import mavutil

    log, path = mavutil.mavlink_connection(str(DRAFTS / "climb_sign.tlog")), tmp_path / "blueos.tlog"
    with path.open("wb") as stream:
        while message := log.recv_msg():
            if message.get_type() != "MANUAL_CONTROL":
                stream.write(round(message._timestamp * 1e6).to_bytes(8, "big") + message.get_msgbuf())
    log.close()
    assert main(["inspect", str(path)]) == 0 and "the DataFlash log (.bin)" in capsys.readouterr().out
