"""The delay of the MAVLink driver's link, as the controller's `delay`."""

from rclpy.node import Node
from std_msgs.msg import Float64

from ...control.controller import Controller
from ...control.supervision.modes import Mode
from ...vehicle import Vehicle
from ...vehicle.autopilots import ROUND_TRIP


class LinkDelay:
    """Follows the driver's measurement while in standby, unless the vehicle file states a delay."""

    def __init__(self, node: Node, controller: Controller) -> None:
        self._node, self._controller = node, controller
        self._stated = controller.vehicle.controller.delay
        self._subscription = node.create_subscription(Float64, ROUND_TRIP, self._receive, 10)

    def without(self, vehicle: Vehicle) -> Vehicle:
        """Return a vehicle as its file has it. A verdict is for the vehicle, whatever link it is flown over."""
        return vehicle.with_settings(delay=self._stated)

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)

    def _receive(self, message: Float64) -> None:
        vehicle = self._controller.vehicle
        if self._stated or self._controller.supervisor.modes.mode is not Mode.STANDBY:
            return
        steps = message.data / vehicle.period
        if 0 <= message.data <= vehicle.timeout and abs(steps - vehicle.delay_steps) > 0.6:
            self._controller.configure(vehicle.with_settings(delay=round(steps) * vehicle.period))
            self._node.get_logger().info(f"planning for a round trip of {round(steps) * vehicle.period:g} s")
