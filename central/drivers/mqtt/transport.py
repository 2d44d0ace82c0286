"""Where a broker is, and one connection to it that any number of sites can share."""

import logging
import os
import secrets
import socket
import ssl
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, Self
from urllib.parse import parse_qs, unquote, urlsplit

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode

from central.drivers.mqtt.client import PollingClient
from central.model.errors import InputError

PASSWORD_VARIABLE = "UNRIPPLE_BROKER_PASSWORD"
_USES_TLS = {"mqtt": False, "tcp": False, "mqtts": True, "ssl": True, "tls": True}
_FORM = "write it as mqtt://host:1883 or mqtts://user@host:8883?ca=FILE"
log = logging.getLogger(__name__)

Handler = Callable[[str, bytes], None]
_FILTERS_PER_PACKET = 100


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    tls: bool = False
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None

    @classmethod
    def parse(cls, url: str) -> "BrokerAddress":
        """Returns the address in a URL. No message repeats the URL, since it may hold a password."""
        url = url.strip()
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            host, port = parts.hostname, parts.port
            (host or "").encode("idna")
        except ValueError:
            raise InputError(f"the broker's URL has no valid host and port: {_FORM}") from None
        options = parse_qs(parts.query)
        if parts.scheme not in _USES_TLS:
            raise InputError(f"the broker's URL is not an MQTT one: {_FORM}")
        if not host or port == 0 or parts.path.strip("/") or parts.fragment or set(options) - {"ca"}:
            raise InputError(f"the broker's URL cannot be read: {_FORM}, with /, ? and # in a login escaped")
        tls = _USES_TLS[parts.scheme]
        ca_file = Path(options["ca"][-1]).expanduser() if options else None
        if ca_file and not tls:
            raise InputError("the broker's URL names a CA, but mqtt:// is not encrypted: use mqtts://")
        if ca_file and not ca_file.is_file():
            raise InputError(f"{ca_file}: the broker's CA file does not exist")
        user = unquote(parts.username) if parts.username else None
        password = unquote(parts.password) if parts.password else os.environ.get(PASSWORD_VARIABLE)
        return cls(host, port or (8883 if tls else 1883), tls, user, password if user else None, ca_file)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def new_client(address: BrokerAddress, client_id: str, **options: Any) -> PollingClient:
    client = PollingClient(client_id, **options)
    if address.user:
        client.username_pw_set(address.user, address.password)
    if address.tls:
        try:
            client.tls_set_context(ssl.create_default_context(cafile=address.ca_file))
        except ssl.SSLError:
            raise InputError(f"{address.ca_file}: it holds no certificate in PEM form") from None
    return client


class Transport:
    """It reconnects and subscribes again by itself. Handlers and `on_ready` run on its network thread.

    Everything goes at QoS 0 and is never retained: the link's own acknowledgements reach from end to end.
    """

    def __init__(self, address: BrokerAddress, on_ready: Callable[[], None] = lambda: None) -> None:
        self.address = address
        self.problem: str | None = "not connected yet"
        """Why it is not ready, in words."""
        self._on_ready = on_ready
        self._filters: dict[str, None] = {}
        self._awaited: set[int | None] = set()
        self._connected = self._refused = self._closing = False
        self._changed = threading.Condition()
        self._client = client = new_client(address, f"unripple-{secrets.token_hex(6)}")
        client.on_socket_open = lambda _client, _data, sock: _set_option(sock, "TCP_NODELAY")
        client.on_connect = self._on_connect
        client.on_connect_fail = self._on_connect_fail
        client.on_disconnect = self._on_disconnect
        client.on_subscribe = self._on_subscribe

    def __enter__(self) -> Self:
        """Begin to connect, without waiting."""
        self._client.start(self.address.host, self.address.port)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._client.stop()

    @property
    def ready(self) -> bool:
        return self.problem is None

    def wait_until_ready(self, timeout_s: float = 30) -> None:
        """Waits until every subscription stands. A refusal, or the time running out, is an `InputError`."""
        with self._changed:
            self._changed.wait_for(lambda: self.ready or self._refused, timeout_s)
            if not self.ready:
                raise InputError(f"the broker at {self.address}: {self.problem}")

    def wait_until_back(self, timeout_s: float) -> bool:
        """Waits likewise, but through any number of refusals. Returns whether it is back."""
        with self._changed:
            return self._changed.wait_for(lambda: self.ready, timeout_s)

    def subscribe(self, topic_filter: str, handler: Handler) -> None:
        def deliver(client: Client, _data: Any, message: MQTTMessage) -> None:
            # A broker that keeps Nagle's algorithm on would hold its next message for our delayed ACK.
            _set_option(client.socket(), "TCP_QUICKACK")
            try:
                handler(message.topic, bytes(message.payload))
            except Exception:
                log.exception("a message for %s could not be handled", topic_filter)

        self._client.message_callback_add(topic_filter, deliver)
        with self._changed:
            self._filters[topic_filter] = None
            if self._connected:
                self._subscribe([topic_filter])

    def publish(self, topic: str, payload: bytes) -> bool:
        """Sends a message. Returns False if there is no connection, in which case it is lost."""
        return self._client.publish(topic, payload).rc == MQTTErrorCode.MQTT_ERR_SUCCESS

    def _subscribe(self, filters: list[str]) -> None:
        rest = iter(filters)
        while batch := [(each, 0) for each in islice(rest, _FILTERS_PER_PACKET)]:
            self.problem = "it has not confirmed the subscriptions"
            self._awaited.add(self._client.subscribe(batch)[1])

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            self._lost(f"it refused the connection ({reason})", refused=True)
            return
        with self._changed:
            self._connected, self._refused, self._awaited = True, False, set()
            self._subscribe(list(self._filters))
        self._settle()

    def _on_subscribe(self, _client: Client, _data: Any, mid: int, reasons: Any, _properties: Any) -> None:
        if any(reason.is_failure for reason in reasons):
            self._lost("it refused a subscription; check its access rules", refused=True)
            return
        with self._changed:
            self._awaited.discard(mid)
        self._settle()

    def _settle(self) -> None:
        with self._changed:
            if self._awaited:
                return
            self.problem = None
            self._changed.notify_all()
        try:
            self._on_ready()
        except Exception:
            log.exception("the work after connecting to %s failed", self.address)

    def _on_connect_fail(self, _client: Client, _data: Any) -> None:
        # The client calls this while it handles the error, and does not pass it.
        self._lost(f"it cannot be reached ({sys.exception()})", refused=True)

    def _on_disconnect(self, *_: Any) -> None:
        if not self._refused:
            self._lost("the connection was lost", refused=False)

    def _lost(self, problem: str, refused: bool) -> None:
        with self._changed:
            if self.ready and not self._closing:
                log.warning("the broker at %s: %s", self.address, problem)
            self.problem, self._connected, self._refused = problem, False, refused
            self._changed.notify_all()


def _set_option(sock: Any, name: str) -> None:
    with suppress(OSError, AttributeError):
        sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), 1)
