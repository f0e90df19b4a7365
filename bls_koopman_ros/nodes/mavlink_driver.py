"""mavlink_driver_node: ArduSub or ArduRover over MAVLink on one side, and standard messages on the other."""

from rclpy.node import Node

from ..errors import InputError
from ..flight.driving import Connection, Driving
from ..vehicle import Vehicle
from .common.port import RosPort
from .common.runtime.claim import claim
from .common.runtime.parameters import file_setting, quantity, setting


class MavlinkDriverNode(Node):
    """Connects a controller to ArduPilot. It needs the parameters vehicle and link."""

    def __init__(self) -> None:
        super().__init__("mavlink_driver_node")
        vehicle = Vehicle.load(file_setting(self, "vehicle", "the vehicle file (.yaml)"))
        url = setting(self, "link", "", "the MAVLink connection, such as udpin:0.0.0.0:14551")
        key = setting(self, "signing_key", "", "a file with the MAVLink 2 signing passphrase or key; empty for none")
        system = quantity(self, "system_id", 255, "the system id that commands are sent under", 1, 255)
        shadow = setting(self, "shadow", False, "only listen: write no channel and no mode")
        force = setting(self, "force", False, "engage even if the model is not known to be ready")
        if not url:
            raise InputError("parameter 'link' is not set. Give one such as -p link:=udpin:0.0.0.0:14551")
        self._claim = claim(self.get_namespace(), "give this one its own namespace")
        self._driving = Driving(RosPort(self), vehicle, Connection(url, system, key), shadow, force)

    def finish(self) -> None:
        self._driving.finish()
        self._claim.close()
