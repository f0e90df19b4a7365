"""A flight's parts as nodes on the user's ROS domain, so that the user's own nodes can join them."""

import os
import signal
from collections.abc import Callable
from subprocess import Popen
from typing import Any

from ..flight.crew import Crew
from .session import Session


class RosCrew(Crew):
    def __init__(self, namespace: str, tell: Callable[[str], None]) -> None:
        from ..nodes.common.hosted import Hosted  # it imports rclpy

        super().__init__(tell)
        self._session = session = Session(public=namespace)
        session.environment.setdefault("RCUTILS_CONSOLE_OUTPUT_FORMAT", "{message}")
        session.environment["RCUTILS_LOGGING_USE_STDOUT"] = "0"
        os.environ.clear()  # ROS reads from there how far discovery goes
        os.environ.update(session.environment)
        self._hosted = Hosted("console", session.arguments({}))
        self.port = self._hosted.port

    def __exit__(self, *error: object) -> None:
        with self._session:
            super().__exit__(*error)
        self._hosted.close()

    def _spawn(self, part: str, parameters: dict[str, Any]) -> "Popen[bytes]":
        return self._session.start(part, parameters, capture=True)

    def _ask_to_end(self, process: "Popen[bytes]") -> None:
        process.send_signal(signal.SIGINT)

    def _serve(self, seconds: float) -> None:
        self._hosted.serve(seconds)
