"""The computer that a test runs the product on, with ROS or without, and a flight of the stand-in from it."""

import fcntl
import os
import pty
import signal
import subprocess
import sys
import sysconfig
import termios
import threading
import time
import venv
from contextlib import contextmanager
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from rig import Craft, free_port
from support import ROOT

from bls_koopman_ros.workflows.session import Session, end_with_parent

PATIENCE = 60  # s; only a failing test waits this long
WITH_ROS, WITHOUT_ROS = pytest.mark.xdist_group("dds"), pytest.mark.xdist_group("plain")


class Host:
    python = sys.executable

    @staticmethod
    def default_signals():
        """For a child to call: under nohup or in the background, it would inherit signals that are ignored."""
        for number in (signal.SIGINT, signal.SIGQUIT, signal.SIGHUP, signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU):
            signal.signal(number, signal.SIG_DFL)
        end_with_parent(signal.SIGTERM)()

    def spawn(self, command, name=None, **options):
        """Start a command line with the test's own streams. It is stopped with the rest."""
        process = subprocess.Popen(
            command,
            **{"env": self.environment, "start_new_session": True, "preexec_fn": self.default_signals, **options},
        )
        self._processes.append((name or command[0], process))
        return process

    def on_a_terminal(self, command, **options):
        """Return a process with a controlling terminal, and the far end of that, which sshd would hold."""
        far, near = pty.openpty()
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), near)

        def take_the_terminal():
            self.default_signals()
            fcntl.ioctl(0, termios.TIOCSCTTY, 0)

        process = self.spawn(command, preexec_fn=take_the_terminal, **streams, **options)
        os.close(near)
        return process, far

    def until(self, condition, what="", meanwhile=None):
        end = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < end, f"gave up waiting for {what}; diagnostics: {self.status()}"
            meanwhile() if meanwhile else self.spin(0.02)


class Plain(Host):
    spin, status = staticmethod(time.sleep), staticmethod(dict)

    def __init__(self, python):
        self.python, self._processes = python, []
        kept = {name: os.environ[name] for name in ("PATH", "HOME", "LANG") if name in os.environ}
        self.environment = kept | {"OPENBLAS_NUM_THREADS": "1"}

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for _, process in self._processes:
            Session.stop(process)

    def run(self, *words, code=0):
        """Return what a command of `bls-koopman` prints."""
        command = [self.python, "-m", "bls_koopman_ros", *words]
        result = subprocess.run(command, env=self.environment, capture_output=True, text=True, timeout=600)
        assert result.returncode == code, result.stderr
        return result.stdout + result.stderr


def python_without_ros(folder, *more):
    """Return the Python of a new venv that has what `pip install .` would give it, and `more`, linked from this one."""
    venv.create(folder, symlinks=True)
    site, wanted = Path(sysconfig.get_path("purelib", vars={"base": folder})), ["bls_koopman_ros", *more]
    (site / "bls_koopman_ros").symlink_to(ROOT / "bls_koopman_ros")
    for name in wanted:
        installed = distribution(name)
        needs = map(Requirement, installed.requires or ())
        wanted += {one.name for one in needs if not one.marker or one.marker.evaluate({"extra": ""})} - set(wanted)
        for top in {file.parts[0] for file in installed.files} - {".."} if name != wanted[0] else ():
            if not (site / top).exists():
                (site / top).symlink_to(installed.locate_file(top))
    return folder / "bin" / "python"


@contextmanager
def afloat(boat=False, **parameters):
    """Yield a craft that runs in real time, and the arguments of `fly` for its link."""
    address, stop = f"127.0.0.1:{free_port()}", threading.Event()
    craft = Craft(f"udpout:{address}", boat=boat)
    craft.sub.parameters |= parameters

    def run():
        began = time.monotonic()
        while not stop.wait(max(began + craft.sub.time - time.monotonic(), 0)):
            craft.tick()

    (thread := threading.Thread(target=run)).start()
    try:
        yield craft, ["--link", f"udpin:{address}"]
    finally:
        stop.set()
        thread.join()
        craft.transport.close()


@contextmanager
def flight(host, files, folder, *more, program=("-m", "bls_koopman_ros"), **parameters):
    """Yield the craft, the process of `fly`, and a function that returns all that it has printed."""
    with afloat(**parameters) as (craft, link):
        with (output := folder / "output.txt").open("w") as stream:
            command = [host.python, *program, "fly", *files, *link, *more, "--output", folder]
            process = host.spawn(command, stdin=subprocess.PIPE, stdout=stream, stderr=subprocess.STDOUT, bufsize=0)
        with process.stdin:
            yield craft, process, output.read_text


def ask(host, process, name, value):
    """Give a setpoint by topic where there is ROS, and else as a line."""
    if isinstance(host, Plain):
        process.stdin.write(f"{name}={value}\n".encode())
    else:
        from std_msgs.msg import Float64

        publisher = host.publisher(Float64, f"/setpoint/{name}")
        host.until(lambda: publisher.get_subscription_count() > 1, "the controller and the recorder")
        publisher.publish(Float64(data=value))
