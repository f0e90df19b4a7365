"""The environment that keeps ROS on this machine, on every release."""

import os
from collections.abc import Mapping
from importlib.util import find_spec

# Each of these can point DDS at another machine.
_OUTWARD = (
    *("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE", "CYCLONEDDS_URI", "FASTDDS_ENVIRONMENT_FILE"),
    *("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"),
    *("ZENOH_SESSION_CONFIG_URI", "ZENOH_CONFIG_OVERRIDE"),
)
# Humble knows only the second, and Kilted only the first.
_INWARD = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_LOCALHOST_ONLY": "1"}


def on_loopback(environment: Mapping[str, str]) -> dict[str, str]:
    """Return an environment like this one, whose nodes look for others on this machine only."""
    kept = {name: value for name, value in environment.items() if name not in _OUTWARD}
    return kept | _INWARD | {"SKIP_DEFAULT_XML_FILE": "1"}


def drop_deprecated_setting() -> None:
    """Spare this process Jazzy's warnings about ROS_LOCALHOST_ONLY, where the newer variable says the same."""
    knows_range = find_spec("rclpy.event_handler") is not None  # both came with Iron
    if knows_range and _INWARD.items() <= os.environ.items() and not os.environ.get("ROS_STATIC_PEERS"):
        del os.environ["ROS_LOCALHOST_ONLY"]
