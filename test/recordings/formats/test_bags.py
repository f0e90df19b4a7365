"""Every container gives the same episode, whole or cut."""

import json
import shutil
import sqlite3

import numpy as np
import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support import LINEAR_YAML, SHARED, linear_messages, linear_run, needs_shared, number, write_bag

from bls_koopman_ros import InputError
from bls_koopman_ros.messages.definitions import standard_types
from bls_koopman_ros.recordings.formats import format_of
from bls_koopman_ros.recordings.formats.rosbag.bag import Bag
from bls_koopman_ros.recordings.loading import load
from bls_koopman_ros.simulation.simulator import random_runs
from bls_koopman_ros.vehicle import Vehicle
from bls_koopman_ros.workflows.collection import collect_paper, paper_step

RUN = linear_run(1200)
FORMS = [
    *(("mcap", mode) for mode in (None, "FILE", "MESSAGE", "STORAGE")),
    *(("sqlite3", mode) for mode in (None, "FILE", "MESSAGE")),
    *(("ros1", mode) for mode in (None, "BZ2", "LZ4")),
]


def read(paths, text=LINEAR_YAML, folders=()):
    (paths[0].parent / "v.yaml").write_text(text)
    return load(paths, Vehicle.load(paths[0].parent / "v.yaml"), folders)


def assert_begins_the_run(episode, at_least=1200):
    assert len(episode) >= at_least
    np.testing.assert_allclose(episode.states, RUN.states[: len(episode) + 1], atol=1e-9)
    np.testing.assert_allclose(episode.inputs, RUN.inputs[: len(episode)], atol=1e-9)


def data_file(bag):
    return max(bag.iterdir(), key=lambda path: path.stat().st_size) if bag.is_dir() else bag


@pytest.mark.parametrize(("storage", "compression"), FORMS)
def test_each_format_reads_whole_alone_and_cut(tmp_path, storage, compression):
    bag = write_bag(tmp_path / "run.bag", linear_messages(RUN), storage, compression)
    path = data_file(bag)
    for source in {bag, path}:
        data = read([source])
        assert_begins_the_run(*data.episodes)
        assert data.warnings == []
    if compression != "BZ2":  # its blocks are nearly as large as this bag
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 7 // 10])
        data = read([bag])
        assert_begins_the_run(*data.episodes, at_least=500)
        assert "cut short" in data.warnings[0]


@pytest.mark.parametrize("compression", ["ZSTD", "LZ4"])
def test_the_mcap_library_and_ours_read_each_others_files(tmp_path, compression):
    from mcap.reader import make_reader
    from mcap.writer import CompressionType, Writer

    with (tmp_path / "run.mcap").open("wb") as stream:
        writer, channels = Writer(stream, chunk_size=50_000, compression=CompressionType[compression]), {}
        writer.start("ros2")
        for topic, time, message in linear_messages(RUN):
            if topic not in channels:
                channels[topic] = writer.register_channel(
                    topic, "cdr", writer.register_schema(message.__msgtype__, "ros2msg", b"")
                )
            writer.add_message(
                channels[topic],
                round(time * 1e9),
                bytes(standard_types().serialize_cdr(message, message.__msgtype__)),
                0,
            )
        writer.finish()
    assert_begins_the_run(*read([tmp_path / "run.mcap"]).episodes)
    spoiled = bytearray((tmp_path / "run.mcap").read_bytes())
    spoiled[len(spoiled) // 3 : len(spoiled) // 3 + 8] = b"\xff" * 8
    (tmp_path / "run.mcap").write_bytes(spoiled)
    assert sum(map(len, read([tmp_path / "run.mcap"]).episodes)) > 300
    collect_paper(tmp_path / "ours", 2, 10)
    with data_file(tmp_path / "ours").open("rb") as stream:
        assert len(list(make_reader(stream).iter_messages())) == 42


def test_the_papers_bag_gives_back_the_simulated_runs(tmp_path, paper):
    collect_paper(tmp_path / "bag", 30)
    states, inputs = random_runs(paper_step(), np.radians(30), 30, 300, 0)
    episodes = load([tmp_path / "bag"], paper[1]).episodes
    np.testing.assert_allclose([one.states for one in episodes], states, atol=1e-9)
    np.testing.assert_allclose([one.inputs for one in episodes], inputs, atol=1e-12)


def test_split_files_join_in_numeric_order_whatever_the_metadata_says(tmp_path):
    messages, bag = linear_messages(RUN), tmp_path / "bag"
    bag.mkdir()
    for part in range(12):
        piece = write_bag(tmp_path / f"p{part}", messages[201 * part : 201 * (part + 1)])
        data_file(piece).rename(bag / f"run_{part}.mcap")
    shutil.copy(piece / "metadata.yaml", bag)
    assert_begins_the_run(*read([bag]).episodes)


def test_a_killed_recorders_write_ahead_log_is_read_and_left_alone(tmp_path):
    source, killed = data_file(write_bag(tmp_path / "bag", linear_messages(RUN), "sqlite3")), tmp_path / "killed"
    database = sqlite3.connect(source)
    rows = database.execute("SELECT * FROM messages WHERE id > 100").fetchall()
    database.executescript(
        "DELETE FROM messages WHERE id > 100; PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 0"
    )
    database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
    database.commit()
    shutil.copytree(source.parent, killed)
    database.close()
    before = {path: path.read_bytes() for path in killed.iterdir()}
    assert_begins_the_run(*read([killed]).episodes)
    assert {path: path.read_bytes() for path in killed.iterdir()} == before


@needs_shared
def test_other_peoples_bags_give_their_counts():
    for name, counts in json.loads((SHARED / "bags" / "counts.json").read_text()).items():
        about = format_of(SHARED / "bags" / name).describe(SHARED / "bags" / name, ()).about
        assert {topic: facts["count"] for topic, facts in about["topics"].items() if facts["count"]} == counts, name
        assert about["warnings"] == []


@needs_shared
def test_an_empty_topic_is_refused_by_name():
    bag = Bag(SHARED / "bags" / "neato_empty_odom_db3")
    assert not list(bag.messages(lambda topic: False))
    with pytest.raises(InputError, match="/robot1/odom is empty"):
        bag.find("robot1/odom")


def test_topics_match_through_a_namespace_and_two_matches_are_listed(tmp_path):
    messages = linear_messages(RUN, namespace="/auv1")
    assert_begins_the_run(*read([write_bag(tmp_path / "one", messages)]).episodes)
    both = write_bag(tmp_path / "two", [*messages, ("/auv2/fins", 101, number(0))])
    with pytest.raises(InputError, match=r"/auv1/fins.* and /auv2/fins"):
        read([both])
    assert_begins_the_run(*read([both], LINEAR_YAML.replace("fins", "/auv1/fins")).episodes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("topic: fins", "topic: fin", "no topic 'fin'. Did you mean '/fins'"),
        ("position.z", "positon.z", "states.depth.field.*Did you mean 'position'"),
        ("position.z", "position", "not a number"),
        ("field: data", "field: 'data[0]'", "not an array"),
        ("pose.pose.position.z", "'pose.covariance[40]'", "no message of /odom has"),
    ],
)
def test_a_wrong_topic_or_field_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read([write_bag(tmp_path / "bag", linear_messages(linear_run(30)))], LINEAR_YAML.replace(old, new))


def test_a_custom_type_comes_from_the_bag_or_from_a_folder(tmp_path):
    definition, store = "string label\nfloat64[] degrees\n", get_typestore(Stores.LATEST)
    store.register(get_types_from_msg(definition, "acme/msg/Fins"))
    fins = store.types["acme/msg/Fins"]
    messages = [
        (topic, time, fins("aft", np.array([0, -np.degrees(message.data)])) if topic == "/fins" else message)
        for topic, time, message in linear_messages(RUN)
    ]
    bag, text = (
        write_bag(tmp_path / "bag", messages, "sqlite3", store=store),
        LINEAR_YAML.replace("data", f"'degrees[1]', scale: {-np.pi / 180}"),
    )
    assert_begins_the_run(*read([bag], text).episodes)
    with sqlite3.connect(data_file(bag)) as database:
        database.execute("DROP TABLE message_definitions")
    database.close()
    with pytest.raises(InputError, match=r"acme/msg/Fins.*--msg-dir"):
        read([bag], text)
    (tmp_path / "msgs").mkdir()
    (tmp_path / "msgs" / "Fins.msg").write_text(definition)
    assert_begins_the_run(*read([bag], text, [tmp_path / "msgs"]).episodes)
