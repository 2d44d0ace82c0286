"""The connection to the broker. It needs only the settings, so a safe mode can run it alone."""

import gc
import random
import time

from umqtt import simple

from edge import unload
from edge.link.stream import Stream
from edge.link.waiting import Waiter
from edge.link.wifi import Wifi
from edge.settings import BrokerSettings, Settings
from edge.ticks import Stopwatch
from shared.slots import SLOT_SECONDS
from shared.wire import topics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

FIRST_RETRY_MS = 2000
LONGEST_RETRY_MS = 300_000
CONNECT_MS = 20_000
EXCHANGE_MS = 10_000
_LOOKUP_MS = 5000
_STEADY_MS = 60_000  # A connection that ends sooner has not ended the back-off.
_MESSAGES_AT_ONCE = 4
_FAILURES_PER_NETWORK = 4
_SLOTS_FROM_1970_TO_2000 = 1_051_872


class Link:
    """Call `poll` often. It raises nothing: any failure closes the connection, and it tries again later.

    `meanwhile` is called at least every 50 ms of any wait. It must feed the watchdog, and not use the link.
    `last_will` is called before each attempt. `known_slot` gives the best guess at the date, for TLS.
    """

    def __init__(
        self,
        settings: Settings,
        leaves: "tuple[str, ...]",
        meanwhile: "Callable[[], None]",
        last_will: "Callable[[], bytes] | None" = None,
        known_slot: "Callable[[], int]" = lambda: 0,
    ) -> None:
        self.connected = False
        self.last_fault = ""
        self.wifi = Wifi(settings.networks)
        self._settings, self._broker = settings, settings.broker
        self._topics = {
            leaf: topics.topic(settings.site, settings.board, leaf).encode()
            for leaf in (topics.DOWN, topics.UP, topics.ADMIN, topics.ADMIN_REPLY)
        }
        self._leaves = {self._topics[leaf]: leaf for leaf in leaves}
        self._last_will, self._known_slot = last_will, known_slot
        self._waiter = Waiter(meanwhile)
        self._stream = Stream(self._waiter)
        self._client: Any = None
        self._address = self._stage = ""
        self._inbox: list[tuple[str, bytes]] = []
        self._stopwatch = Stopwatch()
        self._retry_in_ms = self._failures = self._connected_ms = self._silent_ms = self._unsent_ms = 0

    def poll(self) -> list[tuple[str, bytes]]:
        """Returns what has arrived, as (leaf, payload)."""
        elapsed_ms = self._stopwatch.lap_ms()
        try:
            if self.connected:
                self._listen(elapsed_ms)
            else:
                self._try_to_connect(elapsed_ms)
        except Exception as error:  # umqtt also asserts and indexes its way through whatever it is sent.
            self._fail(error)
        inbox, self._inbox = self._inbox, []
        return inbox

    def send(self, leaf: str, payload: bytes) -> None:
        """Publishes at QoS 0, since umqtt's QoS 1 can wait for ever. With no connection it is lost."""
        if self.connected:
            try:
                self._waiter.allow(EXCHANGE_MS)
                self._client.publish(self._topics[leaf], payload)
                self._stream.flush()
                self._unsent_ms = 0
            except Exception as error:
                self._fail(error)

    def use(self, networks: list[dict], broker: BrokerSettings) -> None:
        """End the connection, and make the next one by these."""
        self._close()
        self._broker, self._address, self._retry_in_ms, self._failures = broker, "", 0, 0
        if networks is not self.wifi.networks:
            self.wifi.use(networks)

    def ask_ntp(self) -> "tuple[int, int] | None":
        """Returns an unsigned slot and its second. `ntptime` waits a second at most."""
        try:
            if not (self._settings.ntp_host and self.wifi.is_up()):
                return None
            import ntptime

            ntptime.host = self._look_up(self._settings.ntp_host)
            slot, second = divmod(ntptime.time(), SLOT_SECONDS)
        except Exception:  # It unpacks whatever it is sent.
            return None
        return slot + (_SLOTS_FROM_1970_TO_2000 if time.gmtime(0)[0] == 2000 else 0), second

    def take_oversized(self) -> int:
        """Returns how many messages were too large to read, since the last call."""
        count, self._stream.oversized = self._stream.oversized, 0
        return count

    def _listen(self, elapsed_ms: int) -> None:
        if not self.wifi.is_up():
            self._stage = "Wi-Fi"
            raise OSError("lost")
        self._connected_ms = min(self._connected_ms + elapsed_ms, _STEADY_MS)
        self._silent_ms += elapsed_ms
        self._unsent_ms += elapsed_ms
        self._waiter.allow(EXCHANGE_MS)
        keepalive_ms = self._broker.keepalive_s * 1000
        if self._unsent_ms >= keepalive_ms // 2 or self._silent_ms >= keepalive_ms:
            # Any packet shows that the broker is there. If none comes, the deadline ends the connection.
            self._client.ping()
            self._unsent_ms = 0
            self._read_packet()
        for _ in range(_MESSAGES_AT_ONCE):
            if not self._stream.has_input():
                break
            self._read_packet()

    def _read_packet(self) -> None:
        self._client.wait_msg()
        self._silent_ms = 0

    def _try_to_connect(self, elapsed_ms: int) -> None:
        self._retry_in_ms = max(self._retry_in_ms - elapsed_ms, 0)
        if self._retry_in_ms:
            return
        self._stage = "Wi-Fi"
        if not self.wifi.is_up():
            self.wifi.keep_joining(elapsed_ms)
        if self.wifi.is_up():
            self._connect()

    def _connect(self) -> None:
        settings, broker = self._settings, self._broker
        gc.collect()  # TLS needs large blocks.
        self._stage = "DNS"
        try:
            self._address = self._look_up(broker.host)
        except OSError:
            if not self._address:  # Otherwise the last address may still do.
                raise
        self._stage = "connecting"
        tls = self._tls_context() if broker.authorities else None
        self._waiter.allow(CONNECT_MS)
        self._stream.open(self._address, broker.port, tls, broker.host)
        simple.socket = self._stream
        client = self._client = simple.MQTTClient(
            topics.client_id(settings.site, settings.board).encode(),
            broker.host,
            broker.port,
            broker.user.encode() if broker.user else None,
            broker.password.encode(),
            broker.keepalive_s,
        )
        client.set_callback(self._on_message)
        if self._last_will:
            client.set_last_will(self._topics[topics.UP], self._last_will())
        self._stage = "login"
        client.connect()
        for topic in self._leaves:
            client.subscribe(topic)
        self.connected, self._stage = True, "broker"
        self._stopwatch.lap_ms()
        self._connected_ms = self._silent_ms = self._unsent_ms = 0
        unload()
        print("link up")

    def _look_up(self, host: str) -> str:
        from edge.link import dns

        self._waiter.allow(_LOOKUP_MS)
        return dns.resolve(host, self.wifi.name_server(), self._waiter)

    def _tls_context(self) -> "Any":
        """Returns a context with the date set.

        A certificate may be newer than the last date that the board knew. So every other try asks NTP.
        """
        from edge.link import tls

        told = self.ask_ntp() if self._failures % 2 else None
        slot = max(told[0] if told else self._known_slot(), self._settings.flashed_slot) + 1
        return tls.context(self._broker.authorities, slot)

    def _on_message(self, topic: bytes, payload: bytes) -> None:
        # What is too large comes as nothing, and has been counted.
        if payload and topic in self._leaves and len(self._inbox) < 2 * _MESSAGES_AT_ONCE:
            self._inbox.append((self._leaves[topic], payload))

    def _fail(self, error: Exception) -> None:
        print("link down: %s: %r" % (self._stage, error))
        self.last_fault = "%s: %s" % (self._stage, str(error).strip() or type(error).__name__)
        if self.connected and self._connected_ms >= _STEADY_MS:
            self._failures = 0
        was_joining = self._stage == "Wi-Fi" and not self.connected
        self._close()
        self._back_off()
        # A radio can say that it is connected, and carry nothing.
        if was_joining or self._failures % _FAILURES_PER_NETWORK == 0:
            self.wifi.try_next()

    def _close(self) -> None:
        self.connected, self._client = False, None
        self._stream.close()
        self._stopwatch.lap_ms()

    def _back_off(self) -> None:
        """Sets the next try. The jitter keeps a whole fleet from coming back in the same second."""
        longest_ms = min(FIRST_RETRY_MS << min(self._failures, 8), LONGEST_RETRY_MS)
        self._retry_in_ms = longest_ms // 2 + random.getrandbits(20) % (longest_ms // 2)
        self._failures += 1
