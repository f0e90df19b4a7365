"""The second promise: the files of a release open whole, and give what they gave then. Only public names are used."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from bls_koopman_ros import Controller, KoopmanModel
from bls_koopman_ros.cli.main import main

FILES = Path(__file__).parent / "format1"
MODELS = ["paper", "dsrv", "auv"]


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("saved_again", [False, True])
def test_a_released_model_predicts_as_it_did(name, saved_again, tmp_path):
    model, then = KoopmanModel.load(FILES / f"{name}.npz"), np.load(FILES / f"{name}_answers.npz")
    if saved_again:
        model.save(tmp_path / "again.npz")
        model = KoopmanModel.load(tmp_path / "again.npz")
    np.testing.assert_allclose(model.lift(then["states"][20]), then["lift"], atol=1e-9)
    for predictor in ("relifted", "lifted"):
        predicted = model.predict(then["states"][:20], then["commands"][:49], predictor)
        np.testing.assert_allclose(predicted, then[predictor], atol=1e-9)


@pytest.mark.parametrize("name", MODELS)
def test_a_released_model_and_vehicle_file_command_as_they_did(name):
    controller = Controller.load(FILES / f"{name}.npz", FILES / f"{name}.yaml")
    model, then = KoopmanModel.load(FILES / f"{name}.npz"), np.load(FILES / f"{name}_answers.npz")
    reference = dict(zip(then["tracked"].tolist(), then["reference"].tolist(), strict=True))
    commands = [controller.step(dict(zip(model.state_names, row, strict=True)), reference) for row in then["states"]]
    assert all(command.ok and not command.warnings for command in commands)
    sent = np.array([[command.inputs[signal] for signal in model.input_names] for command in commands])
    # Another processor rounds differently, and the solver stops at a tolerance.
    assert (np.abs(sent - then["commands"]) < 1e-4 * np.ptp(then["commands"], axis=0)).all()


def test_every_released_key_is_read(tmp_path):
    arguments = ["--vehicle", str(FILES / "every_key.yaml"), "--output", str(tmp_path / "m.npz")]
    assert main(["train", str(FILES / "dive"), *arguments]) == 0
    assert Controller.load(FILES / "dsrv.npz", FILES / "every_key.yaml").step({}).inputs == {"stern_plane": 0.01}


def test_a_released_bag_opens_whole(capsys):
    assert main(["inspect", str(FILES / "dive"), "--json"]) == 0
    counts = {topic: facts["count"] for topic, facts in json.loads(capsys.readouterr().out)["topics"].items()}
    assert counts == {"/odom": 120, "/fin_command": 121, "/active_setpoint": 1}
    assert main(["evaluate", str(FILES / "dsrv.npz"), str(FILES / "dive")]) == 0  # by the model's own vehicle file
    printed = capsys.readouterr().out
    assert "119 steps" in printed and re.search(r"^depth +m +0.0321 +0.0195 +0.0193 +1.98", printed, re.M)


@pytest.mark.xdist_group("dds")
def test_a_released_bag_replays_to_its_own_commands(tmp_path):
    pytest.importorskip("rclpy", reason="rclpy is not installed")
    files = ["--model", str(FILES / "dsrv.npz"), "--vehicle", str(FILES / "dsrv.yaml")]
    assert main(["replay", str(FILES / "dive"), *files, "--output", str(tmp_path)]) == 0
    table = np.genfromtxt(tmp_path / "replay.csv", delimiter=",", names=True)
    assert len(table) == 120
    np.testing.assert_allclose(table["shadow_stern_plane"], table["recorded_stern_plane"], atol=1e-4)
