"""The topics with fixed names, and how a plain value goes into each one's message and out again.

`write` takes a maker of blank messages, so it serves rclpy and rosbags alike.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, IntEnum
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..geography import Origin
from ..vehicle import Vehicle, autopilots, names
from .fields import set_time, stamp_ns
from .odometry import fill_odometry

Message = Any  # ROS has no base class for messages
Maker = Callable[[str], Message]
Value = TypeVar("Value")


class Delivery(Enum):
    FRESH = "fresh"  # of use only for a moment
    NEWEST = "newest"  # the same, and each replaces the last
    QUEUED = "queued"  # each counts, however late
    LATCHED = "latched"  # the same, even for a listener that comes later


class Level(IntEnum):
    OK, WARN, ERROR = range(3)


class Stamped(NamedTuple):
    """Values by name, and their time in ns."""

    stamp: int
    values: Mapping[str, float]


class Trajectory(NamedTuple):
    """A row of values for each of `seconds` after the stamp, which is 0 for now."""

    stamp: int
    names: Sequence[str]
    seconds: Sequence[float]
    rows: Sequence[Sequence[float]]


class Status(NamedTuple):
    """One part's diagnostics."""

    stamp: int
    name: str
    namespace: str
    level: int
    message: str
    values: Mapping[str, str]


@dataclass(frozen=True)
class Topic(Generic[Value]):
    """`fill` puts a value into a blank message. A topic that is only heard has none, as one only sent has no `read`."""

    name: str
    kind: str
    fill: Callable[[Message, Value, Maker], None] | None
    read: Callable[[Message], Value] | None
    delivery: Delivery = Delivery.FRESH

    def write(self, value: Value, make: Maker) -> Message:
        assert self.fill
        self.fill(message := make(self.kind), value, make)
        return message

    def under(self, prefix: str) -> "Topic[Value]":
        return replace(self, name=prefixed(prefix, self.name))


def prefixed(prefix: str, topic: str) -> str:
    """Put a topic, absolute or not, under a relative prefix."""
    return f"{prefix}/{topic.lstrip('/')}" if prefix else topic


def _fill_data(message: Message, value: float, make: Maker) -> None:
    message.data = value


def _read_data(message: Message) -> Any:
    return message.data


def _fill_motion(message: Message, value: Stamped, make: Maker) -> None:
    fill_odometry(message, list(value.values.values()), value.stamp)


def _fill_joints(message: Message, value: Stamped, field: str) -> None:
    set_time(message.header.stamp, value.stamp)
    message.name, numbers = list(value.values), [float(number) for number in value.values.values()]
    setattr(message, field, np.array(numbers) if isinstance(getattr(message, field), np.ndarray) else numbers)


def _read_joints(message: Message, numbers: Sequence[float]) -> Stamped:
    whole = len(message.name) == len(numbers)
    return Stamped(stamp_ns(message) or 0, dict(zip(message.name, numbers, strict=True)) if whole else {})


def _fill_efforts(message: Message, value: Stamped, make: Maker) -> None:
    _fill_joints(message, value, "effort")


def _read_efforts(message: Message) -> Stamped:
    return _read_joints(message, message.effort)


def _fill_positions(message: Message, value: Stamped, make: Maker) -> None:
    _fill_joints(message, value, "position")


def _read_positions(message: Message) -> Stamped:
    return _read_joints(message, message.position)


def _fill_origin(message: Message, value: Origin, make: Maker) -> None:
    message.latitude, message.longitude, message.altitude = value


def _read_origin(message: Message) -> Origin:
    return message.latitude, message.longitude, message.altitude


def _read_trajectory(message: Message) -> Trajectory:
    seconds = [point.time_from_start.sec + point.time_from_start.nanosec / 1e9 for point in message.points]
    rows = [list(point.positions) for point in message.points]
    return Trajectory(stamp_ns(message) or 0, message.joint_names, seconds, rows)


def _fill_statuses(message: Message, statuses: list[Status], make: Maker) -> None:
    for status in statuses:
        set_time(message.header.stamp, status.stamp)
        message.status.append(entry := make("diagnostic_msgs/msg/DiagnosticStatus"))
        entry.level = bytes([status.level]) if isinstance(entry.level, bytes) else int(status.level)
        entry.name, entry.hardware_id, entry.message = status.name, status.namespace, status.message
        for key, text in status.values.items():
            entry.values.append(pair := make("diagnostic_msgs/msg/KeyValue"))
            pair.key, pair.value = key, text


def _read_statuses(message: Message) -> list[Status]:
    stamp = stamp_ns(message) or 0
    return [
        Status(stamp, one.name, one.hardware_id, one.level[0], one.message, {p.key: p.value for p in one.values})
        for one in message.status
    ]


_JOINTS, _FLAG, _NUMBER = "sensor_msgs/msg/JointState", "std_msgs/msg/Bool", "std_msgs/msg/Float64"
ODOMETRY = Topic[Stamped](autopilots.ODOMETRY, "nav_msgs/msg/Odometry", _fill_motion, None)
APPLIED = Topic[Stamped](autopilots.APPLIED, _JOINTS, _fill_efforts, _read_efforts)
COMMAND = Topic[Stamped](autopilots.COMMAND, _JOINTS, _fill_efforts, _read_efforts, Delivery.NEWEST)
ENGAGED = Topic[bool](autopilots.ENGAGED, _FLAG, _fill_data, _read_data)
ROUND_TRIP = Topic[float](autopilots.ROUND_TRIP, _NUMBER, _fill_data, _read_data)
ORIGIN = Topic[Origin]("origin", "sensor_msgs/msg/NavSatFix", _fill_origin, _read_origin, Delivery.LATCHED)
ACTIVE_SETPOINT = Topic[Stamped]("active_setpoint", _JOINTS, _fill_positions, _read_positions, Delivery.LATCHED)
ARRIVED = Topic[bool]("arrived", _FLAG, _fill_data, _read_data, Delivery.LATCHED)
REFERENCE = Topic[Trajectory]("reference", "trajectory_msgs/msg/JointTrajectory", None, _read_trajectory)
DIAGNOSTICS = Topic[list[Status]]("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray", _fill_statuses, _read_statuses)


def setpoint(name: str) -> Topic[float]:
    return Topic(f"setpoint/{name}", _NUMBER, _fill_data, _read_data, Delivery.QUEUED)


def settable(vehicle: Vehicle) -> list[str]:
    """Name the signals that have a topic under setpoint/. An input whose name cannot be a topic's has none."""
    inputs = [name for name in names(vehicle.controlled) if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII)]
    return [*vehicle.controller.track, *inputs]
