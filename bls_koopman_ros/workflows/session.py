"""Nodes as child processes on a private ROS domain that never leaves this machine."""

import ctypes
import os
import random
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from ..errors import InputError
from ..files import PACKAGE
from ..nodes.common.runtime.loopback import on_loopback
from ..nodes.common.runtime.process import require_ros

_PR_SET_PDEATHSIG = 1


def private_environment() -> dict[str, str]:
    """Return this process's environment, but on some other ROS domain than the user's, and on loopback only."""
    domain = random.choice([str(number) for number in range(20, 101) if str(number) != os.environ.get("ROS_DOMAIN_ID")])
    return on_loopback(os.environ) | {"ROS_DOMAIN_ID": domain}


def public_environment() -> dict[str, str]:
    """Return this process's environment, on loopback only unless the user has said how far discovery goes."""
    chosen = os.environ.keys() & {"ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"}
    return dict(os.environ) if chosen else on_loopback(os.environ)


class Session:
    """Starts nodes in a namespace of its own, and stops them all on leaving, last started first.

    One with a `public` namespace is on the user's domain, so that the user's own nodes can join it.
    """

    def __init__(self, quiet: bool = False, public: str = "") -> None:
        require_ros()
        self.environment = public_environment() if public else private_environment()
        self.namespace, self._quiet = public or f"/run_{os.getpid()}", quiet
        self._processes: list[tuple[str, subprocess.Popen[bytes]]] = []
        self._folder = TemporaryDirectory()

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *error: object) -> None:
        for _, process in reversed(self._processes):
            self.stop(process)
        self._folder.cleanup()

    def command(self, node: str, parameters: dict[str, Any]) -> list[str]:
        return [sys.executable, "-m", f"{PACKAGE}.nodes", node, *self.arguments(parameters)]

    def arguments(self, parameters: dict[str, Any]) -> list[str]:
        """Return a node's arguments. Its parameters go through a file, so that no text is parsed as an argument."""
        path = Path(self._folder.name, f"{len(os.listdir(self._folder.name))}.yaml")
        values = {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}
        dumper = type("Quoting", (yaml.SafeDumper,), {})
        yaml.add_representer(str, lambda self, text: self.represent_scalar("tag:yaml.org,2002:str", text, '"'), dumper)
        path.write_text(yaml.dump({"/**": {"ros__parameters": values}}, Dumper=dumper, width=1 << 20))
        arguments = ["--ros-args", "--params-file", str(path), "-r", f"__ns:={self.namespace}"]
        return [*arguments, "--disable-external-lib-logs", *["--log-level", "error"] * self._quiet]

    def start(self, node: str, parameters: dict[str, Any], capture: bool = False) -> "subprocess.Popen[bytes]":
        """Start a node. With `capture`, its log is the process's `stderr`."""
        process = subprocess.Popen(
            self.command(node, parameters),
            env=self.environment,
            stderr=subprocess.PIPE if capture else None,
            start_new_session=True,
            preexec_fn=end_with_parent(signal.SIGTERM),
        )
        self._processes.append((node, process))
        return process

    def wait(self, last: "subprocess.Popen[bytes]", limit: float) -> None:
        """Wait for one node to end by itself. Fail if any fails first, or after `limit` seconds."""
        deadline = time.monotonic() + limit
        while True:
            ended = last.poll() is not None
            for node, process in self._processes:
                if process.poll():
                    raise InputError(f"{node} ended with exit code {process.returncode}; its message is above.")
            if ended:
                return
            if time.monotonic() > deadline:
                raise InputError(f"the nodes did not finish within {limit:.0f} s. See their warnings above.")
            time.sleep(0.05)

    @staticmethod
    def stop(process: "subprocess.Popen[bytes]") -> None:
        """End a node as Ctrl-C would, or by force if it will not go."""
        if process.poll() is None:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def end_with_parent(ending: int) -> Callable[[], object]:
    """Return what a new child must call, to get a signal when this process ends. It works on Linux only."""
    if sys.platform != "linux":
        return lambda: None
    return partial(ctypes.CDLL(None).prctl, _PR_SET_PDEATHSIG, ending)
