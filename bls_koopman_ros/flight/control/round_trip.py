"""The delay of the MAVLink driver's link, as the controller's `delay`."""

from ...control.controller import Controller
from ...control.supervision.modes import Mode
from ...messages.topics import ROUND_TRIP
from ...vehicle import Vehicle
from ..port import Port


class LinkDelay:
    """Follows the driver's measurement while in standby, unless the vehicle file states a delay."""

    def __init__(self, port: Port, controller: Controller) -> None:
        self._log, self._controller = port.log, controller
        self._stated = controller.vehicle.controller.delay
        port.subscribe(ROUND_TRIP, self._receive)

    def without(self, vehicle: Vehicle) -> Vehicle:
        """Return a vehicle as its file has it. A verdict is for the vehicle, whatever link it is flown over."""
        return vehicle.with_settings(delay=self._stated)

    def _receive(self, seconds: float) -> None:
        vehicle = self._controller.vehicle
        if self._stated or self._controller.supervisor.modes.mode is not Mode.STANDBY:
            return
        steps = seconds / vehicle.period
        if 0 <= seconds <= vehicle.timeout and abs(steps - vehicle.delay_steps) > 0.6:
            self._controller.configure(vehicle.with_settings(delay=round(steps) * vehicle.period))
            self._log.info(f"planning for a round trip of {round(steps) * vehicle.period:g} s")
