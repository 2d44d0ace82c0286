"""The site's boards: what they report is stored, and what they are sent is numbered for good."""

from dataclasses import asdict, dataclass, field

from central.control.controller import Controller
from central.control.overrides import Overrides
from central.control.relays import SILENT_SLOTS
from central.control.state import Journal
from central.drivers.board.link import Dropped, Reported, SiteLink
from central.drivers.board.peer import Numbers
from central.firmware.keys import KeyStore
from central.model.series import to_array
from central.model.status import BoardView, Override
from central.model.time import stamp
from shared.contract import Contract
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY
from shared.wire.orders import LAST_SLOT, OPT_OUT, SCHEDULE
from shared.wire.report import NO_CLOCK, ON_SCHEDULE, OPTED_OUT, Report

_OFFLINE_SECONDS = 2.5 * SLOT_SECONDS  # A board reports in every slot, and one report may be lost.
_NUMBER = "reserved_number"


@dataclass
class _State:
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


class Boards:
    def __init__(self, journal: Journal, controller: Controller, holds: Overrides) -> None:
        site = journal.site
        self._journal, self._controller, self._holds = journal, controller, holds
        self._key_store = KeyStore(site.name, journal.settings.keys_dir)
        try:
            self._key_store.ensure(site.boards)
        except OSError as error:
            journal.event(
                "keys", f"new keys cannot be stored in {self._key_store.path}: {error.strerror}", warn=True
            )
        self._keys = self._key_store.read()
        self.link = SiteLink(site, self._keys_of, Numbers(journal.states.get(_NUMBER, 0), self._reserve))
        self._states = {board: _State(**journal.states.get(f"board/{board}", {})) for board in site.boards}
        self.contracts: dict[str, Contract] = {}
        """By device, as its board reports it."""
        self.last_dropped: tuple[float, str] | None = None
        recent = journal.store.interventions(journal.clock.slot() - SLOTS_PER_DAY, LAST_SLOT)
        self.last_intervention_slot: int | None = recent[0].slot if recent else None
        for board, state in self._states.items():
            self._tell(board, state)
            if state.opt_out_unconfirmed:
                self.link.opt_out(board, state.ordered_opt_out_slot)

    def read_keys(self) -> None:
        """A rotation or a revocation takes effect without a restart."""
        self._keys = self._key_store.read()

    def receive(self, topic: str, payload: bytes) -> None:
        journal = self._journal
        for event in self.link.receive(topic, payload, journal.clock.now()):
            if isinstance(event, Dropped):
                journal.counters["messages_refused"] += 1
                self.last_dropped = (
                    journal.clock.now(),
                    f"{event.board or 'an unknown board'} ({event.reason})",
                )
                continue
            if isinstance(event, Reported):
                self._reported(event)
            else:
                self._states[event.board].connected = False
                journal.event("board_offline", f"{event.board} went offline")
            self._store(event.board)

    def order_opt_outs(self) -> None:
        """A board that knows of a whole house's opt-out keeps it even if the link then fails for days."""
        now, holds = self._journal.clock.slot(), self._holds
        for board, devices in self._journal.site.boards.items():
            state = self._states[board]
            wanted = min(*(holds.opted_out_until(device.id) for device in devices), LAST_SLOT)
            if max(wanted, now) != max(state.ordered_opt_out_slot, now) or board in holds.buttons_to_end:
                state.ordered_opt_out_slot, state.opt_out_unconfirmed, state.button_until_slot = (
                    wanted,
                    True,
                    0,
                )
                holds.by_button.pop(board, None)
                self._store(board)
                self.link.opt_out(board, wanted)
        holds.buttons_to_end.clear()

    def views(self) -> list[BoardView]:
        now, views = self._journal.clock.now(), []
        for board, devices in self._journal.site.boards.items():
            state, peer = self._states[board], self.link.peers[board]
            online = state.connected and now - (state.seen_at or 0) < _OFFLINE_SECONDS
            details = {"mode": state.mode, **state.counters, "key": "" if self._keys_of(board) else "none"}
            views.append(
                BoardView(
                    name=board,
                    devices=tuple(device.id for device in devices),
                    online=online,
                    in_fallback=state.mode not in ("", ON_SCHEDULE, OPTED_OUT),
                    last_seen_at=state.seen_at,
                    has_latest_schedule=SCHEDULE in peer.latest and SCHEDULE not in peer.unacknowledged,
                    details={name: str(value) for name, value in details.items() if value},
                )
            )
        return views

    def _reported(self, event: Reported) -> None:
        journal, board, report, state = self._journal, event.board, event.report, self._states[event.board]
        if not state.connected:
            journal.event("board_online", f"{board} is online")
        elif report.mode != state.mode:
            journal.event("board_mode", f"{board} went from {state.mode} to {report.mode}")
        state.seen_at, state.connected, state.mode = journal.clock.now(), True, report.mode
        state.counters = {name: count for name, count in report.counters.items() if count}
        self._note_opt_out(board, report)
        key, known = self.link.peers[board].key, self._keys.boards[board] if self._keys else None
        if key and known and key == known.next_key:
            self._key_store.confirm_rotation(board, key)
        # Without a clock the history ends where the power went, and says nothing of the time since.
        if report.mode != NO_CLOCK:
            self._note_history(event, state)
        self._tell(board, state)

    def _note_history(self, event: Reported, state: _State) -> None:
        journal, report = self._journal, event.report
        # What a board holds from before its first report may be padding, and not what it applied.
        since = min(state.until_slot or report.until_slot, report.until_slot) - 1
        for relay in report.relays:
            new = relay.history[since - report.until_slot :]
            journal.put(f"released/{relay.device}", report.until_slot - len(new), to_array(new))
            journal.wants_plan |= relay.contract != self.contracts.get(relay.device)
        for each in event.interventions:
            if each.slot >= state.until_slot:
                journal.change.interventions[each.slot, each.device] = each.rule
                journal.counters["interventions"] += 1
                self.last_intervention_slot = max(self.last_intervention_slot or 0, each.slot)
        journal.wants_plan |= report.until_slot - state.until_slot > SILENT_SLOTS  # It was planned around.
        state.until_slot = report.until_slot
        state.relays = {
            relay.device: (list(relay.contract.limits()), relay.history) for relay in report.relays
        }

    def _note_opt_out(self, board: str, report: Report) -> None:
        state, now = self._states[board], self._journal.clock.slot()
        state.opt_out_unconfirmed = OPT_OUT in self.link.peers[board].unacknowledged
        own = not state.opt_out_unconfirmed and report.opt_out_until_slot > max(
            state.ordered_opt_out_slot, now
        )
        until = report.opt_out_until_slot if own else 0
        if max(until, now) != max(state.button_until_slot, now):
            text = f"opted out until {stamp(until)}" if own else "opted in again"
            self._journal.event("opt_out" if own else "opt_in", f"{board} {text}", "the board's button")
            self._journal.wants_plan = True
        state.button_until_slot = until

    def _tell(self, board: str, state: _State) -> None:
        for device, (limits, history) in state.relays.items():
            if device in self.link.peers[board].devices:
                self.contracts[device] = Contract(*limits)
                self._controller.board_reported(device, self.contracts[device], history, state.until_slot)
        old = self._holds.by_button.pop(board, None)
        if until := state.button_until_slot:
            at = old.at if old and old.until_slot == until else state.seen_at or 0
            self._holds.by_button[board] = Override("opt_out", "the board's button", at, until, None)

    def _store(self, board: str) -> None:
        self._journal.change.states[f"board/{board}"] = asdict(self._states[board])

    def _reserve(self, number: int) -> None:
        self._journal.change.states[_NUMBER] = number
        self._journal.save()

    def _keys_of(self, board: str) -> tuple[bytes, ...]:
        known = self._keys.boards.get(board) if self._keys else None
        return known.accepted_keys if known else ()
