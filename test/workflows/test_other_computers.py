"""The guide's commands on another system's Python, which has the package installed.

$OTHER_PYTHON is the command that starts it, such as `wine python.exe`, or `qemu-aarch64 python3`.
"""

import os
import shlex
import signal
import subprocess

import pytest
from hosts import WITHOUT_ROS, Plain, afloat
from rig import ALT_HOLD, MANUAL

PYTHON = shlex.split(os.environ.get("OTHER_PYTHON", ""))
pytestmark = [WITHOUT_ROS, pytest.mark.skipif(not PYTHON, reason="$OTHER_PYTHON does not name another system's Python")]


def test_from_a_log_to_a_flight_and_its_review_on_a_console_that_is_not_utf_8(tmp_path):
    (folder := tmp_path / "plongée à 3 m, łódź").mkdir()
    command = [*PYTHON, "-m", "bls_koopman_ros"]
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONIOENCODING": "cp437"}, "stderr": subprocess.STDOUT}
    log, vehicle, model, flight, page = (
        f"{folder.name}/é {name}" for name in ("a.tlog", "v.yaml", "m.npz", "f", "r.html")
    )

    def run(*words, code=0):
        result = subprocess.run([*command, *words], input=b"", stdout=subprocess.PIPE, timeout=3600, **options)
        assert result.returncode == code and b"Traceback" not in result.stdout, result.stdout
        return result.stdout.decode("cp437")

    run("stand-in", "--log", log, "--duration", "900")
    run("inspect", log, "--draft", vehicle, "--report", page)
    assert "plongée à 3 m, \\u0142ód\\u017a" in run("train", log, "--vehicle", vehicle, "--output", model)
    run("check", model, "--vehicle", vehicle)
    run("evaluate", model, log, "--report", page)
    assert "link COM93: " in run("fly", model, "--vehicle", vehicle, "--link", "COM93", "--output", "none", code=2)

    for ending in (signal.SIGINT, signal.SIGKILL):
        with Plain(None) as host, afloat() as (craft, link):
            words = [
                "fly",
                model,
                "--vehicle",
                vehicle,
                *link,
                "--setpoint",
                "depth=4",
                "--output",
                flight + ending.name,
            ]
            process = host.spawn([*command, *words], stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options)
            assert any(b"ready: switch" in line for line in process.stdout)
            craft.sub.set_mode(MANUAL)
            process.stdin.write(b"depth+=0.5\r\n")
            process.stdin.flush()
            assert any(b"-> 4.50 m" in line and b"arrived" in line for line in process.stdout)
            assert abs(craft.sub.depth - 4.5) < 0.1
            process.send_signal(ending)
            host.until(lambda: craft.sub.mode == ALT_HOLD, "the hold")
            host.until((tmp_path / (flight + ending.name) / "bag" / "metadata.yaml").exists, "the bag")
            assert ending == signal.SIGKILL or b"handover: back to ALT_HOLD" in process.communicate(timeout=600)[0]
        assert "BE-MPC active" in run("review", flight + ending.name, "--vehicle", vehicle, "--report", page)
