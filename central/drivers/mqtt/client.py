"""paho's client with a network thread that works however many sockets are open.

paho's own thread calls `select()`, which takes no descriptor from 1024 up. A thousand chargers use those up.
"""

import logging
import select
import socket
import ssl
import threading
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

log = logging.getLogger(__name__)

_KEEPALIVE_SECONDS = 60
_LONGEST_RETRY_SECONDS = 30
_POLL_MS = 1000


class PollingClient(Client):
    """Between `start` and `stop` it keeps connecting. Callbacks run on its thread."""

    def __init__(self, client_id: str, **options: Any) -> None:
        super().__init__(CallbackAPIVersion.VERSION2, client_id, **options)
        self.suppress_exceptions = True  # Or one in a callback would end the connection.
        self._stopping = threading.Event()
        self._poller = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)

    def start(self, host: str, port: int) -> None:
        """Begin to connect, without waiting."""
        self._bell, self._ringer = socket.socketpair()
        self._ringer.setblocking(False)
        # With this callback set, paho leaves all writing to our thread.
        self.on_socket_register_write = self._ring
        self.connect_async(host, port, _KEEPALIVE_SECONDS)
        self._poller.start()

    def stop(self) -> None:
        """Send what is queued, and disconnect."""
        self._stopping.set()
        self._ring()
        self._poller.join()
        self._bell.close()
        self._ringer.close()

    def _ring(self, *_: object) -> None:
        with suppress(OSError):  # It rings already, or has stopped.
            self._ringer.send(b"!")

    def _keep_connected(self) -> None:
        retry_seconds = 0
        while not self._stopping.wait(retry_seconds):
            try:
                self.reconnect()
                while not self._stopping.is_set() and self._exchange():
                    retry_seconds = 0 if self.is_connected() else retry_seconds
                if self._stopping.is_set():
                    self.disconnect()
                    while self.want_write() and self._exchange():
                        pass
            except OSError:
                if self.on_connect_fail:
                    self.on_connect_fail(self, None)
            except Exception:
                log.exception("the connection to the broker failed")
            retry_seconds = min(2 * retry_seconds or 1, _LONGEST_RETRY_SECONDS)

    def _exchange(self) -> bool:
        """Read and write what is ready. Returns whether the connection still stands."""
        if (sock := self.socket()) is None:
            return False
        is_decrypted = isinstance(sock, ssl.SSLSocket) and sock.pending() > 0  # `poll` cannot see that.
        poller = select.poll()
        poller.register(sock, select.POLLIN | (select.POLLOUT if self.want_write() else 0))
        poller.register(self._bell, select.POLLIN)
        events = dict(poller.poll(0 if is_decrypted else _POLL_MS))
        if self._bell.fileno() in events:
            self._bell.recv(4096)
        is_readable = is_decrypted or events.get(sock.fileno(), 0) & ~select.POLLOUT
        return not (
            (is_readable and self.loop_read())
            or (self.want_write() and self.loop_write())
            or self.loop_misc()
        )
