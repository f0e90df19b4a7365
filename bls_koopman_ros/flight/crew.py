"""The processes of a flight, as the one that started them sees them.

Each part has its own, so that one which hangs or dies stops no other. None has the terminal, and each ends in good
order when this process does, however that came about. So the driver hands back even if the window is closed.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from subprocess import Popen, TimeoutExpired
from threading import Thread
from typing import IO, Any

from ..errors import InputError
from .port import Port

DRIVER, CONTROLLER, RECORDER = "mavlink_driver_node", "bemp_controller_node", "recorder_node"
TURN = 0.02  # s between looks at the processes
PATIENCE = 10.0  # s for one to end before it is killed


class Crew(ABC):
    """Leaving it ends the parts, last started first. `tell` gets each line that they log, from any thread."""

    port: Port

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._processes: dict[str, tuple[Popen[bytes], Thread]] = {}

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, *error: object) -> None:
        for process, log in reversed(self._processes.values()):
            self._ask_to_end(process)
            with suppress(TimeoutExpired):
                process.wait(PATIENCE)
            process.kill()
            process.wait()
            log.join(1)

    def start(self, part: str, parameters: dict[str, Any]) -> None:
        process = self._spawn(part, parameters)
        log = Thread(target=self._pass_on, args=[process.stderr], daemon=True)
        self._processes[part] = process, log
        log.start()

    def run(self, until: Callable[[], bool]) -> None:
        """Serve the port for as long as the driver and the controller run. A full disk must not end a dive."""
        while not until():
            for part in (DRIVER, CONTROLLER):
                if code := self._processes[part][0].poll():
                    raise InputError(f"{part} ended with exit code {code}; its message is above.")
                if code is not None:
                    return
            self._serve(TURN)

    @abstractmethod
    def _spawn(self, part: str, parameters: dict[str, Any]) -> "Popen[bytes]":
        """Start a part, with its log on a pipe."""

    @abstractmethod
    def _ask_to_end(self, process: "Popen[bytes]") -> None: ...

    @abstractmethod
    def _serve(self, seconds: float) -> None:
        """Run the port's callbacks, waiting at most so long for one."""

    def _pass_on(self, log: IO[bytes]) -> None:
        with log:
            for line in log:
                self._tell(line.decode(errors="replace").rstrip())
