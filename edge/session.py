"""The board's side of the protocol, with no I/O: it checks what arrives, and says when to report."""

from edge.controller import Controller
from shared.wire import orders, topics
from shared.wire.envelope import REFUSED, REPLAYED, UNSUPPORTED, Channel, DroppedError
from shared.wire.report import FLASH_ERRORS, NO_CLOCK, REPORT, WILL, RelayReport, Report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_QUIET_MS = 2000  # Between reports that anyone could provoke with a recorded message.
_FIRST_ASK_MS = 15_000
_LONGEST_ASK_MS = 300_000


class Session:
    def __init__(self, controller: Controller) -> None:
        settings = controller.settings
        self._controller = controller
        self._down = Channel(settings.key, topics.topic(settings.site, settings.board, topics.DOWN))
        self._up = Channel(settings.key, topics.topic(settings.site, settings.board, topics.UP))
        self._name = b""
        self._serial = 0
        self._has_news = self._was_asked = False
        self._reported_ms_ago = 0
        self._ask_after_ms = _FIRST_ASK_MS

    def open(self, name: bytes) -> bytes:
        """Begin a connection. It returns its last will."""
        self._name, self._serial, self._has_news, self._ask_after_ms = name, 0, True, _FIRST_ASK_MS
        return self._up.seal(WILL, name)

    def advance(self, elapsed_ms: int) -> bool:
        """Lets time pass, and returns whether a slot has begun."""
        self._reported_ms_ago = min(self._reported_ms_ago + elapsed_ms, _LONGEST_ASK_MS)
        begun = self._controller.advance(elapsed_ms)
        self._has_news |= begun
        return begun

    def press_button(self) -> None:
        self._controller.press_button()
        self._has_news = True

    def receive(self, message: bytes) -> None:
        try:
            self._obey(*self._down.open(message))
        except DroppedError as error:
            self._controller.state.count(error.args[0])
            self._has_news |= error.args[0] == REFUSED
        except OSError:
            self._controller.state.count(FLASH_ERRORS)

    def report(self, health: "Callable[[], bytes]" = bytes) -> "bytes | None":
        """Returns the report that is due, if one is."""
        controller, waited_ms = self._controller, self._reported_ms_ago
        if not controller.clock.is_signed and waited_ms >= self._ask_after_ms:
            self._ask_after_ms = min(2 * self._ask_after_ms, _LONGEST_ASK_MS)
        elif not (self._has_news or (self._was_asked and waited_ms >= _QUIET_MS)):
            return None
        self._has_news = self._was_asked = False
        self._reported_ms_ago = 0
        self._serial += 1
        well_being = health()  # First, so that the report itself is not in the heap that it measures.
        report, state = Report(), controller.state
        report.session, report.serial, report.nonce = self._name, self._serial, controller.clock.question()
        report.mode = controller.mode if controller.clock.is_signed else NO_CLOCK  # A guess dates nothing.
        report.counters, report.health = state.counters, well_being
        report.until_slot, report.opt_out_until_slot = state.until_slot, state.opt_out_until_slot
        report.numbers.update(state.numbers)
        report.numbers[orders.TERMS] = controller.terms.number
        for relay in controller.settings.relays:
            ledger, contract = state.ledgers[relay.device], controller.terms.devices[relay.device][0]
            report.relays.append(RelayReport(relay.device, contract, ledger.history, ledger.marks))
        return self._up.seal(REPORT, report.body())

    def _obey(self, kind: int, body: bytes) -> None:
        controller, numbers = self._controller, self._controller.state.numbers
        if kind == orders.ASK:
            self._was_asked = True
            return
        if kind == orders.TIME:
            before = (controller.clock.is_signed, controller.mode, controller.state.until_slot)
            controller.set_time(orders.Time.read(body))
            self._has_news |= before != (True, controller.mode, controller.state.until_slot)
            return
        if kind == orders.SCHEDULE:
            schedule = orders.Schedule.read(body)
            self._require_new(schedule.number, numbers[kind])
            controller.take_schedule(schedule)
            numbers[kind] = schedule.number
        elif kind == orders.OPT_OUT:
            opt_out = orders.OptOut.read(body)
            self._require_new(opt_out.number, numbers[kind])
            numbers[kind] = opt_out.number
            controller.opt_out(opt_out.until_slot)
        elif kind == orders.TERMS:
            terms = orders.Terms.read(body)
            self._require_new(terms.number, controller.terms.number)
            controller.terms.change(terms.devices, terms.number)
        else:
            raise DroppedError(UNSUPPORTED)
        self._has_news = True

    def _require_new(self, number: int, last: int) -> None:
        if number <= last:
            self._was_asked = True  # Central may have missed the acknowledgement, or lost its numbers.
            raise DroppedError(REPLAYED)
