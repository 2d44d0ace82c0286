"""What a board sends. A report is complete in itself, so a lost one is made good by the next."""

from shared.contract import Contract
from shared.verifier import RULES
from shared.wire.envelope import DROP_REASONS
from shared.wire.fields import MAX_RELAYS, Reader, Writer, require
from shared.wire.orders import LAST_SLOT, NONCE_BYTES, NUMBERED

REPORT = 64
WILL = 65  # Its body is the session's name.
SESSION_BYTES = 4

ON_SCHEDULE = "schedule"
ON_RIPPLE = "ripple"
OPTED_OUT = "opt_out"
NO_CLOCK = "no_clock"
RESTING = "resting"  # Released until a whole slot begins, after a restart or a step of the clock.
FLASH_FAILED = "flash_failed"  # Released, because a block could not be recorded.
MODES = (ON_SCHEDULE, ON_RIPPLE, OPTED_OUT, NO_CLOCK, RESTING, FLASH_FAILED)

RESTARTS = "restarts"
FLASH_ERRORS = "flash_errors"
COUNTERS = (RESTARTS, FLASH_ERRORS) + DROP_REASONS

UNCHANGED = "0"
LINK_DOWN_BYTES = 40


def mark_of(rule: "str | None") -> str:
    return str(RULES.index(rule) + 1) if rule else UNCHANGED


def health_fields(
    firmware_id: str, boot_mode: str, reset_cause: str, signal_dbm: int, free_bytes: int, link_down: str
) -> bytes:
    out = Writer().text(firmware_id[:12]).text(boot_mode).text(reset_cause)
    return out.numbers(max(-signal_dbm, 0), free_bytes).blob(link_down.encode()[:LINK_DOWN_BYTES]).body()


# Central only.
class Health:
    def __init__(self, body: bytes) -> None:
        fields = Reader(body)
        self.firmware_id = fields.text()
        self.boot_mode = fields.text()  # The loader's: running, trial or safe.
        self.reset_cause = fields.text()
        self.signal_dbm = -fields.number() or None
        self.free_heap_bytes = fields.number()
        self.link_down = fields.blob(LINK_DOWN_BYTES).decode("utf-8", "replace")


class RelayReport:
    """`history` is what was applied. `marks` has a digit for each of its slots: see `mark_of`."""

    def __init__(self, device: str, contract: Contract, history: str, marks: str) -> None:
        self.device = device
        self.contract = contract
        self.history = history
        self.marks = marks

    # Central only.
    def interventions(self, until_slot: int) -> list[tuple[int, str]]:
        """Returns each slot in which the verifier changed the wish, with the rule."""
        marks = self.marks.lstrip(UNCHANGED)
        first = until_slot - len(marks)
        return [(first + at, RULES[int(mark) - 1]) for at, mark in enumerate(marks) if mark != UNCHANGED]


class Report:
    def __init__(self) -> None:
        self.session = b""  # New with each connection.
        self.serial = 0
        self.nonce = b""  # Not empty when the board asks for the time.
        self.mode = NO_CLOCK
        self.until_slot = 0  # The histories end before it.
        self.opt_out_until_slot = 0
        self.numbers = dict.fromkeys(NUMBERED, 0)  # The last that was taken of each kind.
        self.counters: dict[str, int] = {}
        self.relays: list[RelayReport] = []
        self.health = b""  # From `health_fields`. The first release sends none.

    def body(self) -> bytes:
        out = Writer().blob(self.session).numbers(self.serial).blob(self.nonce)
        out.numbers(MODES.index(self.mode), self.until_slot, self.opt_out_until_slot)
        out.numbers(*[self.numbers[kind] for kind in NUMBERED])
        out.numbers(len(COUNTERS), *[self.counters.get(name, 0) for name in COUNTERS])
        out.numbers(len(self.relays))
        for relay in self.relays:
            out.text(relay.device).contract(relay.contract).slots(relay.history).slots(relay.marks)
        return out.blob(self.health).body()

    # Central only.
    @staticmethod
    def read(body: bytes) -> "Report":
        fields, report = Reader(body), Report()
        report.session = fields.blob(SESSION_BYTES)
        report.serial = fields.number()
        report.nonce = fields.blob(NONCE_BYTES)
        report.mode = MODES[fields.number(len(MODES) - 1)]
        report.until_slot = fields.number(LAST_SLOT)
        report.opt_out_until_slot = fields.number(LAST_SLOT)
        for kind in NUMBERED:
            report.numbers[kind] = fields.number()
        report.counters = dict(zip(COUNTERS, [fields.number() for _ in range(fields.number(64))]))
        for _ in range(fields.number(MAX_RELAYS)):
            relay = RelayReport(fields.text(), fields.contract(), fields.slots(), fields.slots(len(RULES)))
            require(len(relay.marks) == len(relay.history))
            report.relays.append(relay)
        report.health = fields.blob() if fields.has_more() else b""
        if report.health:
            Health(report.health)  # What cannot be read is dropped here, with the report.
        return report
