"""The pilot's end of `fly`, with and without ROS: the keyboard, the gamepad, and a terminal or a part that fails."""

import json
import os
import re
import select
import signal
import termios
from pathlib import Path

import pytest
from hosts import WITHOUT_ROS, Plain, afloat, ask, flight, python_without_ros
from rig import ALT_HOLD, MANUAL, SURFACE

from bls_koopman_ros.cli.main import main
from bls_koopman_ros.recordings.formats.rosbag.bag import Bag

FORWARD = 4  # its channel, from 0


def last_status(printed):
    return ["", *re.findall(r"[^\r\n]* \| depth [^\r\n]*", printed)][-1].strip()


def engage(host, craft, printed):
    """Switch to MANUAL, and wait for the controller's first plan."""
    host.until(lambda: re.search(r"ALT_HOLD standby[^\r\n]* rad$", last_status(printed())), "the driver")
    seen = len(printed())
    craft.sub.set_mode(MANUAL)
    host.until(lambda: re.search(r"MANUAL active \| depth \S+ ->", printed()[seen:]), "the controller")


def wait(host, craft, seconds):
    end = craft.sub.time + seconds
    host.until(lambda: craft.sub.time > end)


def part(process, name):
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return next(int(child) for child in children if name in Path(f"/proc/{child}/cmdline").read_text())


def test_a_transect_ends_with_control_and_a_hung_controller_or_a_killed_program_hands_back(host, files, tmp_path):
    with flight(host, files, tmp_path, "--setpoint", "forward=0.3") as (craft, process, printed):
        sub = craft.sub
        process.stdin.write(b"\xef\xbb\xbfdepth = 3\r\ndepth+=0.5\ndept=1\nforward=3\ndepth=3,5\nheading-=90\n\xff\n")
        engage(host, craft, printed)
        host.until(lambda: sub.channels[FORWARD] == 1620 and "-> 3.50 m" in printed(), "the transect")
        assert printed().count("refused") == 5 and "Did you mean 'depth'" in printed() and "forward 0.30" in printed()

        os.kill(controller := part(process, "bemp_controller_node"), signal.SIGSTOP)
        try:
            host.until(lambda: sub.mode == ALT_HOLD and "the controller has fallen silent" in printed(), "the hold")
        finally:
            os.kill(controller, signal.SIGCONT)
        host.until(lambda: "forward=0.3 has ended" in printed(), "the controller")
        engage(host, craft, printed)
        wait(host, craft, 0.5)
        assert sub.channels[FORWARD] == 1500
        ask(host, process, "forward", -0.25)
        host.until(lambda: sub.channels[FORWARD] == 1400, "astern")

        process.kill()
        host.until(lambda: sub.mode == ALT_HOLD and sub.channels[FORWARD] == 1500, "the hold")
        host.until((tmp_path / "bag" / "metadata.yaml").exists, "the bag")
    assert "the program is ending" in " ".join(sub.texts) and "Traceback" not in printed()


def test_the_autopilots_failsafe_takes_the_vehicle_and_keeps_it(host, files, tmp_path):
    with flight(host, files, tmp_path, FS_LEAK_ENABLE=2) as (craft, process, printed):
        process.stdin.close()  # which must not end the flight
        engage(host, craft, printed)
        craft.sub.faults.add("leak")
        host.until(lambda: "the leak failsafe took over in SURFACE" in printed(), "the failsafe")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0 and craft.sub.mode == SURFACE


def test_typing_stays_whole_a_stalled_terminal_holds_up_nothing_and_a_closed_one_hands_back(host, files, tmp_path):
    with afloat() as (craft, link):
        command = [host.python, "-m", "bls_koopman_ros", "fly", *files, *link, "--output", tmp_path]
        (process, terminal), shown = host.on_a_terminal(command), bytearray()

        def printed():
            while select.select([terminal], [], [], 0)[0]:
                shown.extend(os.read(terminal, 4096))
            return shown.decode()

        engage(host, craft, printed)
        assert not termios.tcgetattr(terminal)[3] & termios.ECHO
        os.write(terminal, b"depth=9\x7f\x1b[A4")
        host.until(lambda: printed().count("\r> depth=4   MANUAL active") > 2, "the status beside the typing")
        os.write(terminal, b"\x13\n")  # Ctrl-S, and Enter
        host.until(lambda: abs(craft.sub.depth - 4) < 0.1, "the depth")
        assert craft.sub.mode == MANUAL
        os.close(terminal)
        assert process.wait(60) == 0 and craft.sub.mode == ALT_HOLD
    bag = Bag(tmp_path / "bag")
    assert list(bag.messages(bool)) and not bag.contents.losses and (tmp_path / "summary.txt").exists()


def test_a_gamepad_drives_and_its_button_its_plug_and_a_stalled_reader_hand_back(host, files, tmp_path):
    pytest.importorskip("sdl2", reason="the extra 'gamepad' is not installed")
    if isinstance(host, Plain):
        host.python = python_without_ros(tmp_path / "venv", "pysdl2", "pysdl2-dll")
    program = Path(__file__).with_name("with_gamepad.py"), tmp_path / "hands"

    def hold(**hands):
        program[1].write_text(json.dumps(hands))

    with flight(host, files, tmp_path, "--gamepad", program=program) as (craft, process, printed):
        sub = craft.sub

        def handed_back(reason):
            host.until(lambda: sub.mode == ALT_HOLD and f"back to ALT_HOLD: the gamepad{reason}" in printed(), reason)
            hold()
            engage(host, craft, printed)
            wait(host, craft, 0.5)
            assert sub.channels[FORWARD] == 1500

        def drive():
            hold(LEFTY=-0.575)
            host.until(lambda: abs(sub.channels[FORWARD] - 1619) < 3, "half of the 0.6 that the log allows")

        engage(host, craft, printed)
        depth, heading = sub.depth, sub.simulator.state[5]
        hold(RIGHTY=1, RIGHTX=0.5)
        host.until(lambda: sub.depth > depth + 0.4 and sub.simulator.state[5] > heading + 0.3, "a dive to starboard")
        drive()
        hold(LEFTY=-0.575, B=1)
        handed_back("'s button")
        drive()
        hold(unplugged=True)
        handed_back(" is unplugged")
        drive()
        process.send_signal(signal.SIGSTOP)
        try:
            host.until(lambda: sub.mode == ALT_HOLD, "the hold")
        finally:
            process.send_signal(signal.SIGCONT)


@WITHOUT_ROS
def test_with_no_gamepad_it_says_so_before_anything_starts(files, tmp_path, capsys, monkeypatch):
    pytest.importorskip("sdl2", reason="the extra 'gamepad' is not installed")
    monkeypatch.setenv("SDL_GAMECONTROLLER_IGNORE_DEVICES_EXCEPT", "0x0001/0x0001")  # the developer's own
    assert main(["fly", *files, "--link", "COM3", "--gamepad", "--output", str(tmp_path)]) == 2
    assert "no gamepad was found" in capsys.readouterr().err
