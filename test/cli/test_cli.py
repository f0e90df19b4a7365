"""The commands that need no ROS, as a user types them."""

import json
import re

import pytest
from support import LINEAR_YAML, linear_messages, linear_run, write_bag, write_table

from bls_koopman_ros import KoopmanModel
from bls_koopman_ros.cli import main as cli
from bls_koopman_ros.cli.main import main, trainer
from bls_koopman_ros.simulation.missions import RECORDINGS
from bls_koopman_ros.simulation.presets import PRESETS
from bls_koopman_ros.studies.bench import BENCHMARKS


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "v.yaml").write_text(LINEAR_YAML)
    (tmp_path / "empty").mkdir()
    write_bag(tmp_path / "bag", linear_messages(linear_run(600)))
    write_table(tmp_path / "run.csv", linear_run(300, seed=1))
    return tmp_path


def run(text):
    return main(text.split())


def test_train_from_a_bag_and_a_table_then_evaluate(folder, capsys):
    assert trainer(["bag", "run.csv", "--vehicle", "v.yaml", "--output", "m.npz"]) == 0
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("held-out", "linear model", "hold last value", ", deeper"))
    assert "\nd(depth)/dt = 1 rate" in printed and "\nd(rate)/dt = 2 fin - 1 rate + 0.1" in printed
    assert printed.splitlines()[-1] == "verdict: ready to fly"
    assert KoopmanModel.load("m.npz").provenance["steps"] == 899
    assert run("evaluate m.npz run.csv --horizon 2 --fly") == 0
    printed = capsys.readouterr().out
    assert float(re.search(r"RMS error 2 s ahead.*?\ndepth +(\S+)", printed, re.S)[1]) < 1e-6
    assert re.search(r"depth, a step of .*settling time .*overshoot.*\n  fin: at a limit", printed)


def test_the_report_is_one_file_in_which_names_stay_text(folder):
    name = "<script>$x^$"
    write_table(folder / "odd.csv", linear_run(200), f"time,depth,{name},fin")
    (folder / "v.yaml").write_text(LINEAR_YAML.replace("  rate:", f"  '{name}':"))
    assert run("train odd.csv --vehicle v.yaml --output m.npz --report r.html") == 0
    page = (folder / "r.html").read_text()
    assert re.search(r"<body>\s*<p class=.verdict[^>]*>Verdict: not ready: the recording is too short", page)
    assert "<script" not in page and "&lt;script&gt;" in page and "short recording" in page
    assert "<li>d(depth)/dt = 1 &lt;script&gt;$x^$" in page
    assert re.findall(r"(?:src|href)='(.{10})", page) == ["data:image"] * 3


@pytest.mark.parametrize("recording", ["bag", "run.csv"])
def test_the_draft_of_a_recording_trains(folder, recording):
    assert run(f"inspect {recording} --draft draft.yaml") == 0
    assert run(f"train {recording} --vehicle draft.yaml --output m.npz") == 0
    assert len(KoopmanModel.load("m.npz").input_names) == 1


def test_inspect_prints_json(folder, capsys):
    assert run("inspect bag --json") == 0
    odom = json.loads(capsys.readouterr().out)["topics"]["/odom"]
    assert (odom["type"], odom["count"], odom["rate"], odom["gaps"]) == ("nav_msgs/msg/Odometry", 601, 10, 0)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("train nothing --vehicle v.yaml --output m.npz", "nothing: cannot read"),
        ("train bag --vehicle run.csv --output m.npz", "run.csv"),
        ("train v.yaml --vehicle v.yaml --output m.npz", "v.yaml: no column"),
        ("train run.csv --vehicle v.yaml --output run.csv", "would change the input"),
        ("train bag --vehicle v.yaml --output bag/m.npz", "would change the input"),
        ("train bag --vehicle v.yaml --output run.csv/m.npz", "cannot write"),
        ("inspect empty", "no .mcap, .db3 or .bag file"),
        ("inspect bag --draft v.yaml", "exists already"),
        ("evaluate run.csv", "not a usable model"),
        ("check run.csv --vehicle v.yaml", "not a usable model"),
        ("collect --output bag", "never overwritten"),
        ("collect --output new --sim dsrv --set curent_down=1", "Did you mean 'current_down'"),
        ("bench stepp", "Did you mean 'step'"),
    ],
)
def test_a_mistake_gets_a_message_and_changes_nothing(folder, capsys, command, message):
    before = {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
    assert run(command) == 2
    assert message in capsys.readouterr().err
    assert {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")} == before


@pytest.mark.slow
@pytest.mark.long
def test_reproduce_prints_the_prediction_table_and_draws_its_figures(folder, capsys):
    assert run("reproduce prediction --only van_der_pol --seeds 1 --runs 30 --output figures") == 0
    printed = capsys.readouterr().out
    relifted, local = (float(re.search(rf"^{row} +(\S+)", printed, re.M)[1]) for row in ("BLS relifted", "local at x0"))
    assert relifted < 5 and local > 100
    assert sorted(path.stem for path in (folder / "figures").iterdir()) == ["prediction", "robustness"]


@pytest.mark.slow
@pytest.mark.long
def test_reproduce_flies_the_papers_dive_at_the_cost_of_nonlinear_mpc(folder, capsys):
    assert run("reproduce dive --runs 30 --output figures") == 0
    printed = capsys.readouterr().out
    costs = [float(re.search(rf"{row} +\S+ +(\S+)", printed)[1]) for row in ("BE-MPC", "nonlinear MPC")]
    assert costs == pytest.approx([31, 31], abs=0.05)
    assert sorted(path.stem for path in (folder / "figures").iterdir()) == ["dive"]


def test_the_step_benchmark_runs_and_says_why_acados_does_not(capsys, monkeypatch):
    monkeypatch.setenv("ACADOS_PYTHON", "no-such-python")
    assert run("bench step --duration 1") == 0
    assert re.search(r"with adapt: .*IPOPT / ours: \d.*acados skipped: .*ACADOS_PYTHON", capsys.readouterr().out, re.S)


@pytest.mark.xdist_group("dds")
def test_a_short_soak_sends_no_illegal_command(capsys):
    pytest.importorskip("rclpy", reason="rclpy is not installed")
    assert run("bench soak --duration 8") == 0
    printed = capsys.readouterr().out
    assert re.search(r"1 sensor faults, .* [12] parameter changes \(0 refused\)\nillegal commands: 0;", printed)


def test_the_help_offers_every_simulator_and_benchmark():
    assert RECORDINGS == cli.RECORDINGS
    assert (tuple(PRESETS), tuple(BENCHMARKS)) == (cli.SIMULATED, cli.BENCHMARKS)
