"""MAVLink telemetry, DataFlash and ULog: real ones, and ones written from the simulated ROV."""

import json
from collections import Counter

import numpy as np
import pytest
from support import CONFIG, SHARED, needs_shared

from bls_koopman_ros import Controller, InputError, KoopmanModel
from bls_koopman_ros.cli.main import main
from bls_koopman_ros.recordings.drafting.draft import Draft
from bls_koopman_ros.recordings.formats import format_of
from bls_koopman_ros.recordings.formats.autopilot import framing
from bls_koopman_ros.recordings.loading import load
from bls_koopman_ros.simulation.flight import fly, schedule
from bls_koopman_ros.simulation.missions import record
from bls_koopman_ros.studies.autopilot_logs import EPOCH, WRITERS, dataflash, rows_of, tlog
from bls_koopman_ros.studies.fleet import FLEET
from bls_koopman_ros.vehicle import Vehicle

ROV = FLEET["rov_mixer"]
FIELDS = {  # depth and its scale, and the yaw command and its scale
    ".tlog": (("VFR_HUD", "alt", -1), ("ATTITUDE", "pitch", 1), ("MANUAL_CONTROL", "r", 1e-3)),
    ".bin": (("BARO[1]", "Alt", -1), ("ATT", "Pitch", np.pi / 180), ("RATE", "YOut", 1)),
    ".ulg": (
        ("vehicle_local_position", "z", 1),
        ("vehicle_attitude", "q.pitch", 1),
        ("actuator_motors", "control[3]", 1),
    ),
}


@pytest.fixture(scope="module")
def flight():
    return record(ROV, "mixed", 0, 60)


@pytest.fixture(autouse=True)
def records_straddle_chunks(monkeypatch):
    monkeypatch.setattr(framing, "CHUNK", 20_011)


def vehicle_for(suffix, topic=None, **more):
    depth, pitch, yaw = (dict(zip(("topic", "field", "scale"), keys, strict=True)) for keys in FIELDS[suffix])
    states = {"depth": {**depth, "topic": topic or depth["topic"]}, "pitch": pitch}
    return Vehicle.parse({"period": 0.1, "states": states, "inputs": {"yaw": yaw}, **more})


def written(path, *parts):
    path.write_bytes(b"".join(chunk for part in parts for chunk in part))
    return path


def assert_are_of(episodes, flight, count, steps):
    """Each episode is an unbroken piece of the flight, with its commands at the right steps."""
    assert len(episodes) == count and steps - 12 * count <= sum(map(len, episodes)) <= steps
    true = np.column_stack([flight.measured["depth"], flight.measured["pitch"], flight.inputs["yaw"]])
    for run in episodes:
        rows = np.hstack([run.states[:-1], run.inputs])
        first = np.abs(true - rows[0]).sum(axis=1).argmin()
        np.testing.assert_allclose(rows, true[first : first + len(rows)], atol=6e-4)


@needs_shared
@pytest.mark.parametrize(
    ("name", "counts"),
    [("idle.tlog", {"ATTITUDE": 6210, "MANUAL_CONTROL": 7463}), ("idle.BIN", {"ATT": 237, "BARO": 474})],
)
@pytest.mark.slow
def test_a_real_log_has_the_counts_and_the_values_that_pymavlink_finds(name, counts, capsys):
    from pymavlink import mavutil

    path, (topic, *_) = SHARED / "ardusub" / name, counts
    assert main(["inspect", str(path), "--json"]) == 0
    found = {topic: facts["count"] for topic, facts in json.loads(capsys.readouterr().out)["topics"].items()}
    messages = list(iter(mavutil.mavlink_connection(str(path)).recv_msg, None))
    assert counts.items() <= found.items()
    assert found == Counter(message.get_type() for message in messages if message.get_type() != "BAD_DATA")
    field = "pitch" if topic == "ATTITUDE" else "Pitch"
    vehicle = Vehicle.parse(
        {
            "period": 1,
            "states": {"x": {"topic": topic, "field": field}},
            "inputs": {"u": {"topic": topic, "field": field}},
        }
    )
    theirs = [getattr(message, field) for message in messages if message.get_type() == topic]
    np.testing.assert_allclose(format_of(path).read(path, vehicle, ()).series["x"].values, theirs)


@pytest.mark.parametrize("name", ["a.tlog", "a.bin", "A.BIN", "a.ulg", "renamed.bin.dat"])
def test_a_log_gives_back_the_flight(tmp_path, flight, name):
    suffix = "." + name.lower().split(".")[1]
    path = written(tmp_path / name, WRITERS[suffix](rows_of(flight), 2))
    before, data = path.read_bytes(), load([path], vehicle_for(suffix))
    assert_are_of(data.episodes, flight, 1, 599)
    assert not data.warnings and path.read_bytes() == before


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("fill", ["zeros", "noise"])
def test_bad_data_is_a_gap_and_a_cut_end_loses_nothing_whole(tmp_path, flight, suffix, fill):
    data = bytearray(b"".join(WRITERS[suffix](rows_of(flight), 1)))
    size = len(data) // 30
    data[len(data) // 2 : len(data) // 2 + size] = (
        bytes(size) if fill == "zeros" else np.random.default_rng(0).bytes(size)
    )
    found = load([written(tmp_path / f"a{suffix}", [data[:-7]])], vehicle_for(suffix))
    assert_are_of(found.episodes, flight, 2, 580)
    assert "bad data" in found.warnings[0] and (suffix == ".ulg" or "cut short" in found.warnings[1])


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_reboot_ends_an_episode(tmp_path, flight, suffix):
    first, second = list(rows_of(flight))[:300], list(rows_of(flight, start=-25.0))[300:]
    parts = [tlog(first), tlog(second, boot=EPOCH + 55)] if suffix == ".tlog" else [WRITERS[suffix](first + second)]
    parts = [dataflash(first), dataflash(second)] if suffix == ".bin" else parts
    assert_are_of(load([written(tmp_path / f"a{suffix}", *parts)], vehicle_for(suffix)).episodes, flight, 2, 598)


def test_two_vehicles_or_two_sensors_are_never_mixed(tmp_path, flight):
    other = ({**row, "depth": 3.0} for row in rows_of(flight))
    path = written(tmp_path / "a.tlog", *zip(tlog(rows_of(flight)), tlog(other, system=2), strict=True))
    with pytest.raises(InputError, match=r"a.tlog: states.depth.topic.*VFR_HUD@1.1, VFR_HUD@2.1"):
        load([path], vehicle_for(".tlog"))
    vehicle = vehicle_for(".tlog", "VFR_HUD@2")
    vehicle = Vehicle(0.1, vehicle.states[:1], vehicle.inputs)
    assert (load([path], vehicle).episodes[0].states == 3).all()
    with pytest.raises(InputError, match=r"BARO\[0\], BARO\[1\]"):
        load([written(tmp_path / "a.bin", dataflash(rows_of(flight)))], vehicle_for(".bin", "BARO"))


def test_only_the_stretches_that_are_armed_in_the_mode_and_in_time_are_kept(tmp_path, flight):
    rows = [
        {**row, "armed": not 100 <= step < 200, "mode": 19 * (step < 500)} for step, row in enumerate(rows_of(flight))
    ]
    keep = {
        "armed": {"topic": "ARM", "field": "ArmState", "values": [1], "toggles": True},
        "mode": {"topic": "MODE", "field": "ModeNum", "values": [19]},
    }
    path, vehicle = written(tmp_path / "a.bin", dataflash(rows)), vehicle_for(".bin", keep=keep)
    assert [len(run) for run in load([path], vehicle).episodes] == [100, 300]
    assert [len(run) for run in load([path], vehicle, ranges=[(5, 25), (40, np.inf)]).episodes] == [50, 50, 100]
    vehicle = vehicle_for(".tlog", keep={"armed": {"topic": "HEARTBEAT", "field": "base_mode", "min": 128}})
    assert [len(run) for run in load([written(tmp_path / "a.tlog", tlog(rows))], vehicle).episodes] == [90, 399]
    with pytest.raises(InputError, match=r"a.bin: keep.depth leaves nothing"):
        load([path], vehicle_for(".bin", keep={"depth": {"max": 0.3}}))


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_log_that_cannot_be_used_is_named_with_the_mend(tmp_path, flight, suffix):
    for content, message in ((b"", "empty"), (np.random.default_rng(0).bytes(5000), "[Dd]ownload it again")):
        with pytest.raises(InputError, match=f"a{suffix}.*{message}"):
            load([written(tmp_path / f"a{suffix}", [content])], vehicle_for(suffix))
    name = FIELDS[suffix][1][0]
    path = written(tmp_path / f"a{suffix}", WRITERS[suffix](rows_of(flight), 0))
    with pytest.raises(InputError, match=f"no message '{name}x'. Did you mean '{name}'"):
        load([path], vehicle_for(suffix, name + "x"))
    with pytest.raises(InputError, match=f"states.depth.field: {name} has no number"):
        load([path], vehicle_for(suffix, name))


@pytest.mark.parametrize("suffix", WRITERS)
def test_the_draft_knows_the_usual_messages(tmp_path, flight, suffix):
    path = written(tmp_path / f"a{suffix}", WRITERS[suffix](rows_of(flight), 1))
    (tmp_path / "v.yaml").write_text(Draft.of([format_of(path).describe(path, ())]).text())
    vehicle = Vehicle.load(tmp_path / "v.yaml")
    (run,) = load([path], vehicle).episodes
    true = flight.episode(Vehicle(0.1, vehicle.states, ROV.vehicle().inputs))
    assert len(vehicle.states) == 8
    np.testing.assert_allclose(np.sin(run.states), np.sin(true.states), atol=6e-3)
    order = [ROV.plant.inputs.index(signal.name) for signal in vehicle.inputs] if vehicle.autopilot else slice(None)
    np.testing.assert_allclose(np.abs(run.inputs), np.abs(true.inputs[:, order]), atol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".bin", ".ulg"])  # test_fly.py flies from a telemetry log
@pytest.mark.long
def test_from_a_log_to_a_hold(tmp_path, monkeypatch, capsys, suffix):
    """The DataFlash log is trained by the BlueROV2's own file, and flown by its file for MAVROS."""
    monkeypatch.chdir(tmp_path)
    log = str(written(tmp_path / f"dive{suffix}", WRITERS[suffix](rows_of(record(ROV, "mixed", 1, 600)), 0)))
    assert main(["inspect", log, "--draft", "v.yaml"]) == 0
    trained, flown = (
        [str(CONFIG / f"bluerov2_{use}.yaml") for use in ("log", "mavros")] if suffix == ".bin" else ["v.yaml"] * 2
    )
    assert main(["train", log, "--vehicle", trained, "--output", "m.npz"]) == 0
    assert main(["evaluate", "m.npz", log, "--time", "100:200"]) == 0
    assert main(["check", "m.npz", log, "--vehicle", trained]) == 0, capsys.readouterr().out
    controller = Controller(KoopmanModel.load("m.npz"), Vehicle.load(flown))

    def pilot(measured, reference):
        sent = controller.step(measured, reference).inputs
        if suffix == ".ulg":
            return dict(zip(ROV.plant.inputs, sent.values(), strict=True))
        return {**sent, "heave": -sent["heave"]}

    dive = fly(ROV.simulator(), pilot, 40, schedule((0, {"depth": 21.5, "heading": 1.0})))
    assert np.abs(dive.error("depth")[-100:]).max() < 0.05 and np.abs(dive.error("heading")[-100:]).max() < 0.035
    assert np.hypot(dive.true["speed"], dive.true["sway_rate"])[-100:].max() < 0.05
