"""What goes into a command's fields, read back from the bytes that ROS would send."""

import math

import pytest
from support import vehicle_of

from bls_koopman_ros import InputError

serialization = pytest.importorskip("rclpy.serialization", reason="rclpy is not installed")
from bls_koopman_ros.messages.commands import CommandMessage
from bls_koopman_ros.messages.fields import Mapper
from bls_koopman_ros.nodes.common.topics.graph import message_class

WHOLE = {f"Int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (8, 16, 32, 64)}
WHOLE |= {f"UInt{bits}": (0, 2**bits - 1) for bits in (8, 16, 32, 64)} | {"Byte": (0, 255)}
FIELDS = [
    *((f"std_msgs/{name}", "data", *ends) for name, ends in WHOLE.items()),
    *((f"std_msgs/{name}MultiArray", "data[2]", *ends) for name, ends in WHOLE.items()),
    ("std_msgs/Char", "data", 0, 255),
    ("std_msgs/Bool", "data", 0, 1),
    ("rcl_interfaces/ParameterValue", "bool_array_value[1]", 0, 1),
    ("unique_identifier_msgs/UUID", "uuid[15]", 0, 255),
    ("std_msgs/Float32", "data", -(2.0**127), 2.0**127),
    ("sensor_msgs/Joy", "axes[1]", -(2.0**127), 2.0**127),
]


def sent(kind, field, constants=None, value=1, **keys):
    signal = {"topic": "out", "field": field, "min": -1, "max": 1, "scale": 0.01, "offset": -1, **keys}
    vehicle = vehicle_of(inputs={"fin": signal}, constants={"/out": constants or {}})
    command = CommandMessage(vehicle, "out", message_class(kind, "out")())
    for each in (signal["min"], value):
        command.write({"fin": each}, 5 * 10**9)
    return serialization.deserialize_message(serialization.serialize_message(command.message), type(command.message))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("kind", "field", "low", "high"), FIELDS)
def test_a_range_is_sent_whole_or_refused(kind, field, low, high, sign):
    scale = sign * 2.0 ** -math.ceil(math.log2(high))  # a power of two loses no digit
    top = high if high < 2**53 else high - 2047  # the greatest that a float can say

    def through(first, last, raw):
        ends = sorted([first * scale, last * scale])
        keys = {"min": ends[0], "max": ends[1], "scale": scale, "offset": 0}
        message = sent(kind, field, value=raw * scale, **keys)
        return Mapper(vehicle_of(inputs={"fin": {"field": field}}).inputs, message).read(message)[0]

    assert [through(low, top, raw) for raw in (low, top)] == [low, top]
    beyond = 1 if high < 2**53 else 4096 if isinstance(high, int) else high
    for first, last in ((low - beyond, top), (low, high + beyond)):
        with pytest.raises(InputError, match=r"inputs.fin: .* on topic out: min .* does not fit"):
            through(first, last, 0)


@pytest.mark.parametrize(
    ("kind", "field", "keys", "message"),
    [
        ("std_msgs/Int16", "data", {"scale": 10, "offset": 0}, "rounds to one value"),
        ("std_msgs/String", "data", {}, "cannot write a number"),
        ("unique_identifier_msgs/UUID", "uuid[16]", {}, "index from 0 to 15"),
        ("std_msgs/Float64MultiArray", "data[*]", {}, "is for constants"),
        ("geometry_msgs/Pose", "orientation.yaw", {}, "no field 'yaw' to write"),
    ],
)
def test_a_field_that_cannot_carry_an_input_is_refused(kind, field, keys, message):
    with pytest.raises(InputError, match=f"inputs.fin: .*{message}"):
        sent(kind, field, **keys)


@pytest.mark.parametrize(
    ("kind", "field", "constants", "read", "expected"),
    [
        ("unique_identifier_msgs/UUID", "uuid[2]", {"uuid[*]": 255}, "uuid", [255, 255, 200, *[255] * 13]),
        ("unique_identifier_msgs/UUID", "uuid[-1]", {"uuid[*]": "0xFF", "uuid[0]": 7}, "uuid", [7, *[255] * 14, 200]),
        ("std_msgs/UInt16MultiArray", "data[2]", {"data[*]": 65535}, "data", [65535, 65535, 200]),
        ("std_msgs/UInt16MultiArray", "data[0]", {"data[*]": 9, "data[3]": "1e3"}, "data", [200, 9, 9, 1000]),
        ("std_msgs/UInt64MultiArray", "data[0]", {"data[1]": str(2**64 - 1)}, "data", [200, 2**64 - 1]),
        ("std_msgs/ByteMultiArray", "data[1]", {"data[*]": 53}, "data", [b"5", b"\xc8"]),
        ("sensor_msgs/Joy", "axes[1]", {"axes[*]": "-.inf"}, "axes", [-math.inf, 200]),
        ("sensor_msgs/JointState", "position[a]", {"position[b]": 0.5}, "position", [200, 0.5]),
        ("sensor_msgs/JointState", "position[1]", {"effort[*]": 3}, "effort", [3, 3]),
        ("sensor_msgs/JointState", "position[1]", {"name[*]": "spare"}, "name", ["spare", "fin"]),
        ("sensor_msgs/JointState", "position[1]", {"effort[0]": 3}, "effort", [3, 0]),
        ("rcl_interfaces/ParameterValue", "type", {"bool_array_value[1]": "yes"}, "bool_array_value", [False, True]),
    ],
)
def test_constants_fill_an_array(kind, field, constants, read, expected):
    assert list(getattr(sent(kind, field, constants), read)) == expected


def test_a_constant_takes_the_type_of_its_field():
    twist = sent("geometry_msgs/TwistStamped", "twist.linear.x", {"header.frame_id": "007", "twist.linear.z": "nan"})
    assert (twist.header.frame_id, twist.header.stamp.sec, twist.twist.linear.x) == ("007", 5, 200)
    assert math.isnan(twist.twist.linear.z)
    assert sent("rcl_interfaces/ParameterValue", "type", {"bool_value": True}).bool_value is True
    assert sent("std_msgs/Int16MultiArray", "data[0]", {"layout.dim[0].label": "pwm"}).layout.dim[0].label == "pwm"


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("button[0]", 1, "no field 'button'.*Did you mean 'buttons'"),
        ("buttons", 1, "is an array"),
        ("buttons[*]", 1, "no entries"),
        ("buttons[-1]", 1, "no entry -1"),
        ("buttons[99999999999]", 1, "no entry"),
        ("buttons[a]", 1, "does not name its entries"),
        ("buttons[0]", 2**31, "does not fit.*int32"),
        ("buttons[0]", 1.5, "whole number"),
        ("buttons[0]", "nan", "whole number"),
        ("axes[0]", "true", "does not fit"),
        ("axes[0]", 1e39, "does not fit.*float32"),
        ("axes[0]", "9" * 200, "does not fit"),
        ("axes[1]", 0, "inputs.fin already writes"),
        ("axes[-1]", 0, "inputs.fin already writes"),
        ("axes[0].x", 0, "no fields"),
        ("header", "a", "whole message.*frame_id"),
        ("header.frame_id[0]", "a", "not an array"),
        ("header.stamp.sec", 1, "the node already writes"),
        ("axes[", 1, "not a path"),
    ],
)
def test_a_bad_constant_is_named(field, value, message):
    with pytest.raises(InputError, match=f"vehicle file: constants.out.*{message}"):
        sent("sensor_msgs/Joy", "axes[1]", {field: value})
