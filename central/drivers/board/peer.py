"""What central keeps about one board."""

from collections.abc import Callable
from dataclasses import dataclass, field

from shared.wire.envelope import REPLAYED, DroppedError
from shared.wire.orders import OptOut, Schedule, Terms
from shared.wire.report import Report

Order = Schedule | OptOut | Terms

FIRST_RESEND_S = 5.0
LONGEST_RESEND_S = 900.0
_QUICK_TRIES = 4
_REMEMBERED_SESSIONS = 16
_BLOCK = 256


@dataclass(eq=False)
class Pending:
    """The latest order of its kind."""

    order: Order
    due_s: float = 0.0
    tries: int = 0

    def __post_init__(self) -> None:
        self.body = self.order.body()

    def sent(self, now_s: float) -> None:
        """Sets the time of the next try.

        A few quick tries beat a lossy link. After those the board is away, and says so when it is back.
        """
        self.tries += 1
        doublings = min(max(self.tries - _QUICK_TRIES, 0), 10)
        self.due_s = now_s + min(FIRST_RESEND_S * 2**doublings, LONGEST_RESEND_S)


@dataclass(eq=False)
class Peer:
    name: str
    devices: frozenset[str]
    key: bytes | None = None
    """The one that it last signed with."""
    report: Report | None = None
    online: bool = False
    told_until_slot: int = 0
    latest: dict[int, Order] = field(default_factory=dict)
    unacknowledged: dict[int, Pending] = field(default_factory=dict)
    _sessions: list[bytes] = field(default_factory=list)

    def admit(self, report: Report) -> bool:
        """Take a report as the latest, unless a later one came first. True if it opens a new session."""
        last = self.report
        same_session = last is not None and report.session == last.session
        if last and (report.serial <= last.serial if same_session else report.session in self._sessions):
            raise DroppedError(REPLAYED)
        if not same_session:
            self._sessions = [*self._sessions[-_REMEMBERED_SESSIONS:], report.session]
        self.report, self.online = report, True
        return not same_session


class Numbers:
    """One site's numbers. None is used twice, even after a crash, because each is reserved before use.

    `reserve(n)` must store `n` durably before it returns. After a restart, pass it back as `reserved`.
    """

    def __init__(self, reserved: int = 0, reserve: Callable[[int], None] = lambda _: None) -> None:
        self._last = self._reserved = reserved
        self._reserve = reserve

    def take(self, above: int = 0) -> int:
        number = max(self._last, above) + 1
        if number > self._reserved:
            self._reserve(number + _BLOCK)
            self._reserved = number + _BLOCK
        self._last = number
        return number
