"""Central's link and the boards in lockstep: time passes only while no message is in flight."""

import math
from collections.abc import Iterable, Mapping

from central.control.driver import Message
from central.drivers.board.driver import BoardDriver
from central.drivers.board.link import SiteLink
from hil.rig.house import House
from hil.rig.network import Network, NoisyPath
from shared.slots import SLOT_SECONDS
from shared.wire.envelope import Channel
from shared.wire.orders import TIME, Time

_NUDGE_S = 20


class Exchange:
    def __init__(
        self, network: Network, houses: Mapping[str, House], keys: Mapping[str, bytes], seed: int, now_s: int
    ) -> None:
        self.now_s = now_s
        self.driver: BoardDriver | None = None
        """None while central is down."""
        self.clock_error_slots: dict[str, int] = {}
        self.down, self.up = NoisyPath(f"{seed} down"), NoisyPath(f"{seed} up")
        self._network, self._houses, self._keys = network, houses, keys

    @property
    def link(self) -> SiteLink | None:
        return self.driver.link if self.driver else None

    def step(self, houses: Iterable[House]) -> None:
        """Bring these boards up to now, and pass messages both ways until none is left."""
        self._run(list(houses))
        if driver := self.driver:
            driver.state.advance(self.now_s)
        while True:
            for message in self.up.arrivals(self.now_s):
                if driver:
                    driver.receive(message.topic, message.payload)
            for message in driver.outgoing() if driver else ():
                self.down.put(self._with_clock_error(message), self.now_s)
            if not (addressed := self._deliver(self.down.arrivals(self.now_s))):
                return
            self._run(addressed)

    def wait_until(self, stop_s: int) -> None:
        """Lets time pass.

        Resends and late messages happen on the way, and boards that are reconnecting get their turns.
        """
        while True:
            stirring = [house for house in self._houses.values() if self._is_stirring(house)]
            times = [self.down.next_due_s(), self.up.next_due_s(), self.link and self.link.next_due_s()]
            times.append(self.now_s + _NUDGE_S if stirring else None)
            due_s = min((math.ceil(time) for time in times if isinstance(time, int | float)), default=stop_s)
            self.now_s = max(min(due_s, stop_s), self.now_s)
            if due_s >= stop_s:
                return
            self.step(stirring)

    def _is_stirring(self, house: House) -> bool:
        may_connect = self._network.is_up and not house.board.status.connected
        return house.has_power and house.has_wifi and (may_connect or not house.has_switched)

    def _deliver(self, messages: list[Message]) -> list[House]:
        addressed = {}
        for message in messages:
            house = self._houses[message.receiver]
            if house.board.status.connected:
                self._network.publish(message)
                house.awaited += 1
                addressed[message.receiver] = house
        return list(addressed.values())

    def _run(self, houses: list[House]) -> None:
        houses = [house for house in houses if house.has_power]
        for house in houses:
            error_slots = self.clock_error_slots.get(house.devices[0].house, 0)
            house.begin_step(self.now_s, self._network.is_cut, error_slots * SLOT_SECONDS)
        sent = sum(house.end_step() for house in houses)
        if any(house.board.status.received < house.awaited for house in houses):
            raise self._network.lost_message()
        for report in self._network.take_reports(sent):
            self.up.put(report, self.now_s)

    def _with_clock_error(self, message: Message) -> Message:
        if error_slots := self.clock_error_slots.get(message.receiver):
            channel = Channel(self._keys[message.receiver], message.topic)
            kind, body = channel.open(message.payload)
            if kind == TIME:
                time = Time.read(body)
                time.slot = max(time.slot + error_slots, 0)
                return message._replace(payload=channel.seal(TIME, time.body()))
        return message
