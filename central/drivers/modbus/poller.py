"""Polling a meter, and making quarter-hour means of its power."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import fmean

from central.control.intake import MAX_OVERLOAD
from central.drivers.modbus.reading import read_power_kw
from central.model.errors import InputError, error_line
from central.model.meter import Meter
from central.model.status import Attention, Severity
from central.model.time import stamp
from central.model.words import count
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PollParams:
    poll_seconds: int = 10
    least_minutes: int = 5
    """A slot with readings in fewer of its minutes is a gap."""
    dead_seconds: int = 60
    """Failures for less long are not shown."""
    frozen_seconds: int = 1800
    """No transformer's load stays exactly the same for so long. From then on, the value is left out."""


PARAMS = PollParams()


def absurdity(power_kw: float, rating_kw: float) -> str | None:
    if abs(power_kw) <= MAX_OVERLOAD * rating_kw:
        return None
    return f"{power_kw:g} kW cannot be true at a rating of {rating_kw:g} kW; check the model or the register"


class SlotMeans:
    """From polls to means, with no I/O. Each minute weighs the same, however many of its polls failed."""

    def __init__(self) -> None:
        self.finished: dict[int, float] = {}
        """By slot, until the owner takes them."""
        self._slot: int | None = None
        self._minutes: dict[int, list[float]] = {}
        self._gaps: deque[int] = deque(maxlen=SLOTS_PER_DAY)
        self._has_mean = self._is_first_slot = False
        self._latest: tuple[float, float] | None = None
        """The power, and since when it has been the same."""
        self._failure: tuple[str, float] | None = None

    def enter(self, now: float) -> None:
        if (slot := int(now // SLOT_SECONDS)) == self._slot:
            return
        if self._slot is not None and len(self._minutes) >= PARAMS.least_minutes:
            self.finished[self._slot], self._has_mean = fmean(map(fmean, self._minutes.values())), True
        elif self._slot is not None and not self._is_first_slot:
            self._gaps.append(self._slot)
        self._slot, self._minutes, self._is_first_slot = slot, {}, self._slot is None

    def read(self, now: float, power_kw: float) -> None:
        self._failure = None
        if self._latest is None or self._latest[0] != power_kw:
            self._latest = (power_kw, now)
        if now - self._latest[1] < PARAMS.frozen_seconds:
            self._minutes.setdefault(int(now // 60), []).append(power_kw)

    def failed(self, now: float, cause: str) -> None:
        self._failure = (cause, self._failure[1] if self._failure else now)

    def attention(self, now: float) -> Iterator[Attention]:
        if self._failure:
            if self._latest is None or now - self._failure[1] >= PARAMS.dead_seconds:
                yield Attention("meter", Severity.WARNING, self._failure[0])
        elif self._latest and now - self._latest[1] >= PARAMS.frozen_seconds:
            text = f"the meter is frozen at {self._latest[0]:g} kW, so its readings are left out"
            yield Attention("meter", Severity.WARNING, text)
        elif self._latest and not self._has_mean:
            text = f"the meter reads {self._latest[0]:.1f} kW; its first quarter-hour is not yet complete"
            yield Attention("meter", Severity.NOTE, text)
        if gaps := [slot for slot in self._gaps if slot >= now // SLOT_SECONDS - SLOTS_PER_DAY]:
            missed = count(len(gaps), "quarter-hour")
            text = f"the meter left a gap of {missed} in the last day, the latest at {stamp(gaps[-1])}"
            yield Attention("meter", Severity.NOTE, text)


class MeterPoller:
    """Each poll has a thread of its own, so a meter that hangs holds up no plan and no other site."""

    def __init__(self, keep: Callable[[int, float], None]) -> None:
        self.attention: tuple[Attention, ...] = ()
        self._keep = keep
        self._meter: Meter | None = None
        self._means = SlotMeans()
        self._turn: float | None = None
        self._busy = threading.Lock()

    def tick(self, meter: Meter | None, rating_kw: float, now: float) -> None:
        """Begins a poll if one is due, and does not wait for it."""
        turn = now // PARAMS.poll_seconds
        if (turn, meter) == (self._turn, self._meter) or not self._busy.acquire(blocking=False):
            return
        if meter != self._meter:
            self._means, self.attention = SlotMeans(), ()
        self._turn, self._meter = turn, meter
        if meter is None:
            self._busy.release()
        else:
            threading.Thread(
                target=self._poll, args=(meter, rating_kw, now), name="meter", daemon=True
            ).start()

    def _poll(self, meter: Meter, rating_kw: float, now: float) -> None:
        means = self._means
        try:
            means.enter(now)
            self._hand_over()
            power_kw = read_power_kw(meter)
            if cause := absurdity(power_kw, rating_kw):
                raise InputError(f"{meter}: {cause}")
            means.read(now, power_kw)
        except InputError as error:
            means.failed(now, str(error))
        finally:
            before, self.attention = self.attention, tuple(means.attention(now))
            self._busy.release()
        for reason in self.attention:
            if reason.severity == Severity.WARNING and reason not in before:
                log.warning("%s", reason.text)

    def _hand_over(self) -> None:
        finished = self._means.finished
        try:
            for slot in list(finished):
                self._keep(slot, finished[slot])
                del finished[slot]
        except Exception as error:  # The database is away, which is shown. The next poll tries again.
            log.debug("a meter's mean waits: %s", error_line(error))
