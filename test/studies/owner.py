"""docs/bluerov2.md, step by step, on the firmware in real time. It is a script, since it leaves the network."""

import atexit
import signal
import subprocess
import sys
from pathlib import Path

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from bls_koopman_ros.arrays import wrap
from bls_koopman_ros.studies.firmware.crafts import FRAMES
from bls_koopman_ros.studies.firmware.piloting import record
from bls_koopman_ros.studies.firmware.sitl import DRIVER, Sitl, isolate
from bls_koopman_ros.studies.workers import workers

isolate()
tree, frame, folder, log = Path(sys.argv[1]), FRAMES[sys.argv[2]], Path(sys.argv[3]), sys.argv[4]
sub, command = frame.autopilot == "ardusub", [sys.argv[5], "-m", "bls_koopman_ros"]
hold, setpoints = ("ALT_HOLD", ["depth=2", "heading=1"]) if sub else ("LOITER", ["speed=2", "heading=1"])
if not log:
    with workers() as pool:  # recording pins its process to one core
        pool.submit(record, tree, frame, "MANUAL", 1, log := folder / "dive.bin").result()
for words in (["inspect", log, "--draft", "v.yaml"], ["train", log, "--vehicle", "v.yaml", "--output", "m.npz"]):
    subprocess.run([*command, *words], cwd=folder, check=True, stdout=subprocess.DEVNULL)


def wait(seconds, until=None, sticks=None):
    """Wait for a condition, which must come in time, or else for all the time."""
    end = sitl.time + seconds
    while not (until and until()) and sitl.time < end:
        sitl.tick()
        if sticks is not None:
            sitl.move_sticks(sticks)
    assert not until or until(), (sitl.mode, sitl.texts[-6:], (folder / "out.txt").read_text()[-1500:])


def said(text):
    return text in " ".join(sitl.texts)


def misses():
    place, heading = sitl.latest["LOCAL_POSITION_NED"], sitl.latest["ATTITUDE"].yaw
    return abs((place.z if sub else abs(complex(place.vx, place.vy))) - 2), abs(wrap(heading - 1))


def fly(*more):
    words = ["fly", "m.npz", "--vehicle", "v.yaml", "--link", DRIVER, *more]
    with (folder / "out.txt").open("w") as stream:
        process = subprocess.Popen(
            [*command, *words], cwd=folder, stdout=stream, stderr=stream, preexec_fn=interruptible
        )
    atexit.register(process.terminate)
    return process


def interruptible():
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def engage():
    sitl.set_mode(hold)
    wait(1.5)
    sitl.texts.clear()
    sitl.set_mode("MANUAL")
    wait(5, lambda: said("engaged. Any"))


with Sitl(tree, frame, 10, {"LOG_BITMASK": 0}, lock_step=False) as sitl:
    sitl.arm()
    sitl.send(mavlink.MAVLink_param_set_message(1, 1, b"SIM_SPEEDUP", 1, mavlink.MAV_PARAM_TYPE_REAL32))
    wait(4, sticks={"heave": -0.6})
    sitl.set_mode(hold)
    process = fly("--shadow")
    wait(15, sticks={"yaw": 0.3, "forward": 0.3})
    process.send_signal(signal.SIGINT)
    wait(20, lambda: process.poll() == 0, {})
    print(summary := (folder / "out.txt").read_text()[-600:])
    assert "s watched" in summary and "keep missing" not in summary

    process = fly(*(word for setpoint in setpoints for word in ("--setpoint", setpoint)))
    wait(40, lambda: "ready: switch" in (folder / "out.txt").read_text(), {})
    wait(5)  # the joystick is disabled, for longer than the failsafe allows
    assert sitl.armed
    engage()
    wait(15)
    held = [0, 0]
    for _ in range(80):
        sitl.tick()
        held = list(map(max, held, misses()))
    print("held", held, (folder / "out.txt").read_text()[-300:])
    assert held[0] < 0.06 and held[1] < 0.03 and sitl.mode == "MANUAL"

    sitl.set_mode(hold)
    wait(1, lambda: said("the pilot took over"))
    wait(5)
    assert sitl.armed and sitl.mode == hold
    engage()
    wait(1)
    wait(2, lambda: said("yielding to a joystick") and sitl.mode == (hold if sub else "MANUAL"), {"forward": 0.2})
    wait(1, sticks={})
    engage()
    process.send_signal(signal.SIGINT)
    wait(3, lambda: sitl.mode == hold and said("ending"))
    wait(20, lambda: process.poll() == 0, {})
    assert sitl.armed
