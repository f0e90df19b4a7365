"""`check` and the progress bars, as a user meets them."""

import json
import os
import pty
import subprocess
import sys
import termios
from pathlib import Path

import pytest
from support import LINEAR_YAML, linear_run, write_table

from bls_koopman_ros.cli.main import main
from bls_koopman_ros.learning.data.episodes import Episode

RELEASED = Path(__file__).parents[1] / "promises" / "format1"


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("check")
    (folder / "v.yaml").write_text("model: {max_nodes: 0}\n" + LINEAR_YAML)
    write_table(folder / "run.csv", linear_run(1500, noise=0.002))
    assert main(["train", f"{folder}/run.csv", "--vehicle", f"{folder}/v.yaml", "--output", f"{folder}/m.npz"]) == 0
    return folder


@pytest.fixture
def check(trained, monkeypatch, capsys):
    def run(*words):
        capsys.readouterr()
        code = main(["check", *map(str, words), "--json"])
        return code, json.loads(capsys.readouterr().out or "null")

    monkeypatch.chdir(trained)
    return run


@pytest.mark.slow
def test_a_good_model_is_ready_from_its_file_alone_and_with_its_recording(check):
    for more in ([], ["run.csv"]):
        code, verdict = check("m.npz", "--vehicle", "v.yaml", *more)
        assert (code, verdict["ready"], verdict["unchecked"]) == (0, True, []) and len(verdict["checked"]) == 2 + len(
            more
        )


def test_a_recording_that_contradicts_the_model_makes_it_not_ready(check, trained):
    run = linear_run(1500, seed=3)
    write_table(trained / "reversed.csv", Episode(run.states, -run.inputs))
    code, verdict = check("m.npz", "reversed.csv", "--vehicle", "v.yaml")
    assert code == 1 and "signs and scales" in verdict["reasons"][0]["mend"]
    assert verdict["cannot_hold"] == verdict["reasons"][0]["cause"]


def test_the_vehicle_file_that_is_given_is_the_one_that_is_judged(check, trained):
    (trained / "rash.yaml").write_text(LINEAR_YAML.replace("max: 1}", "max: 1, max_rate: 0.2}") + "  horizon: 2\n")
    code, verdict = check("m.npz", "--vehicle", "rash.yaml")
    assert code == 1 and "remove horizon" in verdict["verdict"]
    assert check("m.npz", "run.csv", "--vehicle", "rash.yaml")[1]["cannot_hold"] == verdict["cannot_hold"] is not None
    (trained / "aimless.yaml").write_text(LINEAR_YAML.split("controller")[0])
    assert (
        check("m.npz", "--vehicle", "aimless.yaml") == check("m.npz", "--vehicle", RELEASED / "dsrv.yaml") == (2, None)
    )


def test_a_released_model_is_checked_as_far_as_it_can_be(check):
    code, verdict = check(RELEASED / "dsrv.npz", "--vehicle", RELEASED / "dsrv.yaml")
    assert code == 0 and verdict["checked"] and "Train it again" in verdict["unchecked"][0]


@pytest.mark.slow
def test_a_bar_shows_on_a_terminal_and_not_in_a_pipe(tmp_path):
    def collect(name, stream):
        command = [sys.executable, "-m", "bls_koopman_ros", "collect", "--sim", "auv", "--duration", "300"]
        return subprocess.run([*command, "--output", tmp_path / name], stdout=stream, stderr=stream, timeout=120)

    piped = collect("piped", subprocess.PIPE)
    assert piped.stderr == b"" and b"\r" not in piped.stdout
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80)) if hasattr(termios, "tcsetwinsize") else None
    collect("shown", terminal)
    assert b"simulating" in os.read(screen, 1 << 16)
