"""Ripple timetables: as people write them (`Mon-Fri 11:00-12:00`), and what they do over long spans."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from central.model.series import to_array, to_commands
from central.model.time import wall_clock
from shared.commands import BLOCK, RELEASE
from shared.contract import Contract
from shared.ripple import EVERY_DAY, Timetable
from shared.slots import SLOT_MINUTES, SLOTS_PER_DAY, SLOTS_PER_HOUR
from shared.verifier import verify_schedule
from shared.zone import Zone

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TIME = r"[0-9]{1,2}[:.][0-9]{2}"
_WINDOW = re.compile(rf"(?P<days>[a-z][a-z,. -]*)?(?P<start>{_TIME}) ?- ?(?P<end>{_TIME})")
_WEEK_SLOTS = 7 * SLOTS_PER_DAY


def timetable_of(released: Sequence[str] | None, blocked: Sequence[str] | None) -> Timetable:
    """Returns the timetable from a device's keys `ripple_released` and `ripple_blocked`."""
    if released is not None and blocked is not None:
        raise ValueError("give ripple_released or ripple_blocked, not both")
    if released is not None and not released:
        raise ValueError("an empty ripple_released never lets it run; for no ripple, leave the key out")
    return Timetable(RELEASE if released else BLOCK, list(map(parse_window, released or blocked or [])))


def parse_window(text: str) -> tuple[int, int, int]:
    """Returns a window as `shared.ripple.Timetable` takes it."""
    tidy = re.sub("[–—−]", "-", " ".join(text.lower().split()))
    if not (match := _WINDOW.fullmatch(tidy)):
        raise ValueError(f"{text!r} is not a window such as '22:00-02:30' or 'Mon-Fri 11:00-12:00'")
    start, end = parse_time_of_day(match["start"]) % SLOTS_PER_DAY, parse_time_of_day(match["end"])
    if start == end:
        raise ValueError(f"{text!r} starts and ends at the same time; write a whole day as 00:00-24:00")
    return _parse_days(match["days"]) if match["days"] else EVERY_DAY, start, end


def parse_time_of_day(text: str) -> int:
    """Returns the slot of the local day."""
    if not re.fullmatch(_TIME, text.strip()):
        raise ValueError(f"{text!r} is not a time such as 07:00")
    hours, minutes = map(int, re.split("[:.]", text))
    if minutes >= 60 or (hours, minutes) > (24, 0):
        raise ValueError(f"{text!r} is not a time of day")
    if minutes % SLOT_MINUTES:
        raise ValueError(f"{text!r} is not on a quarter-hour")
    return hours * SLOTS_PER_HOUR + minutes // SLOT_MINUTES


def _parse_days(text: str) -> int:
    days = 0
    for part in text.split(","):
        first, _, last = part.partition("-")
        start, end = _weekday(first), _weekday(last or first)
        for step in range((end - start) % 7 + 1):
            days |= 1 << (start + step) % 7
    return days


def _weekday(text: str) -> int:
    name = text.strip(" .")
    for index, day in enumerate(_DAYS):
        if len(name) >= 2 and day.startswith(name):
            return index
    raise ValueError(f"{name!r} is not a weekday: use Mon, Tue, Wed, Thu, Fri, Sat or Sun")


def format_window(window: tuple[int, int, int]) -> str:
    days, start, end = window
    names = ",".join(day[:3].title() for index, day in enumerate(_DAYS) if days >> index & 1)
    prefix = "" if days == EVERY_DAY else names.replace("Mon,Tue,Wed,Thu,Fri", "Mon-Fri") + " "
    return f"{prefix}{format_time_of_day(start)}-{format_time_of_day(end)}"


def format_time_of_day(slot_of_day: int) -> str:
    return "{:02d}:{:02d}".format(*divmod(slot_of_day * SLOT_MINUTES, 60))


def timetable_wishes(timetable: Timetable, timezone: str, start: int, stop: int) -> str:
    week = _week(timetable.inside, tuple(timetable.windows))
    return to_commands(week[wall_clock(np.arange(start, stop), timezone) % _WEEK_SLOTS])


def applied(contract: Contract, history: str, wishes: str) -> str:
    """Returns the verifier's output. Most days of a timetable are alike, so each is verified once."""
    days = []
    for start in range(0, len(wishes), SLOTS_PER_DAY):
        history = _verified_day(contract, history, wishes[start : start + SLOTS_PER_DAY])
        days.append(history)
    return "".join(days)


@lru_cache(maxsize=4096)
def _verified_day(contract: Contract, history: str, wishes: str) -> str:
    return verify_schedule(contract, history, wishes)[0]


@lru_cache(maxsize=4096)
def _week(inside: str, windows: tuple[tuple[int, int, int], ...]) -> NDArray[np.uint8]:
    timetable, wall = Timetable(inside, list(windows)), Zone(0)
    return to_array("".join(timetable.wish(wall, slot) for slot in range(_WEEK_SLOTS)))
