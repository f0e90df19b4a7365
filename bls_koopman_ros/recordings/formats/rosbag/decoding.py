"""A bag's bytes to messages."""

import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import TypesysError, get_types_from_idl, get_types_from_msg
from rosbags.typesys.store import Typestore

from ....errors import InputError
from ....messages.definitions import blank_message, other_releases, standard_types, typestore
from ....messages.fields import field_names
from .storage import ZSTD_MAGIC, Channel, unzstd, zstd
from .template import refiller

TEMPLATE = 20  # the message that those after it are expected to be like; the first few are often odd
SLACK = 64  # bytes; Fast DDS leaves a few after a message for each empty array, which rosbags would refuse
_DAMAGE = (SerdeError, struct.error, ValueError, IndexError, AssertionError, OverflowError, MemoryError, zstd.ZstdError)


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
    store = _channel_store(channel, folders)
    own, any_release = _decoder(store, channel), decoder(channel, folders)

    def convert(data: bytes) -> bytes:
        if _guessed(channel, store) and own(data) is None and (message := any_release(data)) is not None:
            with suppress(*_DAMAGE, TypeError):  # a field that this release added is left at zero
                blank = blank_message(channel.type)
                shared = {name: getattr(message, name) for name in field_names(blank) if hasattr(message, name)}
                return bytes(store.serialize_cdr(replace(blank, **shared), channel.type))
        return unzstd(data) if data[:4] == ZSTD_MAGIC else data

    return convert


def decoder(channel: Channel, folders: Sequence[Path]) -> Callable[[bytes], Any]:
    """Return the function that turns a channel's bytes into a message, or into None if they are damaged.

    The next call may overwrite that message, unless it was the first.
    """
    store = _channel_store(channel, folders)
    own = _decoder(store, channel)
    others = cache(lambda: [_decoder(other, channel) for other in other_releases(channel.type)])

    def decode(data: bytes) -> Any:
        message = own(data)
        return message or next(filter(None, (other(data) for other in others())), None)

    return decode if _guessed(channel, store) else own


def _guessed(channel: Channel, store: Typestore) -> bool:
    """Return whether the type comes from the standard set, because the bag has no definition."""
    standard = standard_types().fielddefs.get(channel.type)
    return not channel.definition and channel.encoding != "ros1msg" and store.fielddefs[channel.type] == standard


def _decoder(store: Typestore, channel: Channel) -> Callable[[bytes], Any]:
    kind, old = channel.type, channel.encoding == "ros1msg"
    definition = store.get_msgdef(kind)
    by_byte_order = (definition.deserialize_cdr_be, definition.deserialize_cdr_le)
    built = 0
    refill: Callable[[bytes], Any] | None = None

    def decode(data: bytes) -> Any:
        nonlocal built, refill
        try:
            if old:
                return store.deserialize_ros1(data, kind)
            data = unzstd(data) if data[:4] == ZSTD_MAGIC else data
            if refill and (message := refill(data)) is not None:
                return message
            message, end = by_byte_order[data[1]](data[4:], 0, definition.cls, store)
        except _DAMAGE:
            return None
        if len(data) - end > SLACK:
            return None
        if (built := built + 1) == TEMPLATE:
            with suppress(*_DAMAGE, KeyError, AttributeError, TypeError):  # a type that it does not know is built
                refill = refiller(store, kind, data)
        return message

    return decode
