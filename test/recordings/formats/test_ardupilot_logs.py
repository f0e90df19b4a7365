"""`autopilot:` on the firmware's own logs, and the autopilots' awkward files."""

from dataclasses import replace

import numpy as np
import pytest
from support import CONFIG, SHARED, needs_shared

from bls_koopman_ros import InputError
from bls_koopman_ros.recordings.drafting.draft import Draft
from bls_koopman_ros.recordings.formats import format_of
from bls_koopman_ros.recordings.formats.autopilot import ardupilot, dataflash, signals
from bls_koopman_ros.recordings.loading import load
from bls_koopman_ros.simulation.stand_in import write_log
from bls_koopman_ros.vehicle import Vehicle, names

pytestmark = needs_shared


def drafted(path, folder):
    (folder / "v.yaml").write_text(Draft.of([format_of(path).describe(path, ())]).text())
    vehicle = Vehicle.load(folder / "v.yaml")
    vehicle.require_limits(), vehicle.require_track(), vehicle.require_answers()
    return vehicle, load([path], vehicle)


@pytest.mark.parametrize(
    ("name", "inputs", "lengths", "note"),
    [
        ("lake.tlog", 4, [2999], ""),
        ("two_ports.tlog", 2, [2999], ""),
        ("two_stations.tlog", 4, [2999], ""),
        ("wrap.tlog", 2, [2999], ""),
        ("boat.ulg", 2, [2999], ""),
        ("zeros.ulg", 2, [2999], "2 stray times dropped"),
        ("no_arm_record.bin", 4, [1850] * 3, "left out: 45 s, disarmed"),
    ],
)
def test_an_awkward_log_gives_its_right_result(tmp_path, name, inputs, lengths, note):
    vehicle, data = drafted(SHARED / "autopilots" / name, tmp_path)
    assert (len(vehicle.inputs), list(map(len, data.episodes))) == (inputs, lengths) and note in " ".join(data.notes)
    assert ("speed" in names(vehicle.states)) == (inputs == 2)
    if name == "lake.tlog":
        assert data.episodes[0].states[:, 0].mean() == pytest.approx(3, abs=0.1)


@pytest.fixture(scope="module", params=["bluerov2_manual.bin", "heavy_alt_hold.bin"])
def messages(request):
    return signals._read(dataflash.KIND, SHARED / "sitl" / request.param, [], ardupilot.FIELDS, 0.1)[1]


def known(messages, changed=None, without=()):
    series = {name: one for name, one in messages.series.items() if not name.startswith(without)} | (changed or {})
    return ardupilot.known_signals(replace(messages, series=series), "ardusub", True).series


def differ(one, other):
    return np.nanmedian(np.abs(one.values - other.at(one.times))) / np.nanstd(one.values)


def test_the_thrusters_outputs_give_the_inputs_that_the_firmware_logged(messages):
    outputs, logged = known(messages), known(messages, without=("RCOU",))
    assert outputs["yaw"].origin == "RCOU" and logged["yaw"].origin == "RATE"
    assert max(differ(outputs[name], logged[name]) for name in ("heave", "yaw", "forward", "lateral")) < 0.03


def test_the_bodys_velocities_lead_to_the_logged_track(messages):
    found = known(messages)
    times = found["speed"].times
    velocity = (found["speed"].values + 1j * found["sway_rate"].values) * np.exp(1j * found["heading"].at(times, True))
    moved = np.gradient(found["north"].values + 1j * found["east"].values, times)
    assert np.nanmedian(np.abs(velocity - moved)) < 0.1 * np.abs(moved).mean()


def test_where_rate_is_stale_the_gyro_and_the_sticks_serve(messages):
    manual = messages.series["MODE.ModeNum"].held_at(messages.series["RATE.Y"].times) == 19
    stale = {
        name: replace(one, times=np.where(manual, one.times[0], one.times), values=one.values * ~manual)
        for name, one in messages.series.items()
        if name.startswith("RATE") and manual.mean() > 0.5
    }
    true, found = known(messages), known(messages, stale, ("RCOU", "RATE.Y" if not stale else "RCOU"))
    assert found["yaw_rate"].origin == "IMU[0]" and differ(found["yaw_rate"], true["yaw_rate"]) < 0.05
    assert not stale or differ(found["yaw"], true["yaw"]) < 0.03


@pytest.mark.parametrize(("mode", "counts"), [(1, True), (9, True), (21, True), (16, False)])
def test_with_no_outputs_only_modes_that_pass_the_sticks_count(messages, mode, counts):
    modes = messages.series["MODE.ModeNum"]
    series = {name: one for name, one in messages.series.items() if not name.startswith("RCOU")}
    series["MODE.ModeNum"] = replace(modes, values=0 * modes.values + mode)
    cause, met = ardupilot.known_signals(replace(messages, series=series), "ardusub", False).conditions[-1]
    assert met.values.all() == counts and ("POSHOLD" in cause.name) != counts


def test_a_log_in_alt_hold_warns_of_feedback_and_the_wrong_autopilot_is_refused():
    path = SHARED / "sitl" / "heavy_alt_hold.bin"
    assert "feedback" in " ".join(load([path], Vehicle.load(CONFIG / "bluerov2_log.yaml")).warnings)
    with pytest.raises(InputError, match="ArduSub wrote this"):
        load([path], Vehicle.parse({"autopilot": "ardurover"}))


def test_a_telemetry_log_with_a_fix_is_drafted_with_its_position(tmp_path):
    write_log(tmp_path / "a.tlog", 60, 0)
    vehicle, data = drafted(tmp_path / "a.tlog", tmp_path)
    assert vehicle.plane and vehicle.controller.track == {"depth": 1, "heading": 4} and not data.warnings
    assert data.episodes[0].states[0, 0] == pytest.approx(5, abs=0.03)  # under a lake 400 m up
