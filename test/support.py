"""Data with known answers, and ways to write it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bls_koopman_ros import KoopmanModel
from bls_koopman_ros.learning.data.episodes import Episode
from bls_koopman_ros.messages.definitions import blank_message, standard_types
from bls_koopman_ros.vehicle import Vehicle

ROOT = Path(__file__).parents[1]
CONFIG, MODELS, SHARED = ROOT / "config", ROOT / "models", ROOT.parent / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/data is absent")

# depth integrates rate; rate follows fin, with a trim.
A, B, TRIM = np.array([[1, 0.1], [0, 0.9]]), np.array([[0.0], [0.2]]), np.array([0, 0.01])
LINEAR_YAML = """\
period: 0.1
states:
  depth: {topic: odom, field: pose.pose.position.z, scale: -1, invariant: true}
  rate: {topic: odom, field: twist.twist.linear.z, scale: -1}
inputs:
  fin: {topic: fins, field: data, min: -1, max: 1}
controller:
  track: {depth: 1}
"""


SHIPPED = {}


def shipped_model(name):
    return SHIPPED.get(name) or SHIPPED.setdefault(name, KoopmanModel.load(MODELS / f"{name}.npz"))


def vehicle_of(**changes):
    content = {
        "period": 0.1,
        "states": {"depth": {"invariant": True}, "rate": {}},
        "inputs": {"fin": {"min": -1, "max": 1}},
        "controller": {"track": {"depth": 1}},
    }
    return Vehicle.parse({**content, **changes})


def with_settings(vehicle, **settings):
    return replace(vehicle, controller=replace(vehicle.controller, **settings))


def with_signal(vehicle, name, **keys):
    states, inputs = (
        tuple(replace(one, **keys) if one.name == name else one for one in group)
        for group in (vehicle.states, vehicle.inputs)
    )
    return replace(vehicle, states=states, inputs=inputs)


def run_of(step, size, steps, seed=0, noise=0.0, inputs=1, hold=4):
    rng = np.random.default_rng(seed)
    driven = np.repeat(rng.uniform(-1, 1, (steps // hold + 1, inputs)), hold, axis=0)[:steps]
    states = [np.zeros(size)]
    for row in driven:
        states.append(step(states[-1], row))
    return Episode(np.array(states) + noise * rng.standard_normal((steps + 1, size)), driven)


def linear_run(steps=400, **options):
    return run_of(lambda x, u: A @ x + B @ u + TRIM, 2, steps, **options)


def drag_run(steps, **options):
    return run_of(lambda x, u: x + 0.1 * np.array([x[1], 2 * u[0] - 4 * x[1] * abs(x[1])]), 2, steps, **options)


def odometry(depth, rate, stamp):
    message = blank_message("nav_msgs/msg/Odometry")
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(stamp * 1e9), 10**9)
    message.pose.pose.position.z, message.twist.twist.linear.z = -depth, -rate
    return message


def number(value):
    return standard_types().types["std_msgs/msg/Float64"](float(value))


def linear_messages(episode, start=100.0, stamp_start=None, namespace=""):
    """Return (topic, receive time in s, message) for LINEAR_YAML."""
    messages = []
    for index, state in enumerate(episode.states):
        stamp = (start if stamp_start is None else stamp_start) + 0.1 * index
        messages.append((f"{namespace}/odom", start + 0.1 * index, odometry(*state, stamp)))
        if index < len(episode):
            messages.append((f"{namespace}/fins", start + 0.1 * index + 0.002, number(episode.inputs[index, 0])))
    return messages


def write_bag(path, messages, storage="mcap", compression=None, store=None):
    """Write with the rosbags library, so that the readers meet another program's files."""
    from rosbags import rosbag1, rosbag2

    store = store or standard_types()
    if storage == "ros1":
        from rosbags.typesys import Stores, get_typestore

        old, writer = get_typestore(Stores.ROS1_NOETIC), rosbag1.Writer(path)
        if compression:
            writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for topic, time, message in messages:
            kind, data = message.__msgtype__, store.serialize_cdr(message, message.__msgtype__)
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=old if storage == "ros1" else store)
            writer.write(
                connections[topic], round(time * 1e9), store.cdr_to_ros1(data, kind) if storage == "ros1" else data
            )
    return path


def write_table(path, episode, header="time,depth,rate,fin"):
    rows = np.column_stack([0.1 * np.arange(len(episode)), episode.states[:-1], episode.inputs])
    np.savetxt(path, rows, "%.10g", ",", header=header, comments="")
    return path
