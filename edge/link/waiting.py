"""Waiting for a socket without holding up the relays."""

import errno
import select

from edge.ticks import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_SLICE_MS = 50


class Waiter:
    """It gives a job a deadline, and calls `meanwhile` all the way to it."""

    def __init__(self, meanwhile: "Callable[[], None]") -> None:
        self._meanwhile = meanwhile
        self._started = self._allowed_ms = 0

    def allow(self, ms: int) -> None:
        self._started, self._allowed_ms = ticks_ms(), ms

    def check(self) -> None:
        self._meanwhile()
        if ticks_diff(ticks_ms(), self._started) > self._allowed_ms:
            raise OSError(errno.ETIMEDOUT)

    def wait(self, sock: "Any", events: int = select.POLLIN) -> bool:
        """Waits for a moment. Returns True if the socket is ready, or has failed."""
        self.check()
        poller = select.poll()
        poller.register(sock, events)
        return bool(poller.poll(_SLICE_MS))
