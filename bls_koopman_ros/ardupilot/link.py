"""MAVLink messages over a transport: framing, signing, and keeping to one vehicle."""

import hashlib
import math
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from ..errors import InputError
from ..files import read_text
from .transports import Transport

Message = Any  # one of pymavlink's
AUTOPILOT, COMPANION = 1, 191  # component ids
SILENT = 3.0  # s without the vehicle, after which it may come back from another address
SIGNING_EPOCH = 1420070400  # 2015, from which signatures count tens of microseconds
_MARKER = re.compile(b"[\xfd\xfe]")


def read_key(path: Path) -> bytes:
    """Return the signing key in a file: 64 hexadecimal digits, or the passphrase that the ground station hashed."""
    if not (text := read_text(path, 1024, "signing key").strip()):
        raise InputError(f"{path}: this is empty. Write the signing passphrase, or the key's 64 hexadecimal digits.")
    return bytes.fromhex(text) if re.fullmatch("[0-9a-fA-F]{64}", text) else hashlib.sha256(text.encode()).digest()


class Codec:
    """Bytes to messages and back. With a `key`, all that is sent is signed, and all that is not signed is dropped."""

    def __init__(self, key: bytes | None = None) -> None:
        self._mav, self._rest, self._sequences = mavlink.MAVLink(None), b"", dict[tuple[int, int], int]()
        self._mav.signing.secret_key, self._mav.signing.sign_outgoing = key, bool(key)
        self.refused = 0  # frames with a wrong checksum or signature

    def encode(self, message: Message, system: int, component: int) -> bytes:
        self._mav.srcSystem, self._mav.srcComponent = sender = system, component
        self._mav.seq = self._sequences[sender] = (self._sequences.get(sender, -1) + 1) % 256
        signing = self._mav.signing
        signing.timestamp = max(signing.timestamp, int((time.time() - SIGNING_EPOCH) * 1e5))
        return bytes(message.pack(self._mav))

    def decode(self, data: bytes, whole: bool) -> Iterator[Message]:
        """Yield the sound messages. Unless the data is `whole`, a frame's start is kept for the next call."""
        data, at, self._rest = self._rest + data, 0, b""
        while found := _MARKER.search(data, at):
            at = found.start()
            length, flags = data[at + 1 : at + 3].ljust(2, b"\0")
            end = at + length + (8 if data[at] == 0xFE else 12 + 13 * (flags & 1))
            if end > len(data) and not whole:
                self._rest = data[at:]
                return
            if end <= len(data) and (message := self._message(data[at:end])):
                yield message
                at = end
            else:
                at += 1

    def _message(self, frame: bytes) -> Message | None:
        stamps = self._mav.signing.stream_timestamps.copy()
        try:
            message = self._mav.decode(bytearray(frame))
        except (mavlink.MAVError, ValueError):
            self._mav.signing.stream_timestamps = stamps  # pymavlink keeps the time of a frame that it refuses
            self.refused += 1
            return None
        return message if message.get_msgId() in mavlink.mavlink_map else None


class Link:
    """Keeps to the first ArduPilot whose heartbeat comes. `system` is its id, and 0 until then."""

    def __init__(self, transport: Transport, key: bytes | None = None) -> None:
        self.transport, self.codec, self.system = transport, Codec(key), 0
        self._peer: Any = None
        self._heard = -math.inf

    def receive(self, now: float) -> Iterator[Message]:
        """Yield what has come from the vehicle's address. That includes what it forwards from other senders."""
        if now - self._heard > 2 * SILENT and math.isfinite(self._heard):
            self._heard = now - SILENT
            self.transport.drop()
        for data, peer in self.transport.read():
            if now - self._heard < SILENT and peer != self._peer:
                continue
            self._peer = peer if not self.system else self._peer  # a signed heartbeat sets a vehicle's signing clock
            for message in self.codec.decode(data, self.transport.datagrams):
                if not self.system and _is_ardupilot(message):
                    self.system = message.get_srcSystem()
                if self.is_vehicles(message):
                    self._peer, self._heard = peer, now
                if self.system and peer == self._peer:
                    yield message

    def is_vehicles(self, message: Message) -> bool:
        return bool(self.system) and (message.get_srcSystem(), message.get_srcComponent()) == (self.system, AUTOPILOT)

    def send(self, message: Message, system: int | None = None) -> None:
        """Send as a part of the vehicle, or else in the name of another `system`."""
        self.transport.write(self.codec.encode(message, system or self.system or 1, COMPANION), self._peer)


def _is_ardupilot(message: Message) -> bool:
    heartbeat = message.get_type() == "HEARTBEAT" and message.get_srcComponent() == AUTOPILOT
    return heartbeat and message.autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
