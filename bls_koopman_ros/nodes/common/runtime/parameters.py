"""Declaring a node's parameters, each with its description and range."""

import math
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from ....errors import InputError
from ....vehicle.keys import number


def setting(node: Node, name: str, default: Any, description: str) -> Any:
    """Declare a text or a flag that is fixed at start-up."""
    return node.declare_parameter(name, default, ParameterDescriptor(description=description, read_only=True)).value


def quantity(
    node: Node,
    name: str,
    default: float | None,
    description: str,
    low: float = -1e9,
    high: float = 1e9,
    live: bool = False,
) -> Any:
    """Declare a number. It takes 8 as well as 8.0, and a default of None leaves it unset."""
    descriptor = ParameterDescriptor(description=description, read_only=not live, dynamic_typing=True)
    whole = isinstance(low, int)
    if whole:
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=int(high))]
    else:
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    value: float | None = node.declare_parameter(
        name, default if default is None or math.isfinite(default) else None, descriptor
    ).value
    return None if value is None else number(low, high, whole)(value, f"parameter {name}")


def file_setting(node: Node, name: str, description: str) -> Path:
    """Declare a path that must be given."""
    value = setting(node, name, "", description)
    if not value:
        raise InputError(f"parameter '{name}' is not set. Give {description}: --ros-args -p {name}:=PATH")
    return Path(value).expanduser()
