"""`reproduce prediction`: choosing rows, skipping them, and the figures of a cheap one."""

import re

import numpy as np
import pytest

from bls_koopman_ros.cli.main import FOLDERS, main
from bls_koopman_ros.learning.data.episodes import Episode
from bls_koopman_ros.studies.cases.case import Case, random_steps, split
from bls_koopman_ros.studies.prediction_table import all_rows, score

OUTSIDE = {name: row.flag for name, row in all_rows(1).items() if row.flag}


def reproduce(capsys, names, *options):
    assert main(["reproduce", "prediction", *(f"--only={name}" for name in names), *options]) == 0
    return capsys.readouterr().out


def test_a_row_without_its_folder_names_the_option(capsys):
    expected = [f"skipped {name}: name its folder with --{flag}" for name, flag in OUTSIDE.items()]
    assert reproduce(capsys, OUTSIDE).splitlines() == expected
    assert set(OUTSIDE.values()) == set(FOLDERS)


@pytest.mark.parametrize(("inside", "reason"), [(".", " has no "), ("absent", " is not a folder")])
def test_a_row_with_a_wrong_folder_says_what_is_lacking(capsys, tmp_path, inside, reason):
    lines = reproduce(capsys, OUTSIDE, *(f"--{flag}={tmp_path / inside}" for flag in FOLDERS)).splitlines()
    assert len(lines) == len(OUTSIDE) and all(f"{tmp_path / inside}{reason}" in line for line in lines)


@pytest.mark.parametrize(("row", "file"), [("tanker", "HSVA_CPMC_KVLCC2_Z_{}.dat"), ("pool", "Depth_test_{}.xlsx")])
def test_a_row_with_a_damaged_file_names_it(capsys, tmp_path, row, file):
    for index in range(3, 7):
        (tmp_path / file.format(index)).write_text("no numbers\n" * 9)
    assert f"skipped {row}: {tmp_path / file.format(3)} is not" in reproduce(capsys, [row], f"--{row}={tmp_path}")


def test_a_misspelt_row_is_refused(capsys):
    assert main(["reproduce", "prediction", "--only", "tankr"]) == 2
    assert "Did you mean 'tanker'?" in capsys.readouterr().err


def test_a_split_keeps_every_step_once():
    episodes = [Episode(np.arange(count + 1.0)[:, None], np.arange(count + 0.0)[:, None]) for count in (4, 5, 3)]
    early, late = split(episodes, 6)
    assert [len(episode) for episode in early] == [4, 2] and [len(episode) for episode in late] == [3, 3]
    assert early[1].states[-1] == late[0].states[0] == late[0].inputs[0] == 2


def test_the_error_of_holding_is_the_motion_over_the_horizon():
    """A ramp of 0.1 a step has moved by 1 after ten steps, and its linear model is exact."""
    steps, steady = random_steps(np.random.default_rng(0), 300, (-1, 1), (2, 9)), np.ones(100)
    train, test = (Episode(0.1 * np.append(0, np.cumsum(run))[:, None], run[:, None]) for run in (steps, steady))
    vehicle = {"period": 0.1, "states": {"depth": {"unit": "m", "invariant": True}}, "inputs": {"u": {}}}
    ((name, signal, horizon, ours, linear, hold, *_),) = score(Case("ramp", vehicle, [train], [test], 10, ("depth",)))
    assert (name, signal, horizon) == ("ramp", "depth (m)", "1 s")
    assert [ours, linear, hold] == pytest.approx([0, 0, 1], abs=0.02)


@pytest.mark.slow
@pytest.mark.long
def test_a_row_with_no_outside_data_runs_beside_a_skipped_one(capsys):
    printed = reproduce(capsys, ["astern", "tanks"])
    model, _, hold = map(
        float, re.search(r"^astern +heading \(rad\) +4 s +(\S+) +(\S+) +(\S+)", printed, re.M).groups()
    )
    assert model < 0.05 * hold  # steering changes sign astern, though an autopilot flew the log
    assert "skipped tanks" in printed
