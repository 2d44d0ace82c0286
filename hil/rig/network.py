"""The rig's broker, central's connection to it, and paths that lose, delay, repeat and reorder messages."""

import heapq
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import count
from queue import Empty, SimpleQueue
from random import Random

from central.control.driver import Message
from central.drivers.mqtt.brokers import EmbeddedBroker
from central.drivers.mqtt.transport import BrokerAddress, Transport
from central.model.errors import InputError
from hil.rig.faults import Noise
from shared.wire import topics
from shared.wire.report import REPORT

_PATIENCE_S = 60


class Network:
    """A broker that the user names cannot be stopped. The rig cuts every connection to it instead."""

    def __init__(
        self, stack: ExitStack, address: BrokerAddress | None, site: str, boards: Iterable[str]
    ) -> None:
        self._own = None if address else stack.enter_context(EmbeddedBroker())
        self.address: BrokerAddress = address or self._own.address  # type: ignore[union-attr]
        self.name = f"{self._own.name}, embedded" if self._own else str(address)
        self.is_up = True
        self._filter = topics.every_board(site, topics.UP)
        self._boards = {topics.topic(site, board, topics.UP): board for board in boards}
        self._inbox: SimpleQueue[tuple[str, bytes]] = SimpleQueue()
        self._connection = stack.enter_context(ExitStack())
        self._connect()

    @property
    def is_cut(self) -> bool:
        return not self.is_up and not self._own

    def stop(self) -> None:
        self.is_up = False
        self._connection.close()
        if self._own:
            self._own.stop()

    def start(self) -> None:
        if self._own:
            self._own.start()
        self._connect()
        self.is_up = True

    def publish(self, message: Message) -> None:
        self._transport.publish(message.topic, message.payload)

    def take_reports(self, count: int) -> list[Message]:
        """Wait for that many. Last wills come at no set time, and would make two runs differ."""
        reports: list[Message] = []
        while len(reports) < count:
            try:
                topic, payload = self._inbox.get(timeout=_PATIENCE_S)
            except Empty:
                raise self.lost_message() from None
            if topic in self._boards and payload[1:2] == bytes([REPORT]):
                reports.append(Message(self._boards[topic], topic, payload))
        return sorted(reports, key=lambda report: report.receiver)

    def lost_message(self) -> InputError:
        cause = self._transport.problem or "its access rules must let this login use unripple/#"
        return InputError(f"the broker at {self.address} did not pass a message on: {cause}")

    def _connect(self) -> None:
        self._transport = Transport(self.address)
        self._transport.subscribe(self._filter, lambda topic, payload: self._inbox.put((topic, payload)))
        self._connection.enter_context(self._transport).wait_until_ready()


class NoisyPath:
    def __init__(self, seed: str) -> None:
        self.noise = Noise()
        self.tally: Counter[str] = Counter()
        self._seed = seed
        self._dice: dict[str, Random] = {}
        self._on_the_way: list[tuple[int, int, Message]] = []
        self._overtaken: dict[str, Message] = {}
        self._order = count()

    def put(self, message: Message, now_s: int) -> None:
        # Each board has its own dice, so that the order in which processes happen to run changes nothing.
        if message.receiver not in self._dice:
            self._dice[message.receiver] = Random(f"{self._seed} {message.receiver}")
        dice, noise = self._dice[message.receiver], self.noise
        self.tally["sent"] += 1
        if self._befalls(dice, noise.loss, "lost"):
            return
        if message.receiver not in self._overtaken and self._befalls(dice, noise.reorder, "reordered"):
            self._overtaken[message.receiver] = message
            return
        travellers = [message] * (1 + self._befalls(dice, noise.duplicate, "duplicated"))
        if held := self._overtaken.pop(message.receiver, None):
            travellers.append(held)
        for each in travellers:
            delay_s = (
                dice.randint(1, noise.longest_delay_s) if self._befalls(dice, noise.delay, "delayed") else 0
            )
            heapq.heappush(self._on_the_way, (now_s + delay_s, next(self._order), each))

    def arrivals(self, now_s: int) -> list[Message]:
        arrived = []
        while self._on_the_way and self._on_the_way[0][0] <= now_s:
            arrived.append(heapq.heappop(self._on_the_way)[2])
        return arrived

    def next_due_s(self) -> int | None:
        return self._on_the_way[0][0] if self._on_the_way else None

    def _befalls(self, dice: Random, share: float, name: str) -> bool:
        if happens := dice.random() < share:
            self.tally[name] += 1
        return happens
