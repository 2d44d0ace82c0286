"""From a file to the series in it: which columns tell the time, and which rows are readings."""

import re
from dataclasses import replace
from functools import cache

import numpy as np

from central.files.cells.columns import DATED, Body, Column, Kind, kind_of
from central.files.cells.numbers import plain_numbers
from central.files.cells.shapes import factorize
from central.files.cells.stamps import DAY_S, FIRST_YEAR, LAST_YEAR, Stamps, day_numbers
from central.files.reading import Reading
from central.files.series import time_words as words
from central.files.series.days import unfolded
from central.files.series.layout import Layout, find_layout
from central.files.series.series import Series, Table, zone_of
from central.files.series.time_columns import add_time_of_day, foreign_columns, leading_date
from central.files.sheets.opening import MAX_TABLE_BYTES, open_sheets
from central.files.sheets.sheet import Sheet
from central.files.source import Source
from central.files.spelling import key_of, listing
from central.model.errors import InputError
from central.model.series import Floats

_MAX_FOOTER_ROWS = 200


def find_series(source: Source, name: str, reading: Reading, max_bytes: int = MAX_TABLE_BYTES) -> Series:
    """Returns a file's series: of several sheets, the one with the longest series."""
    if reading.timezone is not None:
        zone_of(reading.timezone)
    layouts, errors = [], []
    for sheet in open_sheets(source, name, max_bytes):
        try:
            layouts.append(find_layout(sheet, reading))
        except InputError as error:
            errors.append(error)
    if not layouts:
        raise errors[0]
    layouts.sort(key=lambda layout: -_size(layout))
    if rivals := [other.body.sheet.form for other in layouts[1:] if 10 * _size(other) > _size(layouts[0])]:
        reading.assume(f"only the longest series is read; left out: {'; '.join(rivals[:5])}")
    reading.found("File", layouts[0].body.sheet.form)
    for note in layouts[0].body.sheet.notes:
        reading.assume(note)
    return _series(layouts[0])


def _size(layout: Layout) -> int:
    times_of_day = sum(kind_of(column.name) is Kind.CLOCK for column in layout.body.columns)
    return len(layout.body.rows) * max(times_of_day, 1)


def _series(layout: Layout) -> Series:
    body, dated = layout.body, leading_date(layout)
    used = [dated]
    if dated.kind is Kind.NUMBER and words.says(words.YEAR, dated.name):
        stamps = _from_parts(body, dated, used)
    else:
        stamps = body.stamps(dated)
    _repeat_dates(body, dated, stamps)
    readings = np.isfinite(stamps.wall_s)
    tables = () if readings.all() else _check_undated(layout, dated, readings)
    readings &= ~_named_totals(body, dated, readings)
    if not readings.all():
        body, stamps = replace(body, rows=body.rows[readings]), stamps[readings]
    if body.rows[0] and body.sheet.row_name(0) == "row 1":
        body.reading.found("File", f"readings from {body.sheet.row_name(int(body.rows[0]))}")
    foreign = foreign_columns(body, dated)
    columns = [column for column in body.columns if column not in used and column not in foreign]
    series = Series(body, stamps, dated.labels, columns, layout.preamble, cache(body.numbers), tables=tables)
    if not (stamps.wall_s % DAY_S).any() and (by_day := unfolded(series)):
        return by_day
    _check_widths(layout, body)
    add_time_of_day(series, dated)
    series.columns = [column for column in series.columns if column.kind not in (*DATED, Kind.CLOCK)]
    return series


def _from_parts(body: Body, year: Column, used: list[Column]) -> Stamps:
    for part in (words.MONTH, words.DAY):
        named = [column for column in body.columns if words.says(part, column.name) and column not in used]
        if not named:
            raise InputError(f"{body.sheet.name}: it has a column of years, but not of months and days")
        used.append(min(named, key=lambda column: len(column.name)))
    parts: list[Floats] = [plain_numbers(body.sheet.cells(column.index, body.rows)) for column in used]
    whole = [np.nan_to_num(part).clip(0, 9999).astype(np.int64) for part in parts]
    return Stamps.of(day_numbers(*whole) * DAY_S)


def _repeat_dates(body: Body, dated: Column, stamps: Stamps) -> None:
    """Fills the dates down. A date may be written once, beside the first of its times of day."""
    clock = next((column for column in body.columns if column.kind is Kind.CLOCK), None)
    if dated.kind is Kind.DATE and clock and np.isnan(stamps.wall_s).any():
        blank = body.sheet.cells(dated.index, body.rows) == b""
        repeated = blank & np.isfinite(body.stamps(clock).wall_s)
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
        stamps.wall_s[repeated] = stamps.wall_s[above[repeated]]


def _named_totals(body: Body, dated: Column, readings: np.ndarray) -> np.ndarray:
    """Marks the rows that have a date, and a word such as Total in place of their time of day."""
    totals = np.zeros(len(readings), bool)
    for clock in [c for c in body.columns if c.kind is Kind.CLOCK and dated.kind is Kind.DATE][:1]:
        codes, texts = factorize(body.sheet.cells(clock.index, body.rows))
        totals = (
            readings & np.array([words.says(words.TOTAL, t.decode(errors="ignore")) for t in texts])[codes]
        )
    if totals.any():
        body.reading.assume(f"{totals.sum()} row(s) of totals are left out")
    return totals


def _check_undated(layout: Layout, dated: Column, readings: np.ndarray) -> tuple[Table, ...]:
    """Returns the tables under the first.

    A row with no time may be empty, a remark, a total or the head of another table, but no reading.
    """
    body = layout.body
    last = len(readings) - int(readings[::-1].argmax()) - 1 if readings.any() else -1
    filled = np.flatnonzero(~readings)
    filled = filled[
        np.any([body.sheet.cells(c.index, body.rows[filled]) != b"" for c in body.columns], axis=0)
    ]
    repeats = {tuple(row) for row in (*layout.header, *layout.preamble)}
    skipped, tables = [], []
    for run in np.split(filled, np.flatnonzero(np.diff(np.cumsum(readings)[filled])) + 1):
        rows = {entry: body.sheet.row(body.rows[entry]) for entry in run.tolist()}
        if table := _table_head(layout, dated, rows) if run.size and run[0] < last else None:
            tables.append(table)
        for entry, row in rows.items():
            cell, kinds = "".join(row[dated.index : dated.index + 1]), set(map(kind_of, row))
            is_head = table and Kind.NUMBER not in kinds
            if is_head or tuple(row) in repeats or kinds == {Kind.EMPTY} or row[0].startswith(("#", "```")):
                continue
            is_total = words.says(words.TOTAL, *row) and not cell[:1].isdigit()
            is_footer = (
                entry > last >= 0 and not cell[:1].isdigit() and len(readings) - last < _MAX_FOOTER_ROWS
            )
            if not (is_footer or (is_total and Kind.NUMBER in kinds)):
                another = "" if Kind.NUMBER in kinds else "; if there are two tables, save each on its own"
                raise body.error(
                    dated, entry, f"is not a date or time from {FIRST_YEAR} to {LAST_YEAR}{another}"
                )
            if Kind.NUMBER in kinds:
                skipped.append(int(body.rows[entry]))
    if skipped:
        first = body.sheet.row_name(skipped[0])
        body.reading.assume(
            f"{len(skipped)} row(s) with no time are taken as totals and left out, from {first}"
        )
    if not tables:
        return ()
    title = _title(layout.preamble[-1:]) if any(table.title for table in tables) else ()
    return Table(0, [column.name for column in body.columns], title), *tables


def _table_head(layout: Layout, dated: Column, rows: dict[int, list[str]]) -> Table | None:
    """Returns the table that these rows begin.

    Rows between readings start a table if one of them is a header, with a title for each column.
    """
    titled = {column.index for column in layout.body.columns if column.labels} | {dated.index}
    for entry, row in rows.items():
        cells = [" ".join(cell.split()) for cell in row]
        is_header = len(titled) > 1 and all(i < len(row) and kind_of(row[i]) is Kind.TEXT for i in titled)
        if is_header and (cells[dated.index] == dated.name or words.says(words.TIME, cells[dated.index])):
            above = [other for number, other in rows.items() if number < entry]
            return Table(int(layout.body.rows[entry]), cells, _title(above[-1:]))
    return None


def _title(rows: list[list[str]]) -> tuple[str, ...]:
    """Returns a table's title.

    A line that names a date or a sum tells nothing of what the table under it measures.
    """
    lines = (" ".join(filter(None, row)) for row in rows)
    return tuple(
        line
        for line in filter(key_of, lines)
        if not re.search(r"\d{4}|\d\d[-/:]\d", line) and not words.says(words.TOTAL, line)
    )


def _check_widths(layout: Layout, body: Body) -> None:
    """Raises if rows differ in width.

    An unquoted decimal comma between commas would shift every cell after it.
    """
    sheet: Sheet = body.sheet
    if sheet.separator != "," or not layout.header:
        return
    width = max(map(len, layout.header))
    wider = body.rows[sheet.widths[body.rows] > width]
    if wider.size and (spilt := np.isfinite(plain_numbers(sheet.cells(width, wider)))).any():
        row = int(wider[spilt.argmax()])
        raise InputError(
            f"{sheet.place(row)}: it has more cells than the header: {listing(sheet.row(row), 6)}; "
            "with commas between cells, write decimals with a point"
        )
