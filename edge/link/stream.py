"""The socket that umqtt is given: never blocking, with deadlines, a cap on size, and TLS."""

import errno
import select
import socket

from edge.link.waiting import Waiter
from shared.wire.envelope import MAX_MESSAGE_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_IPPROTO_TCP = 6
_CHUNK_BYTES = 256


class Stream:
    """It stands in for both the `socket` module and its socket, so umqtt only ever reads and writes."""

    def __init__(self, waiter: Waiter) -> None:
        self.oversized = 0
        self._waiter = waiter
        self._plain: Any = None
        self._sock: Any = None
        self._incoming = self._outgoing = b""

    def open(self, address: str, port: int, tls: "Any", host: str) -> None:
        family, _, _, _, target = socket.getaddrinfo(address, port)[0]
        self._sock = self._plain = socket.socket(family)
        self._plain.setblocking(False)
        try:
            self._plain.connect(target)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                raise
        while not self._waiter.wait(self._plain, select.POLLOUT):
            pass
        try:
            self._plain.setsockopt(_IPPROTO_TCP, getattr(socket, "TCP_NODELAY", 1), 1)  # 64 on a Pico.
        except OSError:
            pass  # Not every port has it.
        if tls:  # The first write shakes hands, a step at a time.
            self._sock = tls.wrap_socket(self._plain, server_hostname=host, do_handshake_on_connect=False)

    def close(self) -> None:
        for sock in (self._sock, self._plain):
            try:
                if sock:
                    sock.close()
            except OSError:
                pass
        self._sock = self._plain = None
        self._incoming = self._outgoing = b""

    def write(self, data: bytes, length: "int | None" = None) -> None:
        """Collects bytes to send. umqtt writes a packet in pieces. They leave as one."""
        self._outgoing += bytes(data[:length])

    def flush(self) -> None:
        while self._outgoing:
            sent = self._sock.write(self._outgoing)
            if sent:
                self._outgoing = self._outgoing[sent:]
            else:
                self._waiter.wait(self._sock, select.POLLOUT)

    def has_input(self) -> bool:
        if not self._incoming:
            chunk = self._sock.read(_CHUNK_BYTES)
            if chunk == b"":
                raise OSError(errno.ECONNRESET)
            self._incoming = chunk or b""
        return bool(self._incoming)

    def read(self, length: int) -> bytes:
        """Returns exactly `length` bytes. More than a message can hold are thrown away, and counted."""
        self.flush()
        keep, data = length <= MAX_MESSAGE_BYTES, b""
        self.oversized += not keep
        while length > 0:
            if not self.has_input():
                self._waiter.wait(self._sock)
                continue
            piece, self._incoming = self._incoming[:length], self._incoming[length:]
            length -= len(piece)
            if keep:
                data += piece
            else:
                self._waiter.check()
        return data

    def socket(self) -> "Stream":
        return self

    def getaddrinfo(self, *_: object) -> list:
        return [(None,)]

    def connect(self, _: object) -> None:
        pass

    def settimeout(self, _: object) -> None:
        pass

    def setblocking(self, _: object) -> None:
        pass
