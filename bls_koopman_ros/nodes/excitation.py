"""excitation_node: steps and sweeps on a real vehicle, to record and train from."""

from rclpy.node import Node

from ..control.estimation.inbox import Reading
from ..control.excitation import Exciter
from ..flight.loop import Loop
from ..vehicle import Vehicle
from .common.port import RosPort
from .common.runtime.parameters import file_setting, quantity
from .common.runtime.process import Finished
from .common.topics.graph import wall_timer


class ExcitationNode(Node):
    """Excites the controlled inputs within the vehicle file's limits. It needs the parameter vehicle."""

    def __init__(self) -> None:
        super().__init__("excitation_node")
        vehicle = Vehicle.load(file_setting(self, "vehicle", "the vehicle file (.yaml)"))
        self._exciter = Exciter(
            vehicle,
            quantity(self, "seed", 0, "seed of the steps and sweeps", 0, 2**31 - 1),
            quantity(self, "amplitude", 1.0, "share of each input's range to use", 0.01, 1.0),
            quantity(self, "hold", 0.0, "typical length of a step, s; 0: from the period and rate limits", 0.0, 1e5),
        )
        duration = quantity(self, "duration", 1200.0, "s to run before going to neutral and exiting", 0.1, 1e7)
        self._left, self._paused = round(duration / vehicle.period), ""
        self._loop = Loop(RosPort(self), vehicle, self._answer, lambda: self._exciter.step(None))
        self._loop.afterwards = self._afterwards
        self._loop.on_standby = self._stand_by
        self._loop.start()
        wall_timer(self, 10.0, lambda: self.get_logger().info(str(self._exciter.coverage)))

    def finish(self) -> None:
        self._loop.stop()
        self.get_logger().info(str(self._exciter.coverage))

    def _answer(self, reading: Reading) -> dict[str, float]:
        self._left -= 1
        return self._exciter.step(reading.measured if reading.good else None)

    def _stand_by(self, reason: str) -> None:
        self._exciter.command = [signal.rest for signal in self._exciter.vehicle.controlled]
        self.get_logger().info(f"standby: {reason}")

    def _afterwards(self, stamp: int) -> None:
        paused = self._exciter.paused or ""
        if paused and paused != self._paused:
            self.get_logger().warning(f"going to neutral: {paused}", throttle_duration_sec=2.0)
        self._paused = paused
        if self._left <= 0:
            raise Finished
