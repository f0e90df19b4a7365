"""The controller's parameters `explore` and `explore_radius`."""

from rclpy.node import Node

from ...control.controller import Controller
from ...control.exploration.circling import RADIUS
from ...errors import InputError
from ...koopman.verdict import objection_to_exploring
from ..common.runtime.parameters import quantity, setting


def declare(node: Node) -> None:
    quantity(node, "explore", 0.0, "seconds to explore for; setting it starts anew, and 0 stops", 0.0, 1e5, live=True)
    quantity(node, "explore_radius", RADIUS, "m within which a craft that steers explores", 1e-3, 1e5)
    setting(node, "force", False, "explore even if the model is not known to hold the vehicle")


def explore(node: Node, controller: Controller, seconds: float) -> None:
    """Start or stop exploring, or raise InputError."""
    if seconds and node.get_parameter("shadow").value:
        raise InputError("explore: a shadow commands nothing, so it cannot explore. Leave out one of the two.")
    if seconds and node.get_parameter("path").value:
        raise InputError("explore: it holds the vehicle in one place, so it cannot follow a path. Leave out one.")
    objection = objection_to_exploring(controller.model.provenance, controller.vehicle)
    if seconds and objection and not node.get_parameter("force").value:
        raise InputError(f"explore: {objection} Set 'force' to explore anyway.")
    controller.explore(seconds, node.get_parameter("explore_radius").value)
