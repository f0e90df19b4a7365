"""A node inside a program that has its own main loop and its own handling of signals."""

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from .port import RosPort
from .runtime.loopback import drop_deprecated_setting


class Hosted:
    def __init__(self, name: str, arguments: list[str]) -> None:
        drop_deprecated_setting()
        self._context = context = rclpy.Context()
        rclpy.init(args=[name, *arguments], context=context, signal_handler_options=SignalHandlerOptions.NO)
        self._node, self._executor = rclpy.create_node(name, context=context), SingleThreadedExecutor(context=context)
        self._executor.add_node(self._node)
        self.port = RosPort(self._node)

    def serve(self, seconds: float) -> None:
        self._executor.spin_once(seconds)

    def close(self) -> None:
        self._node.destroy_node()
        self._context.try_shutdown()
