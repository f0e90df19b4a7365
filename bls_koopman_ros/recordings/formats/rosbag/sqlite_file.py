"""rosbag2's sqlite3 files, opened so that nothing is written beside them."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from .storage import Contents, Record

MAGIC = b"SQLite format 3\0"


def read(path: Path, name: str, contents: Contents) -> Iterator[Record]:
    """Yield the wanted messages, and note any loss under `name`."""
    count = 0
    with ExitStack() as stack:
        address = f"{path.resolve().as_uri()}?immutable=1"
        logs = [log for end in ("-wal", "-journal") if (log := Path(f"{path}{end}")).is_file() and log.stat().st_size]
        if logs:  # a killed recorder's last messages are in the log, and applying it writes: use a copy
            folder = Path(stack.enter_context(TemporaryDirectory()))
            for source in (path, *logs):
                shutil.copyfile(source, folder / source.name)
            address = (folder / path.name).as_uri()
        try:
            database = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
            database.execute("PRAGMA writable_schema = ON")  # lets a file shorter than its header says be read
            definitions = {}
            with suppress(sqlite3.DatabaseError):  # only bags since Iron have them
                rows = database.execute(
                    "SELECT topic_type, encoding, encoded_message_definition FROM message_definitions"
                )
                definitions = {kind: rest for kind, *rest in rows}
            channels = {
                number: contents.channel(topic, kind, *definitions.get(kind, ()))
                for number, topic, kind in database.execute("SELECT id, name, type FROM topics").fetchall()
            }
            wanted = ",".join(
                str(int(number)) for number, channel in channels.items() if contents.wanted(channel.topic)
            )
            query = (
                f"SELECT topic_id, timestamp, CASE WHEN topic_id IN ({wanted}) THEN data END FROM messages ORDER BY id"
            )
            for number, time, data in database.execute(query):
                if number in channels:
                    channels[number].count, count = channels[number].count + 1, count + 1
                    if data is not None:
                        yield channels[number], time, data
        except sqlite3.DatabaseError as error:
            contents.losses.append(
                f"{name} is cut short or damaged ({error}): {count} whole messages were read, and any later are lost"
            )
