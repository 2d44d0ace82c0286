"""The service's lasting MQTT session: transformer readings, and notices of what each instance serves."""

import json
import logging
import math
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from paho.mqtt.client import Client, MQTTMessage

from central.drivers.mqtt.transport import BrokerAddress, new_client
from central.files.documents import parse_json
from central.files.spelling import quoted
from central.model.errors import InputError, error_line
from central.model.time import stamp
from shared.slots import SLOT_SECONDS
from shared.wire.topics import level

PREFIX = "unripple-instances/"
REPEAT_SECONDS = 30
_FRESH_SECONDS = 4 * REPEAT_SECONDS
log = logging.getLogger(__name__)

MAX_PAYLOAD_BYTES = 65_536
_FORM = '{"time": "2025-01-18T06:00:00Z", "power_kw": 120.5}'
_RETRY_SECONDS = 1
_TOPICS_PER_PACKET = 100


@dataclass(frozen=True)
class _Notice:
    database: str
    since: float
    at: float
    sites: list[str]
    version: int = 1


class Presence:
    """A retained notice, which the instance's last will clears. Of two rivals, the older keeps the site.

    The database's lock cannot stop a second instance that was given another database. This does.
    """

    def __init__(self, session: str, database: str) -> None:
        self.topic = PREFIX + session
        self.echoed = threading.Event()
        """The broker has sent our own notice back, and so every notice that it held before."""
        self._database, self._since = database, time.time()
        self._given_up: set[str] = set()
        self._due = 0.0

    def announce(
        self, sites: Callable[[], Iterable[str]], publish: Callable[[str, bytes, bool], object]
    ) -> None:
        """Announces this instance, if it is time to."""
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + REPEAT_SECONDS
            notice = _Notice(
                self._database, self._since, time.time(), [s for s in sites() if not self.is_taken(s)]
            )
            publish(self.topic, json.dumps(asdict(notice)).encode(), True)

    def hurry(self) -> None:
        """Let the next notice go at once."""
        self._due = 0

    def hear(self, topic: str, payload: bytes) -> None:
        with suppress(ValueError, TypeError, KeyError, RecursionError):
            notice = json.loads(payload)
            if topic == self.topic and notice["since"] == self._since:
                self.echoed.set()
            is_rival = topic != self.topic and notice["database"] != self._database
            if (
                is_rival
                and notice["since"] < self._since
                and abs(time.time() - notice["at"]) < _FRESH_SECONDS
            ):
                self._given_up.update(notice["sites"])

    def is_taken(self, site: str) -> bool:
        """Returns whether another instance drives the site. Once true, it stays so."""
        return site in self._given_up


def transformer_topic(site: str) -> str:
    return f"unripple/{level(site)}/transformer"


def reading_payload(slot: int, power_kw: float) -> bytes:
    return json.dumps({"time": stamp(slot), "power_kw": power_kw}).encode()


def parse_readings(payload: bytes) -> dict[int, float]:
    """Returns one reading or a list of them, each with the start of its quarter-hour and its mean power or
    null.
    """
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise InputError(f"an MQTT reading of more than {MAX_PAYLOAD_BYTES} bytes")
    found = parse_json(payload.decode("utf-8-sig", "replace"), "an MQTT reading")
    readings: dict[int, float] = {}
    for each in found if isinstance(found, list) else [found]:
        try:
            moment, power_kw = datetime.fromisoformat(each["time"]), each["power_kw"]
            if each.get("version", 1) != 1 or isinstance(power_kw, bool):
                raise ValueError
            power_kw = None if power_kw is None else float(power_kw)
        except (ValueError, KeyError, TypeError, OverflowError):
            raise InputError(f"the MQTT reading {quoted(each)}: write it as {_FORM}") from None
        if moment.tzinfo is None or moment.timestamp() % SLOT_SECONDS:
            raise InputError(f"the MQTT reading of {each['time']}: give a slot's start and its zone")
        slot = int(moment.timestamp()) // SLOT_SECONDS
        if power_kw is None:
            continue
        if readings.setdefault(slot, power_kw) != power_kw and not math.isnan(power_kw):
            raise InputError(f"the MQTT reading of {each['time']} is given twice, with different powers")
    return readings


class Feed:
    """A lasting session at QoS 1, unlike the boards' link. It also sends the extra messages."""

    def __init__(self, address: BrokerAddress, client_id: str, presence: Presence) -> None:
        self._address, self._presence = address, presence
        self._keepers: dict[str, Callable[[bytes], None]] = {}
        self._sites: list[str] = []
        self._stopping = threading.Event()
        self._client = client = new_client(address, client_id, clean_session=False, manual_ack=True)
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.will_set(presence.topic, b"", retain=True)
        client.message_callback_add(
            PREFIX + "+", lambda _client, _data, new: presence.hear(new.topic, bytes(new.payload))
        )

    def start(self) -> None:
        self._client.start(self._address.host, self._address.port)

    def stop(self) -> None:
        self._stopping.set()
        self.publish(self._presence.topic, b"", retain=True)
        self._client.stop()

    def subscribe(self, site: str, keep: Callable[[bytes], None]) -> None:
        """Listens for a site's readings. `keep` must store the payload before it returns."""
        self._keepers[transformer_topic(site)] = keep
        self._sites.append(site)
        if self._client.is_connected():
            self._client.subscribe(transformer_topic(site), qos=1)

    def announce(self) -> None:
        self._presence.announce(lambda: list(self._sites), self.publish)

    def publish(self, topic: str, payload: bytes, retain: bool) -> bool:
        """Sends a message. Returns False if there is no connection, in which case it is lost."""
        return not self._client.publish(topic, payload, retain=retain).rc

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if not reason.is_failure:
            wanted = [(topic, 1) for topic in list(self._keepers)]
            for at in range(0, len(wanted), _TOPICS_PER_PACKET):
                client.subscribe(wanted[at : at + _TOPICS_PER_PACKET])
            client.subscribe(PREFIX + "+")
            self._presence.hurry()
            self.announce()

    def _on_message(self, client: Client, _data: Any, message: MQTTMessage) -> None:
        keep, warned = self._keepers.get(message.topic), False
        while not self._stopping.is_set():
            try:
                if keep:
                    keep(bytes(message.payload[: MAX_PAYLOAD_BYTES + 1]))
                client.ack(message.mid, message.qos)
                return
            except Exception as error:
                if not warned:
                    log.warning("a reading waits for the database: %s", error_line(error))
                warned = True
                self._stopping.wait(_RETRY_SECONDS)
