"""console_node: the status line of `fly`, and after a shadow flight, its summary."""

import sys

from rclpy.node import Node

from ..flight.desk.console import Console
from ..flight.desk.screen import Screen
from ..terminal import never_wait_for, tell
from ..vehicle import Vehicle
from .common.port import RosPort
from .common.runtime.parameters import file_setting, setting


class ConsoleNode(Node):
    """Shows the mode, each tracked signal beside its setpoint, and any alarm. It needs the parameter vehicle."""

    def __init__(self) -> None:
        super().__init__("console")
        vehicle = Vehicle.load(file_setting(self, "vehicle", "the vehicle file (.yaml)"))
        shadow = setting(self, "shadow", False, "compare with the pilot")
        never_wait_for(1)
        self._screen = Screen()
        self._console = Console(RosPort(self), vehicle, self._screen, shadow)

    def finish(self) -> None:
        self._screen.close()
        tell(self._console.summary(), sys.stdout)
