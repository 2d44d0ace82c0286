"""Layouts that count through a day: a day in each row, or a date beside the number of an hour."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from central.files.cells.columns import Column, Kind, kind_of
from central.files.cells.numbers import Numbers
from central.files.cells.stamps import DAY_S, HOUR_S, Integers, parse_stamps
from central.files.series.series import Series, utc_choices
from central.model.errors import InputError
from central.model.series import Floats

_PARTS_OF_A_DAY = (24, 48, 96, 144, 288, 1440)
_CLOCK_IN_TITLE = re.compile(
    r"\d{1,2}[:h]\d\d(?::\d\d)?(?: ?[ap]m)?(?: ?[-–] ?\d{1,2}[:h]\d\d(?::\d\d)?)?", re.I
)
_NUMBERED_TITLE = re.compile(
    r"(?:h|he|hr|hour|hora|ora|stunde|uur|q|qh|p|period|interval|v|value)?[ _]?(\d{1,3})h?", re.I
)


def step_of_count(count: int) -> int | None:
    """Returns the length of an interval, from how many a day has, give or take the hour of a clock change."""
    return next((DAY_S // parts for parts in _PARTS_OF_A_DAY if abs(count - parts) <= parts // 24), None)


def count_from_midnight(series: Series, place: Integers, count: Integers, step_s: int) -> NDArray[np.bool_]:
    """Marks the intervals that count from midnight.

    On days with as many intervals as the clock change leaves, their places count time, not the clock.
    """
    stamps = series.stamps
    odd = (count * step_s != DAY_S) & np.isnan(stamps.offset_s)
    if odd.any():
        midnight_s, zone = stamps.wall_s - place * step_s, series.zone()
        start_s, stop_s = (utc_choices(midnight_s[odd] + days * DAY_S, zone)[0] for days in (0, 1))
        fits = stop_s - start_s == count[odd] * step_s
        stamps.offset_s[odd] = np.where(fits, midnight_s[odd] - start_s, np.nan)
        odd[odd] = fits
    return odd


def unfolded(days: Series) -> Series | None:
    """Returns a table with a day in each row, as one column of values. None for any other table."""
    body = days.body
    if not (found := _timed_columns(days.columns)):
        return None
    columns, start_s, step_s = found
    spill = days.columns[days.columns.index(columns[-1]) + 1 :] if days.columns[-1] is not columns[-1] else []
    widest = int(body.sheet.widths[body.rows].max())
    if not any(column.labels for column in spill):  # Autumn's longer day may run past the header.
        columns += [Column(index, f"column {index + 1}") for index in range(columns[-1].index + 1, widest)]
    start_s = np.append(start_s, start_s[-1] + step_s * np.arange(1, len(columns) - len(start_s) + 1))
    parsed = [body.numbers(column) for column in columns]
    values = np.column_stack([numbers.values for numbers in parsed])
    row, place = np.divmod(np.arange(values.size), len(columns))

    title = " ".join(dict.fromkeys(_CLOCK_IN_TITLE.sub("", label) for label in columns[0].labels)).strip()
    sample = tuple(cell for column in columns for cell in column.sample[:3])
    merged = Column(columns[0].index, "values", (title,), Kind.NUMBER, sample)
    others = [c for c in days.columns if c not in columns and c.kind is Kind.TEXT]
    series = replace(days, body=replace(body, rows=body.rows[row]), stamps=days.stamps[row], anchor="start")
    series.stamps.wall_s += place * step_s
    known = np.isfinite(values)
    packed = known.sum(axis=1) == np.where(known, np.arange(len(columns)) + 1, 0).max(axis=1)
    counted = count_from_midnight(series, place, np.where(packed, known.sum(axis=1), 0)[row], step_s)
    series.stamps.wall_s += np.where(counted, 0, start_s[place] - place * step_s)
    series.stamps.length_s[:] = step_s
    beyond = ~counted & (start_s[place] >= DAY_S)
    if (extra := beyond & known.ravel() & (values.ravel() != 0)).any():
        raise InputError(
            f"{body.sheet.place(int(series.body.rows[extra.argmax()]))}: more values than that day has"
        )
    keep = ~beyond & (known.ravel() | ~counted)
    numbers = Numbers(
        values.ravel()[keep], np.zeros(keep.sum(), bool), set().union(*(n.units for n in parsed))
    )
    body.reading.found("File", "a day in each row")
    return replace(
        series,
        body=replace(body, rows=series.body.rows[keep]),
        stamps=series.stamps[keep],
        columns=[merged, *others],
        numbers=lambda _: numbers,
    )


def _timed_columns(columns: list[Column]) -> tuple[list[Column], Floats, int] | None:
    """Returns the columns headed by a time of day or by a count, when each starts, and how long they last."""
    titles = {
        c: m[0] for c in columns if (m := _CLOCK_IN_TITLE.search(c.name)) and kind_of(m[0]) is Kind.CLOCK
    }
    titles = {column: title for column, title in titles.items() if column.kind is not Kind.TEXT}
    if len(titles) >= 23:
        clocks = parse_stamps(
            np.array([title.encode() for title in titles.values()], "S64"), lambda *_: "dmy"
        )
        timed, start_s = list(titles), clocks.wall_s
        if np.median(np.diff(start_s)) < 0:
            timed, start_s = timed[::-1], start_s[::-1]
        step_s = int(np.nan_to_num(np.median(np.diff(start_s))))
        if not 0 < step_s <= HOUR_S:
            return None
        if np.isnan(clocks.length_s).all() and start_s[0] == step_s:
            start_s = (start_s - step_s) % DAY_S  # The titles end their intervals.
        return timed, start_s, step_s
    counts = {c: int(m[1]) for c in columns if c.labels and (m := _NUMBERED_TITLE.fullmatch(c.name))}
    timed = sorted(counts, key=counts.__getitem__)
    if (step := step_of_count(len(timed))) and counts[timed[-1]] - counts[timed[0]] == len(timed) - 1:
        return timed, np.arange(len(timed), dtype=float) * step, step
    return None
