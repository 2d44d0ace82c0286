"""The board's end of the cable. It also carries the connection to the broker, so the board needs no Wi-Fi.

This module stands in for `socket` and `select` in the firmware's link.
"""

import errno
import select
import sys
from binascii import a2b_base64, b2a_base64

POLLIN, POLLOUT = select.POLLIN, select.POLLOUT
REQUEST = "@"
POWER_OFF = "off"
_ABANDONED_MS = 600_000

_input = select.poll()
_input.register(sys.stdin, POLLIN)


class PowerOff(BaseException):
    pass


class Abandoned(BaseException):
    pass


def await_line() -> None:
    """Waits for the rig's next line. A rig that has died must not leave a relay energised."""
    if not _input.poll(_ABANDONED_MS):
        raise Abandoned


def checked(line: str) -> str:
    if line.startswith(POWER_OFF):
        raise PowerOff
    return line


def _ask(verb: str, data: bytes = b"") -> bytes:
    sys.stdout.write(REQUEST + verb + " " + b2a_base64(data).decode())
    await_line()
    outcome, _, answer = checked(sys.stdin.readline()).strip().partition(" ")
    if outcome != "ok":
        raise OSError(errno.ECONNRESET)
    return a2b_base64(answer)


def getaddrinfo(*_: object) -> list:
    return [(0, 0, 0, "", None)]


class _Socket:
    def __init__(self, *_: object) -> None:
        self._is_open = False

    def connect(self, _: object) -> None:
        _ask("open")
        self._is_open = True

    def read(self, _: int) -> "bytes | None":
        return _ask("read") or None

    def write(self, data: bytes) -> int:
        _ask("write", data)
        return len(data)

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            _ask("close")

    def setblocking(self, *_: object) -> None:
        pass

    setsockopt = setblocking


class _Poller:
    def register(self, _: object, events: int) -> None:
        self._events = events

    def poll(self, _: int) -> bool:
        return self._events == POLLOUT or bool(_ask("wait"))


socket, poll = _Socket, _Poller
