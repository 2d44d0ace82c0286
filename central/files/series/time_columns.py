"""The columns that add to a row's date: a time of day, the number of an hour, the end of its interval."""

import numpy as np
import pandas as pd

from central.files.cells.columns import DATED, Body, Column, Kind, kind_of
from central.files.cells.numbers import plain_numbers
from central.files.cells.stamps import DAY_S, HOUR_S, Stamps
from central.files.series import time_words as words
from central.files.series.days import count_from_midnight, step_of_count
from central.files.series.layout import Layout
from central.files.series.series import Series, stated_zone
from central.model.series import Floats


def leading_date(layout: Layout) -> Column:
    """Returns the column that dates the rows: of several columns of dates, the fullest and most varied, and
    in UTC if there is the choice.
    """
    dates = [column for column in layout.body.columns if column.kind in DATED]
    if layout.dated.kind not in DATED or len(dates) == 1:
        return layout.dated
    most = max(len(set(column.sample)) for column in dates)
    varied = [column for column in dates if len(set(column.sample)) >= 0.6 * most]
    return max(
        varied,
        key=lambda c: (sum(_filled(c)), bool(stated_zone(c.labels)), not words.says(words.END, c.name)),
    )


def _filled(column: Column) -> list[bool]:
    return [kind_of(cell) is not Kind.EMPTY for cell in column.sample]


def foreign_columns(body: Body, dated: Column) -> list[Column]:
    """Returns the columns of a shorter table that stands beside this one."""
    shorter = [
        filled
        for column in body.columns
        if column.kind in DATED and sum(filled := _filled(column)) < sum(_filled(dated)) and filled[0]
    ]
    foreign = [column for column in body.columns if shorter and _filled(column) in shorter]
    if any(column.kind is Kind.NUMBER for column in foreign):
        body.reading.found("File", "a shorter table beside it is left out")
    return foreign


def add_time_of_day(series: Series, dated: Column) -> None:
    body, stamps = series.body, series.stamps
    clocks = [column for column in series.columns if column.kind is Kind.CLOCK]
    if (stamps.wall_s % DAY_S).any():
        ends = [c for c in series.columns if c.kind is Kind.DATE_TIME or _is_numeric_time(c, dated)] + clocks
        same_zone = [
            c for c in ends if c.kind is Kind.CLOCK or stated_zone(c.labels) == stated_zone(dated.labels)
        ]
        for column in same_zone[:3]:
            if _take_interval(series, body.stamps(column), column.kind is Kind.CLOCK):
                series.columns.remove(column)
                break
    elif clocks:
        _add_clocks(series, clocks)
    else:
        _add_numbers(series)
    if np.isfinite(series.stamps.length_s).any():
        series.anchor = "start"


def _is_numeric_time(column: Column, dated: Column) -> bool:
    named = words.says(words.START, column.name) or words.says(words.END, column.name)
    return column.kind is dated.kind is Kind.NUMBER and named


def _add_clocks(series: Series, clocks: list[Column]) -> None:
    body, stamps = series.body, series.stamps
    clocks = sorted(clocks, key=lambda column: -len(set(column.sample)) // 4)[:2]
    times = [body.stamps(column) for column in clocks]
    if len(times) == 2 and np.nanmedian((times[1].wall_s - times[0].wall_s) % DAY_S) > DAY_S / 2:
        clocks, times = clocks[::-1], times[::-1]
    if (unread := np.isnan(times[0].wall_s)).any():
        raise body.error(clocks[0], int(unread.argmax()), "is not a time of day")
    for column in series.columns:  # Of a start's and an end's date, the earlier.
        if column.kind is Kind.DATE and len(times) == 2:
            other_s = body.stamps(column).wall_s
            if np.isin(stamps.wall_s - other_s, (0, DAY_S)).all():
                stamps.wall_s = other_s
    if (times[0].wall_s == DAY_S).any():
        series.anchor = "end"
    series.stamps = Stamps(stamps.wall_s + times[0].wall_s, times[0].offset_s, times[0].length_s)
    series.time_labels += clocks[0].labels
    if len(times) == 2 and stated_zone(clocks[0].labels) == stated_zone(clocks[1].labels):
        _take_interval(series, times[1], is_clock=True)


def _take_interval(series: Series, other: Stamps, is_clock: bool) -> bool:
    """Returns whether the column was taken.

    If `other` is the far end of each row's interval, the stamps become starts with lengths.
    """
    stamps = series.stamps
    length_s = other.wall_s - stamps.wall_s - np.nan_to_num(other.offset_s - stamps.offset_s)
    if is_clock:
        length_s %= DAY_S
    known = length_s[np.isfinite(length_s)]
    steps = np.diff(np.unique(stamps.wall_s[:5000]))
    usual_s = np.median(known) if 2 * len(known) > len(length_s) else 0
    if not usual_s or (steps.size and not 0.75 * steps.min() <= abs(usual_s) <= np.median(steps)):
        return False
    if usual_s < 0:
        if np.isnan(other.wall_s).any():
            return False
        series.stamps, length_s = other, -length_s
    series.stamps.length_s = length_s.astype(np.float32)
    return True


def _add_numbers(series: Series) -> None:
    """Adds to the dates their hours and minutes, a count of periods, or a spreadsheet's fraction of a day."""
    body = series.body

    def take(*titles: words.Words) -> tuple[Column, Floats] | None:
        for column in series.columns:
            if (
                column.kind is Kind.NUMBER
                and len(column.name) < 25
                and any(words.says(t, column.name) for t in titles)
            ):
                values = plain_numbers(body.sheet.cells(column.index, body.rows))
                if np.nanmin(values) >= 0 and (np.nanmax(values) <= 1 or np.nanmax(values % 1) < 0.6):
                    if np.isnan(values).any():
                        raise body.error(column, int(np.isnan(values).argmax()), "is not a time of day")
                    series.columns.remove(column)
                    series.time_labels += column.labels
                    return column, values
        return None

    if not (series.stamps.wall_s[1:] == series.stamps.wall_s[:-1]).any():
        return
    if not (found := take(words.HOUR) or take(words.PERIOD, words.TIME)):
        return
    (column, counts), stamps = found, series.stamps
    if minutes := take(words.MINUTE):
        stamps.wall_s += counts * HOUR_S + minutes[1] * 60
    elif counts.max() <= 1:
        stamps.wall_s += np.round(counts * DAY_S / 60) * 60
    elif (counts % 1).any():  # Written as 23.45.
        if counts.max() > 24 or 0.5 in counts % 1:
            raise body.error(column, int((counts % 1).argmax()), "is not a time of day such as 23:45")
        stamps.wall_s += counts // 1 * HOUR_S + np.round(counts % 1 * 100) * 60
    elif 1440 < counts.max() <= 2400 and counts.max() % 100 < 60:  # Written as 2345.
        stamps.wall_s += counts // 100 * HOUR_S + counts % 100 * 60
    else:
        place = (counts - min(counts.min(), 1)).astype(np.int64)
        is_hour = words.says(words.HOUR, column.name) and place.max() < 25
        if not (step_s := HOUR_S if is_hour else step_of_count(int(place.max()) + 1)):
            raise body.error(column, int(counts.argmax()), "is not the last hour or period of a day")
        count = pd.Series(place).groupby(stamps.wall_s).transform("max").to_numpy() + 1
        stamps.wall_s += place * step_s
        count_from_midnight(series, place, count, step_s)
        stamps.length_s[:] = step_s
        if counts.min():
            body.reading.found("Time", f"{column.name} 1 starts at midnight")
