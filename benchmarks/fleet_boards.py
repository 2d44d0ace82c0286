"""Stand-ins for a fleet's boards and transformer meters: the real wire format, on one connection.

They share the service's cores, so they speak just enough MQTT themselves and send in batches.
"""

import json
import socket
import ssl
import threading
from collections.abc import Iterable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path

from central.drivers.mqtt.transport import BrokerAddress
from central.firmware.keys import KeyStore
from central.model.site import Site
from central.model.time import stamp
from central.service.feed import transformer_topic
from shared.wire import topics
from shared.wire.envelope import Channel
from shared.wire.fields import Writer
from shared.wire.orders import SCHEDULE, Schedule
from shared.wire.report import ON_SCHEDULE, REPORT, UNCHANGED, RelayReport, Report

_CONNECT, _PUBLISH, _SUBSCRIBE = 0x10, 0x30, 0x82


class Board:
    """It applies what it is sent, and reports as the firmware does: in each slot, and after each schedule."""

    def __init__(
        self, site: Site, name: str, board: str, key: bytes, histories: dict[str, str], slot: int
    ) -> None:
        self.down, self.up = (
            Channel(key, topics.topic(name, board, leaf)) for leaf in (topics.DOWN, topics.UP)
        )
        self._schedule = Schedule(0, slot, {})
        self._report = report = Report()
        report.session, report.mode, report.until_slot = b"same", ON_SCHEDULE, slot + 1
        report.relays = [
            RelayReport(
                device.id, device.contract, histories[device.id], UNCHANGED * len(histories[device.id])
            )
            for device in site.boards[board]
        ]

    def hear(self, payload: bytes) -> bytes:
        kind, body = self.down.open(payload)
        if kind == SCHEDULE:
            self._schedule = Schedule.read(body)
            self._report.numbers[SCHEDULE] = self._schedule.number
        return self._published()

    def switch(self, slot: int) -> bytes:
        for relay in self._report.relays:
            wish = self._schedule.wishes[relay.device][slot - self._schedule.start_slot]
            relay.history = relay.history[1:] + wish
        self._report.until_slot = slot + 1
        return self._published()

    def _published(self) -> bytes:
        self._report.serial += 1
        return _packet(_PUBLISH, _text(self.up.topic) + self.up.seal(REPORT, self._report.body()))


def run_boards(
    orders: Connection,
    broker: BrokerAddress,
    keys_dir: Path,
    site: Site,
    names: list[str],
    histories: dict[str, str],
    slot: int,
) -> None:
    """Each order is a slot that begins, with each site's reading of the slot before."""
    boards = [
        Board(site, name, board, credentials.key, histories, slot)
        for name in names
        for board, credentials in KeyStore(name, keys_dir).ensure(site.boards).boards.items()
    ]
    by_topic = {board.down.topic.encode(): board for board in boards}
    listener, sender = _connected(broker), _connected(broker)
    sending, each = threading.Lock(), len(site.boards)

    def send(packets: Iterable[bytes]) -> None:
        with sending:
            sender.sendall(b"".join(packets))

    def answer() -> None:
        for batch in _messages(listener):
            send(by_topic[topic].hear(payload) for topic, payload in batch)

    listener.sendall(_packet(_SUBSCRIBE, b"\0\1" + _text(f"unripple/+/+/{topics.DOWN}") + b"\0"))
    listener.recv(5)
    threading.Thread(target=answer, daemon=True).start()
    orders.send("ready")
    while order := orders.recv():
        slot, readings_kw = order
        for index, (name, power_kw) in enumerate(zip(names, readings_kw, strict=True)):
            send(board.switch(slot) for board in boards[index * each : (index + 1) * each])
            reading = json.dumps({"time": stamp(slot - 1), "power_kw": power_kw}).encode()
            send([_packet(_PUBLISH, _text(transformer_topic(name)) + reading)])


def _connected(broker: BrokerAddress) -> socket.socket:
    """A clean MQTT 3.1.1 session with no name and no keep-alive."""
    line = socket.create_connection((broker.host, broker.port))
    if broker.tls:
        context = ssl.create_default_context(cafile=broker.ca_file)
        line = context.wrap_socket(line, server_hostname=broker.host)
    line.sendall(_packet(_CONNECT, _text("MQTT") + b"\4\2\0\0" + _text("")))
    if line.recv(4) != b"\x20\2\0\0":
        raise ConnectionError("the broker refused the stand-in boards")
    return line


def _messages(line: socket.socket) -> Iterator[list[tuple[bytes, bytes]]]:
    """Yields the topics and payloads that each read completes. No order is as long as 16 kB."""
    data = b""
    while more := line.recv(1 << 16):
        data, at, batch = data + more, 0, []
        while len(data) >= at + 3:
            is_long = data[at + 1] > 0x7F
            start = at + 2 + is_long
            stop = start + (data[at + 1] & 0x7F) + (data[at + 2] << 7) * is_long
            if stop > len(data):
                break
            payload_at = start + 2 + int.from_bytes(data[start : start + 2])
            batch.append((data[start + 2 : payload_at], data[payload_at:stop]))
            at = stop
        data = data[at:]
        yield batch


def _packet(kind: int, body: bytes) -> bytes:
    return bytes([kind]) + Writer().blob(body).body()  # MQTT writes a length as our own wire does.


def _text(text: str) -> bytes:
    return len(text.encode()).to_bytes(2) + text.encode()
