"""The energy that a charger's register has counted, from readings that come in any order, or twice."""

from dataclasses import dataclass, field
from typing import NamedTuple

from shared.slots import SLOT_SECONDS

POWER_MARGIN = 3
"""Times the car's power in site.toml: a guest's car may draw more."""
_GRACE_SECONDS = 60  # for registers that count in steps
_ROUNDING_KWH = 0.1  # Chargers round the same register differently in different messages.
_MAX_GAPS = 16
_LATE_HOURS = 2  # of charging before the first reading, whose own readings may yet come


class Reading(NamedTuple):
    at: float
    kwh: float
    starts: bool = False
    """A transaction starts with it."""


class Drawn(NamedTuple):
    """Negative energy takes back what was booked."""

    start: float
    stop: float
    kwh: float


class ImplausibleStepError(ValueError):
    """Its argument is the step in kWh. Counting goes on from the new reading."""


@dataclass
class Register:
    """The count is the sum of the steps between readings, in the order of their own times.

    It keeps the first reading, the last, and the two ends of each gap that a late one could change.
    """

    first: Reading | None = None
    last: Reading | None = None
    gaps: list[tuple[Reading, Reading]] = field(default_factory=list)
    highest_kwh: float = 0.0

    def __post_init__(self) -> None:
        """Makes readings of the lists that JSON gives."""
        self.first, self.last = (Reading(*each) if each else None for each in (self.first, self.last))
        self.gaps = [(Reading(*before), Reading(*after)) for before, after in self.gaps]

    def add(self, new: Reading, power_kw: float, counted_kwh: float, is_dated: bool) -> list[Drawn]:
        """Returns what to book, given the car's power and what has been counted so far."""
        first, last = self.first, self.last
        highest_kwh, self.highest_kwh = self.highest_kwh, max(self.highest_kwh, new.kwh)
        if first is None or last is None:
            self.first = self.last = new
            return []
        if new.at < first.at:
            self.first = new
            return [self._join(new, first, power_kw)]
        if new.at < last.at:
            return self._fill_gap(new, power_kw)
        if not is_dated and _looks_late(last, new, counted_kwh + power_kw * _LATE_HOURS):
            return []
        self.last = new
        drawn = self._join(last, new, power_kw)
        # A charger that counts by session may return to its lifetime's register.
        if new.kwh - highest_kwh > counted_kwh + _most_kwh(last, new, power_kw):
            raise ImplausibleStepError(new.kwh - last.kwh)
        return [drawn]

    def take_back(self, since: float, power_kw: float) -> list[Drawn]:
        """Returns what undoes the booking of each gap that begins then or later."""
        return [_undone(*gap, power_kw) for gap in self.gaps if gap[0].at >= since]

    def _fill_gap(self, new: Reading, power_kw: float) -> list[Drawn]:
        for before, after in self.gaps:
            if before.at <= new.at <= after.at and new not in (before, after):
                self.gaps = [gap for gap in self.gaps if gap != (before, after)]
                undone = _undone(before, after, power_kw)
                return [undone, self._join(before, new, power_kw), self._join(new, after, power_kw)]
        return []

    def _join(self, before: Reading, after: Reading, power_kw: float) -> Drawn:
        kwh = _step_kwh(before, after, power_kw)
        if after.at - before.at > SLOT_SECONDS or kwh != after.kwh - before.kwh:
            gaps = sorted([*self.gaps, (before, after)], key=lambda gap: gap[1].at - gap[0].at)
            self.gaps = gaps[-_MAX_GAPS:]
        return Drawn(before.at, after.at, kwh)


def _looks_late(last: Reading, new: Reading, drawn_kwh: float) -> bool:
    """Returns whether it is an old reading.

    Without a time of its own, a late reading shows only by a value that has been passed already.
    """
    begins_session = new.kwh == 0 if new.starts else last.starts and new.kwh <= last.kwh / 2
    return 0 < last.kwh - new.kwh <= drawn_kwh and not begins_session


def _undone(before: Reading, after: Reading, power_kw: float) -> Drawn:
    return Drawn(before.at, after.at, -_step_kwh(before, after, power_kw))


def _step_kwh(before: Reading, after: Reading, power_kw: float) -> float:
    """Returns the energy between two readings.

    In doubt it is 0, because a car that is counted too low only charges longer.
    """
    most_kwh = _most_kwh(before, after, power_kw)
    if -_ROUNDING_KWH <= after.kwh - before.kwh <= most_kwh:
        return after.kwh - before.kwh
    counts_by_session = before.starts and after.kwh <= min(most_kwh, before.kwh / 2)
    return after.kwh if counts_by_session else 0.0


def _most_kwh(before: Reading, after: Reading, power_kw: float) -> float:
    return POWER_MARGIN * power_kw * (after.at - before.at + _GRACE_SECONDS) / 3600
