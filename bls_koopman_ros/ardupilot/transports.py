"""The byte streams that a MAVLink URL names. None waits, and each comes back by itself after a break.

pymavlink's own print and sleep while they reconnect, and its udpin answers everybody who has ever sent it a packet.
"""

import errno
import re
import socket
import time
from contextlib import suppress
from typing import Any

from ..errors import InputError

RETRY = 0.5  # s between attempts to connect
MOST = 200  # datagrams in one read, so that a flood cannot hold up the commands
DEVICE = r"(/[^,\0]+|(?:\\\\\.\\)?(?i:COM)\d+):?(?:,(\d{3,7}))?"  # a serial port on Unix or Windows, and its rate
CONNECTING = 3.0  # s that a TCP connection may take
Chunk = tuple[bytes, Any]  # and who sent it


class Transport:
    """`datagrams` says that no frame spans two chunks."""

    datagrams = False

    def read(self) -> list[Chunk]:
        raise NotImplementedError

    def write(self, data: bytes, peer: Any) -> None:
        """Send to a peer that `read` gave, or with None, to the address in the URL."""
        raise NotImplementedError

    def fileno(self) -> int:
        """Return the descriptor to wait on, or -1 while there is none."""
        raise NotImplementedError

    def drop(self) -> None:
        """Give up a connection that has gone silent, and make another."""

    def close(self) -> None:
        self.drop()


class Udp(Transport):
    datagrams = True

    def __init__(self, address: tuple[str, int], listens: bool) -> None:
        self._socket, self._listens = socket.socket(type=socket.SOCK_DGRAM), listens
        self._socket.setblocking(False)
        try:
            (self._socket.bind if listens else self._socket.connect)(address)
        except OSError:
            self._socket.close()
            raise

    def read(self) -> list[Chunk]:
        chunks: list[Chunk] = []
        with suppress(OSError):
            while len(chunks) < MOST:
                chunks.append(self._socket.recvfrom(65535))
        return chunks

    def write(self, data: bytes, peer: Any) -> None:
        with suppress(OSError):
            if not self._listens:
                self._socket.send(data)
            elif peer:
                self._socket.sendto(data, peer)

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()


class Tcp(Transport):
    def __init__(self, address: tuple[str, int], listens: bool) -> None:
        self._address, self._retry = address, 0.0
        self._socket: socket.socket | None = None
        self._server = socket.create_server(address) if listens else None
        if self._server:
            self._server.setblocking(False)

    def read(self) -> list[Chunk]:
        try:
            if connection := self._socket or self._connected():
                if data := connection.recv(1 << 16):
                    return [(data, None)]
                self.drop()
        except BlockingIOError:
            pass
        except OSError as error:  # Windows and macOS say "not connected" where Linux says "try again"
            if error.errno != errno.ENOTCONN or time.monotonic() > self._retry + CONNECTING:
                self.drop()
        return []

    def write(self, data: bytes, peer: Any) -> None:
        with suppress(OSError):
            if self._socket:
                self._socket.send(data)

    def fileno(self) -> int:
        return self._socket.fileno() if self._socket else -1

    def drop(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def close(self) -> None:
        self.drop()
        if self._server:
            self._server.close()

    def _connected(self) -> socket.socket | None:
        if self._server:
            self._socket = self._server.accept()[0]
        elif time.monotonic() >= self._retry:
            self._socket, self._retry = socket.socket(), time.monotonic() + RETRY
        if self._socket:
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if not self._server:
                self._socket.connect_ex(self._address)
        return self._socket


class Serial(Transport):
    def __init__(self, device: str, baud: int) -> None:
        import serial

        self._port, self._retry = serial.Serial(device, baud, timeout=0, write_timeout=0), 0.0

    def read(self) -> list[Chunk]:
        try:
            if not self._port.is_open and time.monotonic() >= self._retry:
                self._retry = time.monotonic() + RETRY
                self._port.open()
            return [(data, None)] if self._port.is_open and (data := self._port.read(4096)) else []
        except OSError:
            self._port.close()
            return []

    def write(self, data: bytes, peer: Any) -> None:
        with suppress(OSError):
            self._port.write(data)

    def fileno(self) -> int:
        return self._port.fileno() if self._port.is_open else -1

    def close(self) -> None:
        self._port.close()


def is_serial(url: str) -> bool:
    return bool(re.fullmatch(DEVICE, url))


def open_transport(url: str) -> Transport:
    """Open a URL as pymavlink writes it: udpin:, udpout:, tcp: or tcpin:HOST:PORT, or DEVICE[,BAUD]."""
    network = re.fullmatch(r"(?:(udpin|udpout|udp|tcpin|tcp):)?([^:/\s]+):(\d{1,5})", url)
    device = re.fullmatch(DEVICE, url)
    try:
        if network and 0 < int(network[3]) < 65536:
            scheme, address = network[1] or "udp", (socket.gethostbyname(network[2]), int(network[3]))
            return (Tcp if scheme.startswith("tcp") else Udp)(address, scheme in ("udp", "udpin", "tcpin"))
        if device:
            return Serial(device[1], int(device[2] or 115200))
    except (OSError, ValueError) as error:
        raise InputError(
            f"link {url}: {getattr(error, 'strerror', None) or error}. Check the address or device, and that no other "
            "program, such as the ground station, has it."
        ) from None
    raise InputError(
        f"link '{url}' is not understood. "
        "Write udpin:0.0.0.0:14551, udpout:HOST:PORT, tcp:HOST:PORT, /dev/ttyUSB0,57600 or COM3,57600."
    )
