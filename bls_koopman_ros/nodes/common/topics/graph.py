"""What the ROS graph knows: message types, and why a topic may be silent."""

import os
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.timer import Timer

from ....errors import InputError, suggest
from ....messages.topics import Message

LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def wall_timer(node: Node, period: float, callback: Callable[[], Any]) -> Timer:
    """Return a timer that runs even while simulated time stands still."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


def full_name(kind: str) -> str:
    """Spell a type as package/msg/Name."""
    parts = kind.replace(".", "/").split("/")
    return f"{parts[0]}/msg/{parts[-1]}"


def message_class(kind: str, topic: str) -> type[Message]:
    """Import a message type."""
    package, _, name = full_name(kind).split("/")
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError, ValueError, TypeError):
        raise InputError(
            f"topic {topic}: its type {kind} is not installed. Check the spelling, and source its workspace."
        ) from None


def definition_folders() -> list[Path]:
    """Return the installed packages' folders of .msg files."""
    prefixes = [*filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)), sys.prefix]
    return [folder for prefix in dict.fromkeys(prefixes) for folder in sorted(Path(prefix, "share").glob("*/msg"))]


def resolved(node: Node, topic: str) -> str:
    """Return a topic's name after the namespace and remapping."""
    try:
        return node.resolve_topic_name(topic)
    except Exception:  # rclpy's own types are not all public
        raise InputError(f"'{topic}' is not a valid topic name. Use letters, digits, '_' and '/' only.") from None


def type_on_graph(node: Node, topic: str) -> str | None:
    """Return the type that others use on a topic, if any does yet."""
    return next(iter(dict(node.get_topic_names_and_types()).get(resolved(node, topic), [])), None)


def likely_cause(node: Node, topic: str, kind: str | None) -> str:
    """Explain a topic's silence."""
    name, publishers = resolved(node, topic), node.get_publishers_info_by_topic(topic)
    if not publishers:
        others = [
            other for other, _ in node.get_topic_names_and_types() if other != name and node.count_publishers(other)
        ]
        near = [other for other in others if other.split("/")[-1] == name.split("/")[-1]] or others
        hint = suggest(name, near) if near else ""
        if len(node.get_node_names()) < 2:
            hint = "DDS discovery has found no other node. Over a lossy link, name the far host in ROS_STATIC_PEERS."
        return f"nothing publishes it. Check the driver, the namespace, remapping and ROS_DOMAIN_ID. {hint}".strip()
    if kind and all(publisher.topic_type != kind for publisher in publishers):
        return f"it is published as {publishers[0].topic_type}, not {kind}. Correct 'type' in the vehicle file"
    return f"{publishers[0].node_name} publishes it, but nothing arrives. It has stalled, or the QoS does not match"
