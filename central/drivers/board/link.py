"""One site's link to its boards, with no I/O: messages and the time go in, messages and events come out."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from central.control.driver import Message
from central.drivers.board.peer import LONGEST_RESEND_S, Numbers, Order, Peer, Pending
from central.model.errors import InputError
from central.model.site import Site
from central.model.status import Intervention
from shared.contract import Contract
from shared.ripple import Timetable
from shared.slots import SLOT_SECONDS
from shared.wire import topics
from shared.wire.envelope import FORGED, OTHER_BOARD, REPLAYED, STALE, UNSUPPORTED, Channel, DroppedError
from shared.wire.fields import MAX_RELAYS, MAX_TEXT_BYTES
from shared.wire.orders import ASK, SCHEDULE, TIME, OptOut, Schedule, Terms, Time
from shared.wire.report import NO_CLOCK, REPORT, WILL, Report

_FRESH_SLOTS = 4
_NO_CHANNEL = Channel(bytes(32), "")


@dataclass(frozen=True, eq=False)
class Reported:
    """A genuine, fresh report. It names only devices that the site gives to this board."""

    board: str
    report: Report
    interventions: tuple[Intervention, ...]
    """Those that this link has not told before. A new link tells the last 24 hours again."""


@dataclass(frozen=True)
class WentOffline:
    """The broker published the last will of the board's present connection."""

    board: str


@dataclass(frozen=True)
class Dropped:
    """`reason` is one of `shared.wire.envelope.DROP_REASONS`. `board` is None for a topic that has none."""

    board: str | None
    reason: str


Event = Reported | WentOffline | Dropped


class SiteLink:
    """Subscribe to `topic_filter` and pass what arrives to `receive`. Publish what `outgoing` returns after
    every other call, and again at `next_due_s`. Times are Unix seconds. It is not thread-safe.
    """

    def __init__(self, site: Site, keys: Callable[[str], Sequence[bytes]], numbers: Numbers) -> None:
        check_boards(site)
        self.topic_filter = topics.every_board(site.name, topics.UP)
        self.peers = {
            board: Peer(board, frozenset(device.id for device in devices))
            for board, devices in site.boards.items()
        }
        self.dropped: Counter[str] = Counter()
        self.resent = 0
        self._keys, self._numbers = keys, numbers
        self._channel = lru_cache(4 * len(self.peers))(Channel)  # Both ways, and two keys in a rotation.
        self._by_topic = {topics.topic(site.name, name, topics.UP): peer for name, peer in self.peers.items()}
        self._down = {board: topics.topic(site.name, board, topics.DOWN) for board in self.peers}
        self._once: list[tuple[Peer, int, bytes]] = []

    def send_schedules(self, start_slot: int, schedules: Mapping[str, str]) -> None:
        """Sends a plan's schedules, by device. A board uses those that arrive before their slot begins."""
        number = self._numbers.take()
        for peer in self.peers.values():
            self._order(peer, Schedule(number, start_slot, {id_: schedules[id_] for id_ in peer.devices}))

    def opt_out(self, board: str, until_slot: int) -> None:
        """Orders an opt-out. A slot in the past ends an opt-out."""
        self._order(self.peers[board], OptOut(self._numbers.take(), until_slot))

    def change_terms(self, board: str, devices: Mapping[str, tuple[Contract, Timetable]]) -> None:
        """Orders new contracts and timetables.

        The board refuses what passes its ceilings. Its next report shows the contracts in force.
        """
        peer = self.peers[board]
        waiting = peer.unacknowledged.get(Terms.kind)
        earlier = waiting.order.devices if waiting and isinstance(waiting.order, Terms) else {}
        self._order(peer, Terms(self._numbers.take(), {**earlier, **devices}))

    def ask_for_reports(self) -> None:
        """Asks every board for a report, so as not to wait for the next slot's."""
        self._once += [(peer, ASK, b"") for peer in self.peers.values()]

    def receive(self, topic: str, payload: bytes, now_s: float) -> list[Event]:
        peer = self._by_topic.get(topic)
        try:
            if peer is None:
                raise DroppedError(OTHER_BOARD)
            key, kind, body = self._open(peer, topic, payload)
            if kind == REPORT:
                return [self._reported(peer, key, Report.read(body), now_s)]
            if kind != WILL:
                raise DroppedError(UNSUPPORTED)
            if not (peer.online and peer.report and peer.report.session == body):
                return []
            peer.online = False
            return [WentOffline(peer.name)]
        except DroppedError as error:
            self.dropped[error.args[0]] += 1
            return [Dropped(peer.name if peer else None, error.args[0])]

    def outgoing(self, now_s: float) -> list[Message]:
        due, self._once = self._once, []
        for peer in self.peers.values():
            for kind, pending in list(peer.unacknowledged.items()):
                order = pending.order
                if isinstance(order, Schedule) and order.stop_slot() * SLOT_SECONDS <= now_s:
                    del peer.unacknowledged[kind], peer.latest[kind]
                elif not now_s < pending.due_s <= now_s + LONGEST_RESEND_S:  # Or the clock went back.
                    self.resent += pending.tries > 0
                    pending.sent(now_s)
                    due.append((peer, kind, pending.body))
        return [message for each in due if (message := self._seal(*each))]

    def next_due_s(self) -> float | None:
        waiting = (pending for peer in self.peers.values() for pending in peer.unacknowledged.values())
        return min((pending.due_s for pending in waiting), default=None)

    def _order(self, peer: Peer, order: Order) -> None:
        if peer.report and order.number <= (taken := peer.report.numbers[order.kind]):
            order.number = self._numbers.take(above=taken)
        pending = Pending(order)
        _NO_CHANNEL.seal(order.kind, pending.body)  # What does not fit fails here, not later.
        peer.latest[order.kind], peer.unacknowledged[order.kind] = order, pending

    def _open(self, peer: Peer, topic: str, payload: bytes) -> tuple[bytes, int, bytes]:
        for key in self._keys(peer.name):
            try:
                return key, *self._channel(key, topic).open(payload)
            except DroppedError as error:
                if error.args[0] != FORGED:
                    raise
        raise DroppedError(FORGED)

    def _seal(self, peer: Peer, kind: int, body: bytes) -> Message | None:
        if not (keys := self._keys(peer.name)):
            return None
        channel = self._channel(peer.key if peer.key in keys else keys[0], self._down[peer.name])
        return Message(peer.name, channel.topic, channel.seal(kind, body))

    def _reported(self, peer: Peer, key: bytes, report: Report, now_s: float) -> Reported:
        slot, second = divmod(int(now_s), SLOT_SECONDS)
        last = peer.report
        if last and report.session == last.session and report.serial <= last.serial:
            raise DroppedError(REPLAYED)
        # Also for a stale report: the board's clock may be what is wrong.
        peer.key = key
        if report.nonce:
            self._once.append((peer, TIME, Time(report.nonce, slot, second).body()))
        if report.mode != NO_CLOCK and abs(report.until_slot - 1 - slot) > _FRESH_SLOTS:
            raise DroppedError(STALE)
        self._acknowledge(peer, report, reconnected=peer.admit(report))
        report.relays = [relay for relay in report.relays if relay.device in peer.devices]
        interventions = tuple(
            Intervention(at, relay.device, rule)
            for relay in report.relays
            for at, rule in relay.interventions(report.until_slot)
            if at >= peer.told_until_slot
        )
        peer.told_until_slot = max(peer.told_until_slot, min(report.until_slot, slot + 1))
        return Reported(peer.name, report, interventions)

    def _acknowledge(self, peer: Peer, report: Report, reconnected: bool) -> None:
        for kind, order in list(peer.latest.items()):
            taken = report.numbers[kind]
            if taken == order.number:
                peer.unacknowledged.pop(kind, None)
            elif taken > order.number:  # Central has lost its numbers, as with a restored backup.
                if kind == SCHEDULE or kind in peer.unacknowledged:
                    self._order(peer, order)
            elif reconnected or kind not in peer.unacknowledged:
                peer.unacknowledged[kind] = Pending(order)


def board_errors(site: Site) -> Iterator[str]:
    """Yields what in a site boards cannot carry."""
    for board, devices in site.boards.items():
        if len(devices) > MAX_RELAYS:
            yield (
                f"{board} has {len(devices)} heat pumps and water heaters, but a board has "
                f"{MAX_RELAYS} relays at most; split the house in two"
            )
        for device in devices:
            if len(device.id.encode()) > MAX_TEXT_BYTES:
                yield f"the id {device.id!r} is longer than {MAX_TEXT_BYTES} bytes"


def check_boards(site: Site) -> None:
    for error in board_errors(site):
        raise InputError(f"{site.name}: {error}")
