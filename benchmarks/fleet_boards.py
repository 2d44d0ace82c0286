"""Stand-ins for a fleet's boards and transformer meters: the real wire format, on one connection."""

import json
from multiprocessing.connection import Connection
from pathlib import Path

from central.drivers.mqtt.transport import BrokerAddress, Transport
from central.firmware.keys import KeyStore
from central.model.site import Site
from central.model.time import stamp
from central.service.feed import transformer_topic
from shared.wire import topics
from shared.wire.envelope import Channel
from shared.wire.orders import SCHEDULE, Schedule
from shared.wire.report import ON_SCHEDULE, REPORT, UNCHANGED, RelayReport, Report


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
        return self._sealed()

    def switch(self, slot: int) -> bytes:
        for relay in self._report.relays:
            wish = self._schedule.wishes[relay.device][slot - self._schedule.start_slot]
            relay.history = relay.history[1:] + wish
        self._report.until_slot = slot + 1
        return self._sealed()

    def _sealed(self) -> bytes:
        self._report.serial += 1
        return self.up.seal(REPORT, self._report.body())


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
    by_topic = {board.down.topic: board for board in boards}
    with Transport(broker) as transport:

        def answer(topic: str, payload: bytes) -> None:
            transport.publish(by_topic[topic].up.topic, by_topic[topic].hear(payload))

        transport.subscribe(f"unripple/+/+/{topics.DOWN}", answer)
        transport.wait_until_ready()
        orders.send("ready")
        while order := orders.recv():
            slot, readings_kw = order
            for board in boards:
                transport.publish(board.up.topic, board.switch(slot))
            for name, power_kw in zip(names, readings_kw, strict=True):
                reading = {"time": stamp(slot - 1), "power_kw": power_kw}
                transport.publish(transformer_topic(name), json.dumps(reading).encode())
