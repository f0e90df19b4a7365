"""A short cut for the many messages of a topic that differ only in their numbers: refill one, and build none."""

import struct
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys.store import Typestore

LARGEST = 8192  # bytes; in longer messages the arrays cost more than building does
_LITTLE_ENDIAN, _HEAD = b"\x00\x01", 4
_CODES = {"bool": "?", "byte": "b", "char": "B", "float32": "f", "float64": "d"}
_CODES |= {f"int{bits}": code for bits, code in zip((8, 16, 32, 64), "bhiq", strict=True)}
_CODES |= {f"u{name}": code.upper() for name, code in _CODES.items() if name.startswith("int")}


def refiller(store: Typestore, kind: str, data: bytes) -> Callable[[bytes], Any] | None:
    """Return a decoder for messages with the same texts and array lengths as `data`, which gives None for others.

    It returns one message each time, overwritten. It is offered only if it agrees with rosbags on random numbers.
    """
    if data[:2] != _LITTLE_ENDIAN or len(data) > LARGEST:
        return None
    definition, buffer = store.get_msgdef(kind), bytearray(data)

    def build(payload: Any) -> Any:
        return definition.deserialize_cdr_le(memoryview(payload)[_HEAD:], 0, definition.cls, store)[0]

    message = build(buffer)  # its arrays are views of the buffer
    layout = _Layout(store, kind, message)
    numbers, frame = layout.unpacker(layout.numbers), layout.unpacker(layout.frame)
    size, shape, slots = len(data), frame(data), layout.slots

    def refill(data: bytes) -> Any:
        if len(data) != size or frame(data) != shape:
            return None
        buffer[:] = data
        for (fields, name), value in zip(slots, numbers(data), strict=False):
            fields[name] = value
        return message

    probe = bytearray(np.random.default_rng(0).integers(64, size=size, dtype=np.uint8))  # no float of these is NaN
    for (offset, _), part in zip(layout.frame, shape, strict=True):
        probe[offset : offset + len(part)] = part
    expected = store.serialize_cdr(build(probe), kind)
    return refill if store.serialize_cdr(refill(bytes(probe)), kind) == expected else None


class _Layout:
    """Where a CDR message has its single numbers, and its frame: the head, the texts and the arrays' lengths."""

    def __init__(self, store: Typestore, kind: str, message: Any) -> None:
        self._store, self._end = store, _HEAD
        self.frame, self.numbers = [(0, f"{_HEAD}s")], list[tuple[int, str]]()
        self.slots = list(self._message(kind, message))

    @staticmethod
    def unpacker(parts: list[tuple[int, str]]) -> Callable[[bytes], tuple[Any, ...]]:
        codes, end = "<", 0
        for offset, code in parts:
            codes, end = f"{codes}{offset - end}x{code}", offset + struct.calcsize(code)
        return struct.Struct(codes).unpack_from

    def _take(self, alignment: int, size: int) -> int:
        offset = self._end + (_HEAD - self._end) % alignment
        self._end = offset + size
        return offset

    def _message(self, kind: str, message: Any) -> Iterator[tuple[dict[str, Any], str]]:
        fields: Any = self._store.fielddefs[kind][1]
        for name, (node, detail) in fields:
            value = getattr(message, name)
            if node == Nodetype.SEQUENCE:
                self.frame.append((self._take(4, 4), "4s"))
            many = node in (Nodetype.ARRAY, Nodetype.SEQUENCE)
            if isinstance(value, np.ndarray):
                self._take(value.itemsize if len(value) else 1, value.nbytes)
                continue
            node, detail = detail[0] if many else (node, detail)
            for item in value if many else [value]:
                if node == Nodetype.NAME:
                    yield from self._message(detail, item)
                elif isinstance(item, str):
                    size = 5 + len(item.encode())
                    self.frame.append((self._take(4, size), f"{size}s"))
                else:
                    size = struct.calcsize(code := _CODES[detail[0]])
                    self.numbers.append((self._take(size, size), code))
                    yield vars(message), name
