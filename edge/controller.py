"""What the relays do. It touches no pin, socket or timer: elapsed time and orders in, commands out.

A command is in the store before it is in `commands`, so flash never shows less blocking than there was.
Rest is earned only by ticks that the board has counted itself, so no clock can break a contract.
"""

from edge.clock import SLOT_MS, Clock
from edge.settings import Settings
from edge.state import Ledger, State
from edge.store import STATE, DamagedError, Store
from edge.terms import TermsInForce
from shared.commands import BLOCK, RELEASE
from shared.contract import Contract
from shared.ripple import Timetable
from shared.slots import SLOTS_PER_DAY
from shared.verifier import verify
from shared.wire import report as wire
from shared.wire.envelope import STALE, DroppedError
from shared.wire.orders import LAST_SLOT, Schedule, Time


class Controller:
    def __init__(self, settings: Settings, store: Store, clock: Clock) -> None:
        self.settings = settings
        self.clock = clock
        self.mode = wire.NO_CLOCK
        self.commands = RELEASE * len(settings.relays)  # In the settings' order.
        self.rules: list[str | None] = [None] * len(settings.relays)  # What changed each wish in this slot.
        self._store = store
        self._button_waits = False
        self._resting_ms: int | None = 0  # Since a start or a step of the clock, until the next slot.
        self._guessed_slots = 0
        self.state = State()
        self.terms = TermsInForce(settings.relays, store)
        for load in (self._load_state, self.terms.load):
            try:
                load()
            except (DamagedError, DroppedError):
                self.state.count(wire.FLASH_ERRORS)
        self.state.count(wire.RESTARTS)
        self._ledgers = [self.state.ledgers.get(relay.device) or Ledger() for relay in settings.relays]
        self.state.ledgers = {relay.device: ledger for relay, ledger in zip(settings.relays, self._ledgers)}

    def advance(self, elapsed_ms: int) -> bool:
        """Lets time pass. Returns whether a slot has begun, in which case `commands` are new."""
        clock, state = self.clock, self.state
        clock.advance(elapsed_ms)
        if self._resting_ms is not None:
            self._resting_ms = min(self._resting_ms + elapsed_ms, (SLOTS_PER_DAY + 2) * SLOT_MS)
        if clock.slot is None or clock.slot < state.until_slot:
            return False
        skipped = clock.slot - state.until_slot  # By a stall, through which the relays stay as they are.
        for ledger in self._ledgers:
            if self._resting_ms is None:
                ledger.append(ledger.last(), slots=skipped)
                ledger.earn_rest(0 if ledger.last() == BLOCK else skipped + 1)
            else:
                ledger.append(RELEASE, slots=skipped)
                ledger.earn_rest((self._resting_ms - clock.ms - 1) // SLOT_MS)
        self._guessed_slots = min(self._guessed_slots + skipped + 1, SLOTS_PER_DAY)
        self._decide(clock.slot)
        return True

    def set_time(self, answer: Time) -> None:
        state, was_signed, was_opted_out = self.state, self.clock.is_signed, self.is_opted_out()
        step_slots, edges_moved = self.clock.take(answer, state.until_slot - 1)
        state.heard_slot = answer.slot
        state.until_slot += step_slots
        if not was_signed:
            for ledger in self._ledgers:
                ledger.insert_gap(step_slots, self._guessed_slots)
        elif was_opted_out:
            state.opt_out_until_slot = min(state.opt_out_until_slot + step_slots, LAST_SLOT)
        if state.handed_over and not step_slots:
            self.mode, self._resting_ms = wire.RESTING, None
        elif edges_moved:
            self._rest()
        state.handed_over = False
        if self._button_waits and was_opted_out:
            self.press_button()
        if step_slots or not was_signed:
            self._save()

    def guess_time(self, slot: int, second: int) -> None:
        """Takes an unsigned time. It places the timetable, and dates no schedule, opt-out or record."""
        had_none = self.clock.slot is None
        if not self.clock.is_signed and self.clock.guess(slot, second, self.state.until_slot - 1):
            self.state.handed_over = False
            self._rest()
            if had_none and self._button_waits:
                self.press_button()

    def take_schedule(self, schedule: Schedule) -> None:
        """Takes a schedule.

        It reaches flash with the next slot. Should a cut come first, central sends it again.
        """
        slot, state = self.clock.slot if self.clock.is_signed else None, self.state
        if slot is not None:
            if schedule.stop_slot() <= slot or schedule.start_slot > slot + SLOTS_PER_DAY:
                raise DroppedError(STALE)
            state.heard_slot = max(state.heard_slot, min(slot, schedule.start_slot))
        earlier = [each for each in state.schedules if each.start_slot < schedule.start_slot]
        begun = [each for each in earlier if slot is None or each.start_slot <= slot]
        state.schedules = begun[-1:] + earlier[len(begun) :][:1] + [schedule]

    def opt_out(self, until_slot: int) -> None:
        """Releases the house from the next slot, and through the verifier like any other wish."""
        self.state.opt_out_until_slot = until_slot
        self._save()

    def press_button(self) -> None:
        self._button_waits = not self.clock.is_signed
        if self.clock.slot is not None:
            until_slot = self.clock.slot + 1 + self.settings.opt_out_slots
            if until_slot > self.state.opt_out_until_slot:
                self.opt_out(until_slot)

    def is_opted_out(self) -> bool:
        slot = self.clock.slot
        return self._button_waits if slot is None else slot < self.state.opt_out_until_slot

    def change_terms(self, devices: dict[str, tuple[Contract, Timetable]]) -> None:
        """Changes the terms, or raises `DroppedError` if any contract passes its ceiling, and `OSError` if
        flash fails.
        """
        self.terms.change(devices, self.terms.number)

    def _load_state(self) -> None:
        body = self._store.read(STATE)
        if body is not None:
            self.state = State.read(body)

    def _decide(self, slot: int) -> None:
        # A block that was broken has ended: to take it up again would be a new one, too soon.
        owes_rest = self._resting_ms is not None and any(
            each.counted[-1:] != RELEASE for each in self._ledgers
        )
        opted_out, self._resting_ms = self.is_opted_out(), None
        self.mode = wire.RESTING if owes_rest else wire.OPTED_OUT if opted_out else wire.ON_SCHEDULE
        for index, relay in enumerate(self.settings.relays):
            contract, timetable = self.terms.devices[relay.device]
            wish = RELEASE if opted_out or owes_rest else self._scheduled(relay.device, slot)
            if not wish:
                wish = timetable.wish(self.settings.zone, slot + self.clock.shift_slots)
                self.mode = wire.ON_RIPPLE
            ledger = self._ledgers[index]
            command, self.rules[index] = (wish, None) if owes_rest else verify(contract, ledger.counted, wish)
            ledger.append(command, wire.mark_of(self.rules[index]))
        self.state.until_slot = slot + 1
        if not self._save():
            self.mode, self.rules = wire.FLASH_FAILED, [None] * len(self.rules)
            for ledger in self._ledgers:
                ledger.undo_block()
        self.commands = "".join([ledger.last() for ledger in self._ledgers])

    def _scheduled(self, device: str, slot: int) -> str:
        """Returns the newest wish that central has sent for this slot, if it still stands."""
        if self.clock.is_signed and slot - self.state.heard_slot <= self.settings.silence_slots:
            for schedule in reversed(self.state.schedules):
                at = slot - schedule.start_slot
                if at >= 0:
                    return schedule.wishes.get(device, "")[at : at + 1]
        return ""

    def _rest(self) -> None:
        """Release until a slot begins. The part of a slot that has passed earns no rest."""
        self._resting_ms = self._resting_ms or 0
        self.mode, self.commands = wire.RESTING, RELEASE * len(self._ledgers)
        self.rules = [None] * len(self.rules)

    def _save(self) -> bool:
        try:
            self._store.write(STATE, self.state.body())
        except OSError:
            self.state.count(wire.FLASH_ERRORS)
            return False
        return True
