"""A lifecycle node that outlives a request for a transition that it cannot make."""

from collections.abc import Callable
from functools import partial

from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNode


class RefusingLifecycleNode(LifecycleNode):
    """Before Kilted, rclpy checks a transition's label but not its id, and a wrong id raises out of the executor."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(self._change_or_refuse, service.callback)

    def _change_or_refuse(
        self, change: Callable[..., ChangeState.Response], request: ChangeState.Request, response: ChangeState.Response
    ) -> ChangeState.Response:
        try:
            return change(request, response)
        except RuntimeError:  # rclpy's RCLError, which is not public
            self.get_logger().warning(
                f"refused transition {request.transition.id}: it is not valid in this state. "
                "`ros2 lifecycle list` shows those that are."
            )
            response.success = False
            return response
