"""Refilled messages against those that rosbags builds."""

import numpy as np
import pytest
from rosbags.interfaces import Nodetype

from bls_koopman_ros.messages.definitions import blank_message, standard_types
from bls_koopman_ros.recordings.formats.rosbag.decoding import TEMPLATE, decoder
from bls_koopman_ros.recordings.formats.rosbag.storage import Channel
from bls_koopman_ros.recordings.formats.rosbag.template import refiller

STORE = standard_types()
KINDS = sorted(kind for kind in STORE.fielddefs if kind.startswith(("sensor_", "nav_", "geometry_", "diagnostic_")))


def filled(kind, rng, length, text):
    """A message with random numbers, whose sequences have `length` entries."""

    def one(node, detail):
        if node == Nodetype.NAME:
            return filled(detail, rng, length, text)
        if detail[0] == "string":
            return text
        return rng.normal() if "float" in detail[0] else int(rng.integers(2 if detail[0] == "bool" else 100))

    message = blank_message(kind)
    for name, (node, detail) in STORE.fielddefs[kind][1]:
        if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            entry = detail[0][1][0] if detail[0][0] == Nodetype.BASE else "string"
            value = [one(*detail[0]) for _ in range(detail[1] if node == Nodetype.ARRAY else length)]
            setattr(message, name, value if entry == "string" else np.array(value, entry))
        else:
            setattr(message, name, one(node, detail))
    return message


def encoded(message, little_endian=True):
    return bytes(STORE.serialize_cdr(message, message.__msgtype__, little_endian=little_endian))


@pytest.mark.parametrize(("length", "text"), [(0, ""), (1, "map"), (3, "quille à bâbord")])
def test_every_standard_type_is_refilled_whole(length, text):
    rng = np.random.default_rng(0)
    for kind in KINDS:
        first, *others = (encoded(filled(kind, rng, length, text)) for _ in range(3))
        refill = refiller(STORE, kind, first)
        assert refill, kind
        assert [encoded(refill(data)) for data in others] == others, kind


def test_messages_of_another_shape_are_built_as_usual():
    kind, rng = "sensor_msgs/msg/JointState", np.random.default_rng(0)
    decode = decoder(Channel("joints", kind), ())
    messages = [filled(kind, rng, 2, "fin") for _ in range(TEMPLATE + 8)]
    messages[-2].name = ["aft", "bow"]  # these two are as long as the rest
    messages[-3].position, messages[-3].velocity = np.ones(3), np.ones(1)
    messages[-4] = filled(kind, rng, 1, "rudder")
    first = decode(encoded(messages[0]))
    for message in messages:
        assert encoded(decode(encoded(message))) == encoded(message)
    assert encoded(decode(encoded(messages[1], little_endian=False))) == encoded(messages[1])
    assert decode(encoded(messages[1])[:-9]) is None
    assert encoded(first) == encoded(messages[0])
