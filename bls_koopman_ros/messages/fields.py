"""Message fields to signals and back. Bags and live topics share this, so what was trained is what flies."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from ..errors import InputError, suggest
from ..vehicle import Condition, Input, Signal, place

EULER = ("roll", "pitch", "yaw")
Step = tuple[str, int | str | None]  # a field, and an index or a joint's name within it


def euler(angle: str, x: Any, y: Any, z: Any, w: Any) -> Any:
    """Return one of the z-y-x Euler angles of a quaternion of any length, or NaN if it has none."""
    size = x * x + y * y + z * z + w * w
    if not 1e-6 < size < 1e6:
        return math.nan
    if angle == "pitch":
        return math.asin(max(-1, min(1, 2 * (w * y - z * x) / size)))
    if angle == "roll":
        return math.atan2(2 * (w * x + y * z), w * w - x * x - y * y + z * z)
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def quaternion(roll: float, pitch: float, yaw: float) -> tuple[float, float, float, float]:
    """Return x, y, z and w."""
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(angle / 2), math.sin(angle / 2)) for angle in (roll, pitch, yaw))
    return (
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
        cr * cp * cy + sr * sp * sy,
    )


def pose_parts(pose: Any) -> dict[str, float]:
    """Return a geometry_msgs/Pose's six numbers, by the ends of the fields that name them."""
    turn = pose.orientation
    parts = {f"position.{axis}": getattr(pose.position, axis) for axis in "xyz"}
    return parts | {f"orientation.{angle}": euler(angle, turn.x, turn.y, turn.z, turn.w) for angle in EULER}


def parse(signal: Signal) -> list[Step]:
    """Return the steps to a signal's field."""
    try:
        return split_path(str(signal.field))
    except InputError as error:
        raise InputError(f"{place(signal)}.field: {error}") from None


def split_path(field: str) -> list[Step]:
    """Split a path such as `pose.position.z`, `data[2]` or `position[stern_plane]`."""
    path, steps = field.strip("./"), []
    pattern = r"\s*([A-Za-z_]\w*)\s*(?:\[\s*['\"]?([^\]]+?)['\"]?\s*\]|[./](\d+))?\s*(?:[./]|$)"
    while path and (found := re.match(pattern, path)):
        entry = found[2] or found[3]
        steps.append((found[1], int(entry) if entry and re.fullmatch(r"-?[0-9]+", entry) else entry))
        path = path[found.end() :]
    if path or not steps:
        raise InputError(f"'{field}' is not a path like pose.position.z or \"data[0]\".")
    return steps


def field_names(message: Any) -> list[str]:
    """List a message's fields, whether rclpy or rosbags made it."""
    if hasattr(message, "get_fields_and_field_types"):
        return list(message.get_fields_and_field_types())
    return [name for name in getattr(message, "__dataclass_fields__", ()) if name[0].islower()]


def numeric_paths(message: Any, prefix: str = "") -> Iterator[str]:
    """Yield the paths that could be signals, leaving out headers, covariances and long arrays."""
    if _is_quaternion(message):
        yield from (prefix + angle for angle in EULER)
        return
    joints = getattr(message, "name", None)
    for name in field_names(message):
        value = getattr(message, name)
        if name in ("header", "layout", "stamp") or "covariance" in name:
            continue
        if _is_number(value):
            yield prefix + name
        elif not _is_array(value):
            yield from numeric_paths(value, f"{prefix}{name}.")
        elif 0 < len(value) <= 32 and _is_number(value[0]):
            named = isinstance(joints, list) and len(joints) == len(value)
            yield from (f"{prefix}{name}[{entry}]" for entry in (joints if joints and named else range(len(value))))


def stamp_ns(message: Any) -> int | None:
    """Return the time in a message's header, if it has one."""
    stamp = getattr(getattr(message, "header", message), "stamp", None)
    return stamp.sec * 10**9 + stamp.nanosec if stamp is not None and hasattr(stamp, "nanosec") else None


def set_time(time: Any, nanoseconds: int) -> None:
    """Fill in a builtin_interfaces/Time."""
    time.sec, time.nanosec = divmod(nanoseconds, 10**9)


class Mapper:
    """Reads or writes the signals that share one topic. `example` is any message of the topic's type."""

    def __init__(self, signals: Sequence[Signal], example: Any) -> None:
        self.signals, self._paths = signals, [parse(signal) for signal in signals]
        self._readers = [
            (_screened(signal, _reader(signal, path, example)), *_scaling(signal))
            for signal, path in zip(signals, self._paths, strict=True)
        ]

    def read(self, message: Any) -> list[float | None]:
        """Return each signal's value, or None where this message lacks its entry or marks it absent."""
        return [
            None
            if (value := read(message)) is None
            else (value[0] if type(value) is bytes else float(value)) * scale + offset
            for read, scale, offset in self._readers
        ]

    def write(self, message: Any, values: Sequence[float]) -> None:
        """Put the signals' values in a message, lengthening its arrays as needed."""
        for signal, path, value in zip(self.signals, self._paths, values, strict=True):
            raw, holder, (name, entry) = (value - signal.offset) / signal.scale, message, path[-1]
            for outer, index in path[:-1]:
                holder = getattr(holder, outer) if index is None else getattr(holder, outer)[index]
            if entry is None:
                current = getattr(holder, name)
                setattr(holder, name, raw if isinstance(current, float) else type(current)(round(raw)))
                continue
            index = claim(holder, entry, (signal.joint if isinstance(signal, Input) else None) or signal.name)
            current = _lengthened(holder, name, index + 1)
            whole = getattr(current, "typecode", None) or current.dtype.char
            current[index] = raw if whole in "fd" else round(raw)


def claim(holder: Any, entry: int | str, joint: str | None) -> int:
    """Return an entry's index, and name the `joint` there if the message names its joints."""
    joints = getattr(holder, "name", None)
    if not isinstance(joints, list):
        return int(entry)
    if isinstance(entry, str):
        if entry not in joints:
            joints.append(entry)
        index = joints.index(entry)
    else:
        index = entry
        joints.extend([""] * (index + 1 - len(joints)))
        joints[index] = joint or joints[index]
    for name in ("position", "velocity", "effort"):
        if len(getattr(holder, name, ())):  # JointState's arrays are empty or as long as its names
            _lengthened(holder, name, len(joints))
    return index


def _lengthened(holder: Any, name: str, length: int) -> Any:
    values = getattr(holder, name)
    if len(values) < length:
        if isinstance(values, np.ndarray):
            setattr(holder, name, np.pad(values, (0, length - len(values))))
        else:
            values.extend([0] * (length - len(values)))
    return getattr(holder, name)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number | np.bool_ | bytes)  # rclpy gives a byte as bytes


def _is_array(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes)


def _is_quaternion(value: Any) -> bool:
    return sorted(field_names(value)) == ["w", "x", "y", "z"]


def _entry(holder: Any, name: str, entry: int | str) -> Any:
    values = getattr(holder, name)
    index = entry if isinstance(entry, int) else holder.name.index(entry) if entry in holder.name else len(values)
    return values[index] if -len(values) <= index < len(values) else None


def _scaling(signal: Signal) -> tuple[float, float]:
    return (1.0, 0.0) if isinstance(signal, Condition) and signal.values else (signal.scale, signal.offset)


def _screened(signal: Signal, read: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Make a reader give None for an `absent` value, and for a condition with `values`, whether it is met."""
    matches = signal.matches if isinstance(signal, Condition) and signal.values else None

    def screen(message: Any) -> Any:
        raw = read(message)
        if raw is None or (raw[0] if type(raw) is bytes else raw) in signal.absent_values:
            return None
        return matches(raw) if matches else raw

    return screen if matches or signal.absent else read


def _reader(signal: Signal, path: list[Step], example: Any) -> Callable[[Any], Any]:
    """Check a path against an example, and return the function that follows it."""

    def refuse(problem: str) -> InputError:
        return InputError(f"{place(signal)}.field: '{signal.field}' on topic {signal.topic}: {problem}")

    value, angle = example, None
    for position, (name, entry) in enumerate(path):
        if value is None:  # inside an array that the example leaves empty
            angle = path[-1][0] if path[-1][0] in EULER and path[-2][0] in ("orientation", "rotation") else None
            break
        if name in EULER and _is_quaternion(value) and position == len(path) - 1:
            angle, value = name, 0.0
            break
        if name not in field_names(value):
            choices = field_names(value) + list(EULER) * _is_quaternion(value)
            raise refuse(f"there is no field '{name}'. {suggest(name, choices)}")
        if entry is not None and not _is_array(getattr(value, name)):
            raise refuse(f"'{name}' is not an array. Remove the index.")
        if isinstance(entry, str) and not isinstance(getattr(value, "name", None), list):
            raise refuse("this message does not name its entries. Give an index.")
        value = getattr(value, name) if entry is None else _entry(value, name, entry)
    worded = isinstance(value, str) and isinstance(signal, Condition) and bool(signal.values)
    if value is not None and not (_is_number(value) or worded):
        mend = "Add an index, as in [0]." if _is_array(value) else suggest("", numeric_paths(value))
        raise refuse(f"it is not a number. {mend}")
    steps = path[:-1] if angle else path

    def walk(message: Any) -> Any:
        for name, entry in steps:
            message = getattr(message, name, None) if entry is None or message is None else _entry(message, name, entry)
        return message

    if len(steps) == 1 and (entry := steps[0][1]) is not None and not angle:
        return partial(_entry, name=steps[0][0], entry=entry)
    follow = attrgetter(".".join(name for name, _ in steps)) if steps and all(e is None for _, e in steps) else walk
    if angle is None:
        return follow
    return lambda message: None if (q := follow(message)) is None else euler(angle, q.x, q.y, q.z, q.w)
