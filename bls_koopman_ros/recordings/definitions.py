"""Message definitions: the bag's own, then a folder of .msg files, then the standard ones."""

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ..errors import InputError
from ..files import read_text
from .storage import ZSTD_MAGIC, Channel, unzstd, zstd

SLACK = 64  # bytes; Fast DDS leaves a few after a message for each empty array, which rosbags would refuse
_DAMAGE = (SerdeError, struct.error, ValueError, IndexError, AssertionError, OverflowError, MemoryError, zstd.ZstdError)


@cache
def standard_types() -> Typestore:
    """Return ROS 2's common interfaces."""
    return get_typestore(Stores.LATEST)


def blank_message(kind: str) -> Any:
    """Return a standard message of zeros, for rosbags to serialise."""
    values: dict[str, Any] = {}
    for name, (node, detail) in standard_types().fielddefs[kind][1]:
        if node == Nodetype.NAME:
            values[name] = blank_message(str(detail))
        elif node == Nodetype.BASE:
            values[name] = "" if detail[0] == "string" else 0.0 if "float" in str(detail[0]) else 0
        else:
            element = detail[0][1][0]  # type: ignore[index]
            values[name] = [] if element == "string" else np.zeros(int(detail[1]) * (node == Nodetype.ARRAY), element)
    return standard_types().types[kind](**values)


def typestore(kind: str, folders: Sequence[Path] = (), own: dict[str, Any] | None = None) -> Typestore:
    """Return a store of one type and those inside it. Each type has its own, so one bad definition spoils no other."""
    store, found, needed = get_typestore(Stores.EMPTY), dict[str, Any](), [kind]
    for name in needed:
        if name not in found and name not in store.fielddefs:
            found[name] = (own or {}).get(name) or _from_folders(name, folders) or standard_types().fielddefs.get(name)
            if found[name] is None:
                raise InputError(
                    f"no definition of type {name}. Name a folder that holds its .msg file with --msg-dir."
                )
            needed += _parts(found[name])
    store.register(found)
    return store


def _channel_store(channel: Channel, folders: Sequence[Path]) -> Typestore:
    own: dict[str, Any] = {}
    with suppress(TypesysError, AssertionError, KeyError):  # a definition from elsewhere may serve
        if channel.encoding == "ros2idl":
            for part in channel.definition.split("=" * 80 + "\n"):
                own.update(
                    get_types_from_idl(part.split("\n", 1)[1] if part.startswith("IDL: ") else part) if part else {}
                )
        elif channel.definition:
            own = get_types_from_msg(channel.definition, channel.type)
    try:
        return typestore(channel.type, folders, own)
    except (InputError, TypesysError) as error:
        raise InputError(f"topic {channel.topic} ({channel.type}): {error}") from None


def cdr_converter(channel: Channel, folders: Sequence[Path]) -> Callable[[bytes], bytes]:
    """Return the function that turns a channel's bytes into what ROS 2 publishes."""
    if channel.encoding == "ros1msg":
        store = _channel_store(channel, folders)
        return lambda data: bytes(store.ros1_to_cdr(data, channel.type))
    return lambda data: unzstd(data) if data[:4] == ZSTD_MAGIC else data


def decoder(channel: Channel, folders: Sequence[Path]) -> Callable[[bytes], Any]:
    """Return the function that turns a channel's bytes into a message, or into None if they are damaged."""
    store = _channel_store(channel, folders)
    kind, old = channel.type, channel.encoding == "ros1msg"
    definition = store.get_msgdef(kind)
    by_byte_order = (definition.deserialize_cdr_be, definition.deserialize_cdr_le)

    def decode(data: bytes) -> Any:
        try:
            if old:
                return store.deserialize_ros1(data, kind)
            data = unzstd(data) if data[:4] == ZSTD_MAGIC else data
            message, end = by_byte_order[data[1]](data[4:], 0, definition.cls, store)
        except _DAMAGE:
            return None
        return message if len(data) - end <= SLACK else None

    return decode


def _parts(definition: Any) -> Iterator[str]:
    for _, (node, detail) in definition[1]:
        if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            node, detail = detail[0]
        if node == Nodetype.NAME:
            yield detail


def _from_folders(name: str, folders: Sequence[Path]) -> Any:
    package, short = name.split("/")[0], name.split("/")[-1]
    for folder in (folder for folder in folders if not folder.is_dir()):
        raise InputError(f"{folder}: this is not a folder. Give the folder that holds the .msg files.")
    files = [path for folder in folders if short.isidentifier() for path in sorted(folder.rglob(f"{short}.msg"))]
    # A file of the same name in another package does not replace a standard type.
    loose = files if len(files) == 1 and name not in standard_types().fielddefs else []
    for path in [path for path in files if package in path.resolve().parts] or loose:
        try:
            return get_types_from_msg(read_text(path, 1 << 20, "message definition"), name)[name]
        except TypesysError:
            raise InputError(f"{path}: this is not a message definition. Mend its syntax.") from None
    return None
