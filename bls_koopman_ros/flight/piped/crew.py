"""Starting a flight's parts with no ROS, and passing each one's letters to all the others."""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from subprocess import PIPE, Popen
from typing import Any

from ...errors import InputError
from ...vehicle import Vehicle, place
from ..crew import Crew
from .pipe import Letter, Pipe
from .port import SOURCES, PipePort


def require_no_other_topics(vehicle: Vehicle) -> None:
    for signal in (one for one in (*vehicle.as_applied.measured, *vehicle.interlocks) if one.topic not in SOURCES):
        raise InputError(
            f"{vehicle.source}: {place(signal)} comes on the ROS topic '{signal.topic}', and this Python has no "
            "rclpy. Install ROS as docs/install.md says, or leave it out."
        )


class PipedCrew(Crew):
    def __init__(self, namespace: str, tell: Callable[[str], None]) -> None:
        super().__init__(tell)
        self._pipes: dict[Popen[bytes], Pipe] = {}
        self.port = self._port = PipePort("console", namespace, partial(self._pass_round, None), tell)

    def _spawn(self, part: str, parameters: dict[str, Any]) -> "Popen[bytes]":
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP}
        command = [
            sys.executable,
            "-m",
            str(__package__),
            part,
            self.port.namespace,
            json.dumps(parameters, default=str),
        ]
        # A step's products are too small for a second BLAS thread to do anything but add jitter.
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8"}
        process = Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, env=environment, **apart)
        assert process.stdin and process.stdout
        self._pipes[process] = Pipe(process.stdout, process.stdin, partial(self._pass_round, process))
        return process

    def _ask_to_end(self, process: "Popen[bytes]") -> None:
        for ended in (one for one in self._pipes if one.poll() is not None):
            self._pipes[ended].reader.join(1)  # its last letters are for the recorder
        self._pipes[process].close()

    def _serve(self, seconds: float) -> None:
        self._port.serve(seconds)

    def _pass_round(self, sender: "Popen[bytes] | None", letter: Letter | None) -> None:
        if letter:
            for process, pipe in list(self._pipes.items()):
                if process is not sender:
                    pipe.send(letter)
            if sender:
                self._port.deliver(letter)
