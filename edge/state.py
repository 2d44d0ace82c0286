"""What a board must remember through a power cut."""

from shared.commands import BLOCK, RELEASE
from shared.slots import SLOTS_PER_DAY
from shared.verifier import RULES
from shared.wire.fields import MAX_NUMBER, MAX_RELAYS, Reader, Writer, require
from shared.wire.orders import OPT_OUT, SCHEDULE, Schedule
from shared.wire.report import COUNTERS, UNCHANGED


class Ledger:
    """One relay's last 24 hours. What is not known is left out, and the verifier takes it as blocked.

    `history` goes by the clock, and is for central. `counted` is for the verifier: a block enters it as its
    slot begins, a release only once a whole slot has passed, and time without power never.
    """

    def __init__(self, history: str = "", marks: str = "") -> None:
        self.history = history
        self.marks = marks or UNCHANGED * len(history)
        self.counted = history[:-1] if history[-1:] == RELEASE else history

    def append(self, command: str, mark: str = UNCHANGED, slots: int = 1) -> None:
        if slots:
            self.history = _extended(self.history, command, slots)
            self.marks = _extended(self.marks, mark, slots)
            if command == BLOCK:
                self.counted = _extended(self.counted, BLOCK, slots)

    def earn_rest(self, slots: int) -> None:
        self.counted = _extended(self.counted, RELEASE, slots)

    def insert_gap(self, slots: int, slots_ago: int) -> None:
        at = len(self.history) - slots_ago
        if at > 0:
            self.history = (_extended(self.history[:at], RELEASE, slots) + self.history[at:])[-SLOTS_PER_DAY:]
            self.marks = (_extended(self.marks[:at], UNCHANGED, slots) + self.marks[at:])[-SLOTS_PER_DAY:]

    def last(self) -> str:
        return self.history[-1:] or RELEASE

    def undo_block(self) -> None:
        if self.last() == BLOCK:
            self.counted = self.counted[:-1]
        self.history, self.marks = self.history[:-1] + RELEASE, self.marks[:-1] + UNCHANGED


def _extended(day: str, digit: str, slots: int) -> str:
    return (day + digit * min(slots, SLOTS_PER_DAY))[-SLOTS_PER_DAY:]


class State:
    def __init__(self) -> None:
        self.until_slot = 0  # The ledgers end before it.
        self.ledgers: dict[str, Ledger] = {}
        self.schedules: list[Schedule] = []  # The one in force, then any that starts later.
        self.heard_slot = 0
        self.opt_out_until_slot = 0
        self.numbers = {SCHEDULE: 0, OPT_OUT: 0}
        self.counters: dict[str, int] = {}
        self.handed_over = False  # Another receiver holds the relays until `until_slot`, with no break.

    def count(self, name: str, events: int = 1) -> None:
        self.counters[name] = min(self.counters.get(name, 0), MAX_NUMBER - events) + events

    def body(self) -> bytes:
        out = Writer().numbers(self.until_slot, self.heard_slot, self.opt_out_until_slot)
        out.numbers(self.numbers[SCHEDULE], self.numbers[OPT_OUT], int(self.handed_over))
        out.numbers(len(COUNTERS), *[self.counters.get(name, 0) for name in COUNTERS])
        out.numbers(len(self.ledgers))
        for device in sorted(self.ledgers):
            out.text(device).slots(self.ledgers[device].history).slots(self.ledgers[device].marks)
        out.numbers(len(self.schedules))
        for schedule in self.schedules:
            out.blob(schedule.body())
        for device in sorted(self.ledgers):
            out.slots(self.ledgers[device].counted)
        return out.body()

    @staticmethod
    def read(body: bytes) -> "State":
        fields, state = Reader(body), State()
        state.until_slot = fields.number()
        state.heard_slot = fields.number()
        state.opt_out_until_slot = fields.number()
        state.numbers[SCHEDULE] = fields.number()
        state.numbers[OPT_OUT] = fields.number()
        state.handed_over = bool(fields.number(1))
        state.counters = dict(zip(COUNTERS, [fields.number() for _ in range(fields.number(64))]))
        for _ in range(fields.number(MAX_RELAYS)):
            device, history, marks = fields.text(), fields.slots(), fields.slots(len(RULES))
            require(len(marks) == len(history))
            state.ledgers[device] = Ledger(history, marks)
        state.schedules = [Schedule.read(fields.blob()) for _ in range(fields.number(8))]
        if fields.has_more():
            for device in sorted(state.ledgers):
                state.ledgers[device].counted = fields.slots()
        return state
