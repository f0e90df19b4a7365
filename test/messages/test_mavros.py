"""The BlueROV2's vehicle files, against the fields that MAVROS 2.12 publishes in mavros_msgs. MAVROS is not run."""

from dataclasses import replace

import numpy as np
import pytest
from rosbags.typesys import get_types_from_msg
from support import CONFIG, SHARED, needs_shared

from bls_koopman_ros.koopman.verdict import Verdict, recall
from bls_koopman_ros.messages.definitions import blank_message, typestore
from bls_koopman_ros.messages.fields import Mapper, quaternion
from bls_koopman_ros.recordings.loading import load
from bls_koopman_ros.vehicle import Vehicle, by_topic, names

LOG, LIVE = (Vehicle.load(CONFIG / f"bluerov2_{use}.yaml") for use in ("log", "mavros"))
PUBLISHED = {
    "mavros_msgs/msg/OverrideRCIn": "uint16[18] channels",
    "mavros_msgs/msg/VfrHud": "std_msgs/Header header\nfloat32 airspeed\nfloat32 groundspeed\nint16 heading\n"
    "float32 throttle\nfloat32 altitude\nfloat32 climb",
}


def message_of(kind, *values):
    """Return a message that has been through its wire format."""
    store = typestore(kind, own=get_types_from_msg(PUBLISHED[kind], kind))
    return store.deserialize_cdr(store.serialize_cdr(store.types[kind](*values), kind), kind)


def test_one_model_and_its_verdict_serve_both_files():
    def tied(vehicle):
        return vehicle.period, names(vehicle.signals), [(state.invariant, state.wraps) for state in vehicle.states]

    assert tied(LOG) == tied(LIVE) and recall({"verdict": Verdict().stored(LOG)}, LIVE)[0]


def test_mavros_topics_give_north_east_down_signals():
    header, imu = map(blank_message, ("std_msgs/msg/Header", "sensor_msgs/msg/Imu"))
    # Pointing east-south-east, nose up and heeled to starboard, 4 m down and rising; each rate the same way.
    imu.orientation.x, imu.orientation.y, imu.orientation.z, imu.orientation.w = quaternion(0.1, -0.2, -0.3)
    imu.angular_velocity.x, imu.angular_velocity.y, imu.angular_velocity.z = 0.4, -0.5, -0.6
    messages = {
        "mavros/imu/data": imu,
        "mavros/vfr_hud": message_of("mavros_msgs/msg/VfrHud", header, 0, 0, 107, 0.5, -4, 0.25),
    }
    found = {}
    for topic, signals in by_topic(LIVE.measured).items():
        assert signals[0].type == messages[topic].__msgtype__
        found |= dict(zip(names(signals), Mapper(signals, messages[topic]).read(messages[topic]), strict=True))
    angles = {
        "heading": np.pi / 2 + 0.3,
        "roll": 0.1,
        "pitch": 0.2,
        "roll_rate": 0.4,
        "pitch_rate": 0.5,
        "yaw_rate": 0.6,
    }
    assert found == pytest.approx({"depth": 4, "heave_rate": -0.25, **angles})


def test_commands_go_to_pitch_roll_heave_yaw_forward_and_lateral_in_that_order():
    message = message_of("mavros_msgs/msg/OverrideRCIn", np.zeros(18, np.uint16))
    message.channels = message.channels.copy()
    assert {signal.type for signal in LIVE.controlled} == {message.__msgtype__}
    sent = {"pitch_command": -1, "roll_command": -0.5, "heave": 0, "yaw": 1, "forward": 0.25, "lateral": 0.5}
    Mapper(LIVE.controlled, message).write(message, [sent[name] for name in names(LIVE.controlled)])
    assert message.channels[:6].tolist() == [1100, 1300, 1500, 1900, 1600, 1700]
    assert [signal.raw(signal.rest) for signal in LIVE.controlled] == [1500] * 6
    assert LIVE.constants_on("mavros/rc/override") == {"channels[*]": "65535"}


@needs_shared
def test_a_real_log_has_every_field_and_is_at_neutral_while_armed():
    (run,) = load([SHARED / "ardusub" / "idle.BIN"], replace(LOG, keep=())).episodes
    assert len(run) == pytest.approx(87, abs=2) and np.abs(np.median(run.inputs, axis=0)).max() < 0.03
