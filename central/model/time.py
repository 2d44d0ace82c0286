"""Time: slots, local days and wall clocks, and the clock that the service runs on."""

import time
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from central.model.errors import InputError
from shared.slots import SLOT_SECONDS, SLOTS_PER_DAY
from shared.zone import Zone

SLOT_HOURS = SLOT_SECONDS / 3600
HORIZON_SLOTS = SLOTS_PER_DAY
_EPOCH = date(1970, 1, 1)


def slot_of(moment: datetime) -> int:
    """Returns the slot that contains `moment`, which must carry its zone."""
    if moment.tzinfo is None:
        raise ValueError(f"{moment} has no time zone")
    return int(moment.timestamp() // SLOT_SECONDS)


def time_of(slot: int, timezone: str | None = None) -> datetime:
    return datetime.fromtimestamp(slot * SLOT_SECONDS, ZoneInfo(timezone) if timezone else UTC)


def stamp(slot: int) -> str:
    return time_of(slot).strftime("%Y-%m-%dT%H:%M:%SZ")


def local_day(slot: int, timezone: str) -> date:
    return time_of(slot, timezone).date()


def day_start(day: date, timezone: str) -> int:
    return slot_of(datetime(day.year, day.month, day.day, tzinfo=ZoneInfo(timezone)))


def day_slots(day: date, timezone: str) -> range:
    """Returns a local day: 92 or 100 slots when the clocks change."""
    return range(day_start(day, timezone), day_start(day + timedelta(days=1), timezone))


@lru_cache(maxsize=64)
def zone_name(name: str) -> str:
    """Returns the IANA zone that `name` spells, in any letter case."""
    for known in available_timezones():
        if known.casefold() == name.strip().casefold():
            return known
    raise InputError(f"unknown time zone {name!r}: give an IANA name such as Europe/Zurich")


@lru_cache(maxsize=64)
def zone_table(timezone: str, first_year: int, last_year: int) -> Zone:
    """Returns the zone's clock changes in those years, in the form that a board understands."""

    def offset(slot: int) -> int:
        return (time_of(slot, timezone).utcoffset() or timedelta()) // timedelta(seconds=SLOT_SECONDS)

    first = day_start(date(first_year, 1, 1), timezone) - SLOTS_PER_DAY
    stop = day_start(date(last_year + 1, 1, 1), timezone)
    changes = []
    for day in range(first, stop, SLOTS_PER_DAY):
        if offset(day) != (new := offset(day + SLOTS_PER_DAY)):
            changes.append((next(s for s in range(day, day + SLOTS_PER_DAY + 1) if offset(s) == new), new))
    return Zone(offset(first), changes)


def wall_clock(slots: NDArray[np.int64], timezone: str) -> NDArray[np.int64]:
    """Returns each slot moved by its zone's offset, so that `divmod(…, 96)` is the local day
    number and time.
    """
    if not slots.size:
        return slots
    zone = zone_table(timezone, time_of(int(slots.min())).year - 1, time_of(int(slots.max())).year + 1)
    since = np.array([slot for slot, _ in zone.changes], np.int64)
    offsets = np.array([zone.offset_slots, *(offset for _, offset in zone.changes)], np.int64)
    return slots + offsets[np.searchsorted(since, slots, side="right")]


def day_grid(days: NDArray[np.int64], timezone: str) -> NDArray[np.int64]:
    """Returns, for each local day number, the slot at each of the wall clock's 96 times.

    When the clocks change, a neighbouring hour stands in for the missing one, and the double one counts once.
    """
    wall = days[:, None] * SLOTS_PER_DAY + np.arange(SLOTS_PER_DAY)
    near = 2 * wall - wall_clock(wall, timezone)
    return wall - (wall_clock(near, timezone) - near)


def date_of(day_number: int) -> date:
    return _EPOCH + timedelta(days=day_number)


class Clock:
    """The system's. Deadlines of work, such as a solve's, run on real time whatever the clock."""

    def now(self) -> float:
        """Returns Unix seconds."""
        return time.time()

    def slot(self) -> int:
        return int(self.now() // SLOT_SECONDS)


@dataclass
class ManualClock(Clock):
    seconds: float

    def now(self) -> float:
        return self.seconds
