"""The site's boards: what they report is stored, and what they are sent is numbered for good."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from central.control.driver import Driver, DriverContext, Message
from central.control.state import SiteState
from central.drivers.board.link import Dropped, Reported, SiteLink, board_errors
from central.drivers.board.peer import Numbers
from central.model.device import Device
from central.model.plan import Plan
from central.model.relay import RelayDevice
from central.model.status import Attention, BoardHealth, BoardView, Override, Severity
from central.model.time import stamp
from shared.contract import Contract
from shared.slots import SLOT_SECONDS
from shared.wire.orders import LAST_SLOT, OPT_OUT, SCHEDULE
from shared.wire.report import NO_CLOCK, ON_SCHEDULE, OPTED_OUT, Health, Report
from shared.wire.topics import UP, every_board

_OFFLINE_SECONDS = 2.5 * SLOT_SECONDS  # A board reports in every slot, and one report may be lost.
_NUMBER = "reserved_number"
_SAFE = "safe_mode"


@dataclass
class _Record:
    seen_at: float | None = None
    connected: bool = False
    mode: str = ""
    until_slot: int = 0
    relays: dict[str, tuple[list[int], str]] = field(default_factory=dict)
    """Each device's contract and history."""
    counters: dict[str, int] = field(default_factory=dict)
    button_until_slot: int = 0
    ordered_opt_out_slot: int = 0
    opt_out_unconfirmed: bool = False
    health: dict[str, Any] | None = None

    def essentials(self) -> dict[str, object]:
        """Returns what must be stored at once. The rest may wait for the next slot's report."""
        return vars(self) | {"seen_at": (self.seen_at or 0) // SLOT_SECONDS, "health": None}


class BoardDriver(Driver):
    reaches = RelayDevice
    errors = staticmethod(board_errors)

    def __init__(self, state: SiteState, devices: Sequence[Device], context: DriverContext) -> None:
        super().__init__(state, devices, context)
        numbers = Numbers(state.states.get(_NUMBER, 0), partial(state.remember, _NUMBER))
        self.link = SiteLink(replace(state.site, name=context.site_name), context.keys_of, numbers)
        self._records = {
            board: _Record(**state.states.get(f"board/{board}", {})) for board in state.site.boards
        }
        self._last_dropped: tuple[float, str] | None = None
        for board, record in self._records.items():
            self._tell(board, record)
            if record.opt_out_unconfirmed:
                self.link.opt_out(board, record.ordered_opt_out_slot)

    @staticmethod
    def topics(site_name: str) -> list[str]:
        return [every_board(site_name, UP)]

    def send(self, plan: Plan) -> None:
        self.link.send_schedules(plan.start_slot, plan.schedules)

    def connected(self) -> None:
        self.link.ask_for_reports()

    def outgoing(self) -> list[Message]:
        self._order_opt_outs()
        return self.link.outgoing(self.state.now)

    def next_due_s(self) -> float | None:
        return self.link.next_due_s()

    def attention(self) -> Iterator[Attention]:
        if self._last_dropped and self.state.now - self._last_dropped[0] < 3600:
            yield Attention(
                "readings_refused", Severity.NOTE, f"refused a message from {self._last_dropped[1]}"
            )

    def receive(self, topic: str, payload: bytes) -> None:
        state = self.state
        for event in self.link.receive(topic, payload, state.now):
            if isinstance(event, Dropped):
                state.counters["messages_refused"] += 1
                self._last_dropped = (
                    state.now,
                    f"{event.board or 'an unknown board'} ({event.reason})",
                )
                continue
            if isinstance(event, Reported):
                before = self._records[event.board].essentials()
                self._reported(event)
                if self._records[event.board].essentials() == before:
                    continue  # It acknowledges a schedule, which no restart needs to know.
            else:
                self._records[event.board].connected = False
                state.event("board_offline", f"{event.board} went offline")
            self._store(event.board)

    def _order_opt_outs(self) -> None:
        """Sends each house's opt-out to its board.

        A board that knows of a whole house's opt-out keeps it even if the link then fails for days.
        """
        now, overrides = self.state.slot, self.state.overrides
        for board, devices in self.state.site.boards.items():
            record = self._records[board]
            wanted = min(*(overrides.opted_out_until(device.id) for device in devices), LAST_SLOT)
            if max(wanted, now) != max(record.ordered_opt_out_slot, now) or board in overrides.buttons_to_end:
                record.ordered_opt_out_slot, record.opt_out_unconfirmed, record.button_until_slot = (
                    wanted,
                    True,
                    0,
                )
                overrides.by_button.pop(board, None)
                self._store(board)
                self.link.opt_out(board, wanted)
        overrides.buttons_to_end.clear()

    def boards(self) -> list[BoardView]:
        now, views = self.state.now, []
        for board, devices in self.state.site.boards.items():
            record, peer = self._records[board], self.link.peers[board]
            online = record.connected and now - (record.seen_at or 0) < _OFFLINE_SECONDS
            details = {
                "mode": record.mode,
                **record.counters,
                "key": "" if self.context.keys_of(board) else "none",
            }
            views.append(
                BoardView(
                    name=board,
                    devices=tuple(device.id for device in devices),
                    online=online,
                    in_fallback=record.mode not in ("", ON_SCHEDULE, OPTED_OUT),
                    last_seen_at=record.seen_at,
                    has_latest_schedule=SCHEDULE in peer.latest and SCHEDULE not in peer.unacknowledged,
                    details={name: str(value) for name, value in details.items() if value},
                    health=BoardHealth(**record.health) if record.health else None,
                )
            )
        return views

    def _reported(self, event: Reported) -> None:
        state, board, report, record = self.state, event.board, event.report, self._records[event.board]
        record.health = vars(Health(report.health)) if report.health else None
        mode = _SAFE if record.health and BoardHealth(**record.health).in_safe_mode else report.mode
        if not record.connected:
            state.event("board_online", f"{board} is online")
        elif mode != record.mode:
            state.event("board_mode", f"{board} went from {record.mode} to {mode}")
        record.seen_at, record.connected, record.mode = state.now, True, mode
        if mode != _SAFE:  # In which a board reads none of its records.
            record.counters = {name: count for name, count in report.counters.items() if count}
            self._note_opt_out(board, report)
        self.context.heard_with(board, self.link.peers[board].key or b"")
        # Without a clock the history ends where the power went, and says nothing of the time since.
        if report.mode != NO_CLOCK:
            for each in event.interventions:
                if each.slot >= record.until_slot:
                    state.relays.intervened(each.slot, each.device, each.rule)
            record.until_slot = report.until_slot
            record.relays = {
                each.device: (list(each.contract.limits()), each.history) for each in report.relays
            }
        self._tell(board, record)

    def _note_opt_out(self, board: str, report: Report) -> None:
        record, now = self._records[board], self.state.slot
        record.opt_out_unconfirmed = OPT_OUT in self.link.peers[board].unacknowledged
        own = not record.opt_out_unconfirmed and report.opt_out_until_slot > max(
            record.ordered_opt_out_slot, now
        )
        until = report.opt_out_until_slot if own else 0
        if max(until, now) != max(record.button_until_slot, now):
            text = f"opted out until {stamp(until)}" if own else "opted in again"
            self.state.event("opt_out" if own else "opt_in", f"{board} {text}", "the board's button")
            self.state.wants_plan = True
        record.button_until_slot = until

    def _tell(self, board: str, record: _Record) -> None:
        for device, (limits, history) in record.relays.items():
            if device in self.link.peers[board].devices:
                self.state.relays.reported(device, Contract(*limits), history, record.until_slot)
        old = self.state.overrides.by_button.pop(board, None)
        if until := record.button_until_slot:
            at = old.at if old and old.until_slot == until else record.seen_at or 0
            self.state.overrides.by_button[board] = Override("opt_out", "the board's button", at, until, None)

    def _store(self, board: str) -> None:
        self.state.remember(f"board/{board}", dict(vars(self._records[board])))
