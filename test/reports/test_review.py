"""`review`, on flights whose figures are known."""

import json

import numpy as np
import pytest
from support import LINEAR_YAML, SHARED, needs_shared, number, odometry, write_bag

from bls_koopman_ros.cli.main import main
from bls_koopman_ros.messages.definitions import standard_types

TIMES = 0.1 * np.arange(900)
TABLE_YAML = """\
period: 0.1
states: {depth: {invariant: true, unit: m}, heading: {invariant: true, wraps: true, unit: rad}}
inputs: {fin: {min: -1, max: 1}}
controller: {track: {depth: 1, heading: 1}}
"""


def lagging(before, after, lag=2.0):
    """A setpoint that jumps at 30 s, and the answer of a first-order loop."""
    late = np.maximum(TIMES - 30, 0)
    return np.where(TIMES > 29.95, after, before), after + (before - after) * np.exp(-late / lag)


def table(folder, name="dive.csv", header="time,depth,depth_setpoint,heading,Target Heading (rad),fin", size=2.0):
    (aim, depth), (course, heading) = lagging(3, 3 + size), lagging(3, 3.6)
    wrapped = [np.angle(np.exp(1j * one)) for one in (heading, course)]
    rows = np.column_stack([TIMES, depth + 0.01, aim, *wrapped, 1.0 * ((TIMES > 29.95) & (TIMES < 38.95))])
    np.savetxt(folder / name, rows, "%.10g", ",", header=header, comments="")
    (folder / "v.yaml").write_text(TABLE_YAML)
    return folder / name


def reviewed(capsys, *arguments):
    capsys.readouterr()
    assert main(["review", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_first_order_step_has_its_known_figures(tmp_path, capsys):
    (found,) = reviewed(capsys, table(tmp_path), "--vehicle", tmp_path / "v.yaml")["recordings"]
    depth, heading, fin = found["tracked"]["depth"], found["tracked"]["heading"], found["inputs"]["fin"]
    exact = 0.1 * np.abs(np.subtract(*lagging(3, 5)) - 0.01).sum()
    assert depth["integrated_error"] == pytest.approx(exact, rel=0.01)
    assert depth["rms_at_rest"] == pytest.approx(0.01, rel=0.01)
    assert heading["integrated_error"] == pytest.approx(0.6 * 2.05, rel=0.01)  # the short way round, through pi
    step = depth["steps"][-1]
    assert step["size"] == pytest.approx(2) and step["overshoot"] == pytest.approx(0.01, rel=0.01)
    assert step["settling"] == pytest.approx(2 * np.log(2 / (step["band"] + 0.01)), abs=0.2)
    assert fin["seconds_at_limit"] == pytest.approx(9, abs=0.11) and fin["effort"] == pytest.approx(0.1**0.5, rel=0.02)
    assert fin["motion"] == pytest.approx(2 / 90, rel=0.01) and found["alarms"] == []


def test_unlike_tasks_are_said_to_be_so_and_names_stay_text_in_the_report(tmp_path, capsys):
    flights = [table(tmp_path), table(tmp_path, "<b>again.csv"), table(tmp_path, "far.csv", size=9)]
    found = reviewed(capsys, *flights, "--vehicle", tmp_path / "v.yaml", "--report", tmp_path / "r.html")
    assert [text.partition(" differ")[0] for text in found["differences"]] == ["depth: the tasks of 1 and 3"]
    page = (tmp_path / "r.html").read_text()
    assert page.count("<img") == 3 and "&lt;b&gt;again" in page and "<b>again" not in page


def test_a_setpoint_with_no_usual_name_is_asked_for(tmp_path, capsys):
    arguments = [
        str(table(tmp_path, header="time,depth,aim,heading,course,fin")),
        "--vehicle",
        str(tmp_path / "v.yaml"),
    ]
    assert main(["review", *arguments]) == 2 and "--setpoint-from depth=COLUMN" in capsys.readouterr().err
    assert main(["review", *arguments, "--setpoint-from", "dpeth=aim"]) == 2 and "'depth'" in capsys.readouterr().err
    assert list(reviewed(capsys, *arguments, "--setpoint-from", "depth=aim")["recordings"][0]["tracked"]) == ["depth"]


def diagnostics(time, message):
    types, mode = standard_types().types, message.split(";")[0]
    values = [types["diagnostic_msgs/msg/KeyValue"](*pair) for pair in (("mode", mode), ("verdict", "ready to fly"))]
    status = types["diagnostic_msgs/msg/DiagnosticStatus"](0, "controller", message, "/", values)
    return types["diagnostic_msgs/msg/DiagnosticArray"](odometry(0, 0, time).header, [status])


def test_a_bag_gives_its_modes_and_alarms_and_only_the_time_in_command_counts(tmp_path, capsys):
    messages = [("/setpoint/depth", 100.0, number(5))]
    for step, time in enumerate(100 + TIMES):
        said = "standby" if step < 300 else f"active; saturation: for {step} steps" if 500 <= step < 600 else "active"
        messages += [("/odom", time, odometry(0 if step < 300 else 5.1, 0, time)), ("/fins", time + 0.002, number(0))]
        messages += [("/diagnostics", time + 0.003, diagnostics(time, said))]
    (tmp_path / "flight").mkdir()
    write_bag(tmp_path / "flight" / "bag", messages)
    (tmp_path / "v.yaml").write_text(LINEAR_YAML)
    (found,) = reviewed(capsys, tmp_path / "flight", "--vehicle", tmp_path / "v.yaml")["recordings"]
    assert found["tracked"]["depth"]["integrated_error"] == pytest.approx(6, rel=0.01)
    assert found["alarms"] == ["saturation: for 500 steps"]
    events = [(event["kind"], round(event["time"]), event["end"] and round(event["end"])) for event in found["events"]]
    assert events == [("mode", 0, None), ("mode", 30, None), ("alarm", 50, 60)]
    assert main(["inspect", str(tmp_path / "flight")]) == 0


@needs_shared
@pytest.mark.parametrize(
    ("name", "mode", "signals"),
    [("heavy_harbour.bin", "ALT_HOLD", {"depth", "heading"}), ("boat_harbour.bin", "GUIDED", {"speed"})],
)
def test_ardupilots_own_targets_are_its_setpoints(tmp_path, capsys, name, mode, signals):
    """Both logs begin armed. An autopilot keeps within a fraction of a metre, a radian or a m/s of its targets."""
    log, vehicle = SHARED / "water" / name, tmp_path / "v.yaml"
    assert main(["inspect", str(log), "--draft", str(vehicle)]) == 0
    (found,) = reviewed(capsys, log, "--vehicle", vehicle)["recordings"]
    assert found["tracked"].keys() == signals and mode in [event["text"] for event in found["events"]]
    assert all(one["seconds"] > 1100 and 0 < one["integrated_error"] < 0.3 * 1200 for one in found["tracked"].values())
