"""Dates and times, as the wall clock showed them."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from central.files.cells.calendar import ZONE_OFFSETS_H, has_date, month_number, time_spellings
from central.files.cells.numbers import plain_numbers
from central.files.cells.shapes import Shaped, by_shape
from central.files.reading import DateOrder
from central.files.sheets.sheet import Cells
from central.model.series import Floats

DAY_S, HOUR_S = 86_400, 3600
FIRST_YEAR, LAST_YEAR = 1970, 2099
_SPREADSHEET_EPOCH_DAYS = 25_569
Integers = NDArray[np.int64]


@dataclass
class Stamps:
    """NaN stands for what a cell does not say."""

    wall_s: Floats
    """Since 1970 on the wall clock, or since midnight for a time of day."""
    offset_s: NDArray[np.float32]
    length_s: NDArray[np.float32]
    """Of a range such as 00:00-00:15."""

    @classmethod
    def of(cls, wall_s: Floats) -> "Stamps":
        return cls(wall_s, np.full(len(wall_s), np.nan, np.float32), np.full(len(wall_s), np.nan, np.float32))

    def __getitem__(self, pick: Integers | NDArray[np.bool_] | slice) -> "Stamps":
        return Stamps(self.wall_s[pick], self.offset_s[pick], self.length_s[pick])


def day_numbers(year: Integers, month: Integers, day: Integers) -> Floats:
    """Returns days since 1970, and NaN for a date that does not exist."""
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month <= 12) & (day <= 31)
    codes, dates = pd.factorize(valid * (year * 10_000 + month * 100 + day))
    days = pd.to_datetime(dates.astype(str), format="%Y%m%d", errors="coerce") - pd.Timestamp(0)
    return days.days.to_numpy(float)[codes]


def parse_stamps(cells: Cells, settle: Callable[[dict[DateOrder, Floats], str], DateOrder]) -> Stamps:
    """Returns the cells as times.

    `settle` chooses the order of a date such as 03/04/24, from the days that each gives, and its mark.
    """
    stamps = Stamps.of(np.full(len(cells), np.nan))
    groups = [(shaped, *parts) for shaped in by_shape(cells) if (parts := _parts(shaped))]
    order: DateOrder = "dmy"
    if unordered := [(shaped, start) for shaped, start, _ in groups if "first" in start.re.groupindex]:
        orders: list[DateOrder] = ["dmy", "mdy"]
        if all(len(match["year"]) == 2 for _, match in unordered):
            orders.append("ymd")
        days = {order: np.concatenate([_days(*group, order) for group in unordered]) for order in orders}
        order = settle(days, unordered[0][1]["mark"])
    for shaped, start, end in groups:
        wall_s, offset_s = _wall_s(shaped, start, order), _offset_s(shaped, start)
        stamps.wall_s[shaped.rows], stamps.offset_s[shaped.rows] = wall_s, offset_s
        if end:
            length_s = _wall_s(shaped, end, order) - wall_s
            stamps.length_s[shaped.rows] = length_s if has_date(end) else length_s % DAY_S
    return stamps


def numeric_stamps(cells: Cells) -> Stamps:
    """Returns Unix time, a spreadsheet's day count, or digits such as 2024013123, told apart
    by their size.
    """
    values = plain_numbers(cells)
    stamps = Stamps.of(np.full(len(cells), np.nan))
    serial = (values > 32_874) & (values < 73_000)  # 1990 to 2099
    stamps.wall_s[serial] = np.round((values[serial] - _SPREADSHEET_EPOCH_DAYS) * DAY_S)
    # Too few decimals miss the minute by seconds.
    if (np.abs((stamps.wall_s[serial] + 30) % 60 - 30) <= 5).all():
        stamps.wall_s[serial] = np.round(stamps.wall_s[serial] / 60) * 60
    for per_second in (1, 1e3, 1e6, 1e9):
        unix = (values > 6e8 * per_second) & (values < 1.97e9 * per_second)
        stamps.wall_s[unix], stamps.offset_s[unix] = np.round(values[unix] / per_second), 0
    for scale in (1, 100, 10**4, 10**6):
        compact = (values >= FIRST_YEAR * 1e4 * scale) & (values < (LAST_YEAR + 1) * 1e4 * scale)
        day, clock = np.divmod(values[compact].astype(np.int64) * (10**6 // scale), 10**6)
        seconds = _seconds(clock // 10**4, clock // 100 % 100, clock % 100)
        stamps.wall_s[compact] = day_numbers(day // 10**4, day // 100 % 100, day % 100) * DAY_S + seconds
    return stamps


def _parts(shaped: Shaped) -> tuple[re.Match[str], re.Match[str] | None] | None:
    single, pair = time_spellings(shaped.shape)
    if single and pair and has_date(single):
        # An offset from UTC stays the same from row to row, and the end of a range does not.
        ends = shaped.integer(pair[1].span())[:50]
        is_offset = "t0" in shaped.shape or len(ends) < 2 or (ends[1:] == ends[:-1]).mean() > 0.3
        return (single, None) if is_offset else pair
    return pair or (single and (single, None))


def _days(shaped: Shaped, match: re.Match[str], order: DateOrder) -> Floats:
    year = shaped.integer(match.span("year"))
    if "first" in match.re.groupindex:
        first, second = shaped.integer(match.span("first")), shaped.integer(match.span("second"))
        year, month, day = {
            "dmy": (year, second, first),
            "mdy": (year, first, second),
            "ymd": (first, second, year),
        }[order]
    else:
        day = shaped.integer(match.span("day"))
        named = "name" in match.re.groupindex
        month = (
            np.full_like(day, month_number(match["name"])) if named else shaped.integer(match.span("month"))
        )
    if len(match["year"]) == 2:
        year = year + np.where(year < FIRST_YEAR % 100, 2000, 1900)
    return day_numbers(year, month, day)


def _wall_s(shaped: Shaped, match: re.Match[str], order: DateOrder) -> Floats:
    hour = shaped.integer(match.span("hour"))
    if match["half"]:
        hour = np.where(hour > 12, hour, hour % 12 + 12 * (match["half"] == "p"))
    seconds = _seconds(hour, shaped.integer(match.span("minute")), shaped.integer(match.span("sec")))
    if match["fraction"]:
        seconds += shaped.digits(match.span("fraction"))[:, 0] >= ord("5")
    return seconds + _days(shaped, match, order) * DAY_S if has_date(match) else seconds


def _seconds(hour: Integers, minute: Integers, second: Integers) -> Floats:
    seconds = hour * HOUR_S + minute * 60 + second
    return np.where((seconds <= DAY_S) & (minute < 60) & (second <= 60), seconds, np.nan)


def _offset_s(shaped: Shaped, match: re.Match[str]) -> Floats | float:
    if not match["sign"]:
        return ZONE_OFFSETS_H.get(match["zone"], np.nan) * HOUR_S
    offset_s = shaped.integer(match.span("offset_h")) * HOUR_S + shaped.integer(match.span("offset_min")) * 60
    return offset_s * (-1.0 if match["sign"] == "-" else 1.0)
