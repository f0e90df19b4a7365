"""The second promise: the files of a release open whole, predict as they did then, and fly as well.

Only public names are used, but for the simulated vehicles.
"""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from bls_koopman_ros import Controller, KoopmanModel
from bls_koopman_ros.cli.main import main
from bls_koopman_ros.simulation.presets import PRESETS, STUDIED

HERE = Path(__file__).parent
FORMAT1 = [f"format1/{name}" for name in ("paper", "dsrv", "auv")]
FORMAT2 = [f"format2/{name}" for name in ("paper", "dsrv", "auv", "rov", "rov_mixer", "boat")]
FORMAT3 = [f"format3/{name}" for name in ("paper", "dsrv", "auv", "rov")]
FORMAT4 = [f"format4/{name}" for name in ("dsrv", "auv", "rov")]
SIMULATED = {"paper": PRESETS["dsrv_paper"], **PRESETS, **{preset.name: preset for preset in STUDIED}}
COLUMNS = ("model (relifted)", "model (lifted)", "linear model", "hold last value")


def model_file(name, saved_again, folder):
    if not saved_again:
        return HERE / f"{name}.npz"
    KoopmanModel.load(HERE / f"{name}.npz").save(folder / "again.npz")
    return folder / "again.npz"


def write_run(path, model, states, commands):
    rows = np.column_stack([model.period * np.arange(len(states)), states, commands])
    np.savetxt(path, rows, delimiter=",", header=",".join(["time", *model.state_names, *model.input_names]))
    return path


def scores(printed, states):
    """Return the errors (states, COLUMNS) in what `evaluate` printed."""
    header, *rows = printed[re.search(r"^state +unit", printed, re.M).start() :].splitlines()
    return [[float(row[header.index(column) :].split()[0]) for column in COLUMNS] for row in rows[: len(states)]]


def fly(name, reference, steps):
    """Return the integral of the absolute errors, each times the root of its weight, the states and the commands."""
    controller = Controller.load(HERE / f"{name}.npz", HERE / f"{name}.yaml")
    weights = yaml.safe_load((HERE / f"{name}.yaml").read_text())["controller"]["track"]
    simulator = SIMULATED[Path(name).name].simulator(seed=0)
    plant, error, states, commands = simulator.plant, 0.0, [], []
    for _ in range(steps):
        states.append(dict(zip(plant.states, simulator.measure().tolist(), strict=True)))
        commands.append(controller.step(states[-1], reference))
        simulator.command(np.array([commands[-1].inputs[signal] for signal in plant.inputs]))
        simulator.advance()
        true = dict(zip(plant.states, simulator.state.tolist(), strict=True))
        error += sum(weights[signal] ** 0.5 * abs(true[signal] - value) for signal, value in reference.items())
    return error * simulator.conditions.period, states, commands


@pytest.mark.parametrize("name", [*FORMAT1, *FORMAT2, *FORMAT3, "format3/ardusub", *FORMAT4, "format4/ardusub"])
@pytest.mark.parametrize("saved_again", [False, True])
def test_a_released_model_predicts_as_it_did(name, saved_again, tmp_path):
    model, then = KoopmanModel.load(model_file(name, saved_again, tmp_path)), np.load(HERE / f"{name}_answers.npz")
    np.testing.assert_allclose(model.lift(then["states"][20]), then["lift"], atol=1e-9)
    for predictor in ("relifted", "lifted"):
        predicted = model.predict(then["states"][:20], then["commands"][:49], predictor)
        np.testing.assert_allclose(predicted, then[predictor], atol=1e-9)


@pytest.mark.parametrize("name", FORMAT2 + FORMAT3 + FORMAT4)
@pytest.mark.parametrize("saved_again", [False, True])
def test_a_released_model_and_its_linear_baseline_score_as_they_did(name, saved_again, tmp_path, capsys):
    path, then = model_file(name, saved_again, tmp_path), np.load(HERE / f"{name}_answers.npz")
    model = KoopmanModel.load(path)
    run = write_run(tmp_path / "run.csv", model, then["states"], then["commands"])
    assert main(["evaluate", str(path), str(run)]) == 0
    np.testing.assert_array_equal(scores(capsys.readouterr().out, model.state_names), then["scores"])


@pytest.mark.parametrize("name", FORMAT1 + FORMAT2 + FORMAT3 + FORMAT4)
def test_a_released_model_and_vehicle_file_fly_as_well_as_they_did(name):
    then = json.loads((HERE / name).with_name("flights.json").read_text())[Path(name).name]
    error, _, commands = fly(name, then["reference"], then["steps"])
    assert all(command.ok and not command.warnings for command in commands)
    assert error <= 1.05 * then["error"]


@pytest.mark.parametrize("release", ["format3", "format4"])
def test_a_released_draft_for_an_autopilot_still_dives_and_is_still_ready(release):
    model, vehicle = HERE / release / "ardusub.npz", HERE / release / "ardusub.yaml"
    controller = Controller.load(model, vehicle)
    at_rest = dict.fromkeys(controller.model.state_names, 0.0) | {"depth": 2.0}
    commands = [controller.step(at_rest, {"depth": 3.0}) for _ in range(3)]
    assert all(command.ok for command in commands) and commands[-1].inputs["heave"] < -0.1  # the stick is positive up
    assert main(["check", str(model), "--vehicle", str(vehicle)]) == 0


def test_every_released_key_is_read(tmp_path):
    files = HERE / "format1"
    arguments = ["--vehicle", str(files / "every_key.yaml"), "--output", str(tmp_path / "m.npz")]
    assert main(["train", str(files / "dive"), *arguments]) == 0
    assert Controller.load(files / "dsrv.npz", files / "every_key.yaml").step({}).inputs == {"stern_plane": 0.01}


@pytest.mark.parametrize(
    ("release", "depth_errors"),
    [
        ("format1", "0.0321 +0.0195 +0.0193 +1.98"),
        ("format2", "0.0356 +0.0197 +0.0193 +1.98"),
        ("format3", "0.0301 +0.0301 +0.0301 +1.98"),
    ],
)
def test_a_released_bag_opens_whole(release, depth_errors, capsys):
    bag = str(HERE / release / "dive")
    assert main(["inspect", bag, "--json"]) == 0
    counts = {topic: facts["count"] for topic, facts in json.loads(capsys.readouterr().out)["topics"].items()}
    assert counts == {"/odom": 120, "/fin_command": 121, "/active_setpoint": 1}
    assert main(["evaluate", str(HERE / release / "dsrv.npz"), bag]) == 0  # by the model's own vehicle file
    printed = capsys.readouterr().out
    assert "119 steps" in printed and re.search(rf"^depth +m +{depth_errors}", printed, re.M)


@pytest.mark.xdist_group("dds")
@pytest.mark.parametrize("release", ["format1", "format2", "format3"])
def test_a_released_bag_replays_to_commands_like_its_own(release, tmp_path):
    pytest.importorskip("rclpy", reason="rclpy is not installed")
    files = ["--model", str(HERE / release / "dsrv.npz"), "--vehicle", str(HERE / release / "dsrv.yaml")]
    assert main(["replay", str(HERE / release / "dive"), *files, "--output", str(tmp_path)]) == 0
    table = np.genfromtxt(tmp_path / "replay.csv", delimiter=",", names=True)
    assert len(table) == 120
    assert np.corrcoef(table["shadow_stern_plane"], table["recorded_stern_plane"])[0, 1] > 0.9
