"""Slots and UTC dates, from 1970 to 2099. On a Pico before 1.26, `gmtime` overflows in 2038."""

from shared.slots import SLOTS_PER_DAY


def date_of(slot: int, second: int = 0) -> tuple[int, int, int, int, int, int, int]:
    """Returns the year, month, day, weekday with Monday as 0, hour, minute and second."""
    days, quarters = divmod(slot, SLOTS_PER_DAY)
    year, month = (4 * days + 2) // 1461 + 1970, 12
    while _first_day(year, month) > days:
        month -= 1
    minute = quarters % 4 * 15 + second // 60
    return year, month, days - _first_day(year, month) + 1, (days + 3) % 7, quarters // 4, minute, second % 60


def slot_at(year: int, month: int, day: int, hour: int, minute: int, second: int) -> tuple[int, int]:
    """Returns the slot, and the second within it."""
    days = _first_day(year, month) + day - 1
    return days * SLOTS_PER_DAY + hour * 4 + minute // 15, minute % 15 * 60 + second


def _first_day(year: int, month: int) -> int:
    """Returns a month's first day, in days since 1970.

    Counted from March, the leap day comes last and the months' lengths repeat.
    """
    years, months = divmod((year - 1968) * 12 + month - 3, 12)
    return years * 1461 // 4 + (153 * months + 2) // 5 - 671
