"""On ArduPilot's own firmware, where $ARDUPILOT names a built source tree. Each runs in a network namespace."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from failsafe_cases import CASES
from support import SHARED, needs_shared

from bls_koopman_ros.cli.main import main

TREE = os.environ.get("ARDUPILOT")
needs_firmware = pytest.mark.skipif(not TREE, reason="$ARDUPILOT does not name a build of ArduPilot's simulator")


def test_with_no_build_the_study_says_how_to_name_one(tmp_path, capsys):
    assert main(["reproduce", "ardupilot", "--ardupilot", str(tmp_path), "--output", str(tmp_path)]) == 2
    assert "bin/ardusub: there is no such file" in capsys.readouterr().err


@needs_firmware
@needs_shared
@pytest.mark.parametrize("frame", ["vectored_6dof", "motorboat-skid"])
def test_an_owners_three_commands_and_every_handover(frame, host, tmp_path):
    log = SHARED / "sitl" / "heavy_alt_hold.bin" if frame == "vectored_6dof" else ""
    script = [sys.executable, Path(__file__).with_name("owner.py"), TREE, frame, tmp_path, log, host.python]
    result = subprocess.run(script, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]


@needs_firmware
@pytest.mark.parametrize("name", CASES)
def test_the_failsafes_win_on_a_build_with_the_pilot_input_failsafe_compiled_in(name):
    script = [sys.executable, Path(__file__).with_name("on_firmware.py"), TREE, name]
    result = subprocess.run(script, capture_output=True, text=True, timeout=600)
    print(result.stdout)
    assert result.returncode == 0, result.stderr[-3000:]
