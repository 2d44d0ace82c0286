"""Where in a sheet the header and the readings are."""

from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from central.files.cells.columns import DATED, Body, Column, Kind, kind_of
from central.files.cells.stamps import numeric_stamps
from central.files.cells.units import unit_named
from central.files.reading import Reading
from central.files.series import time_words as words
from central.files.sheets.sheet import Sheet, sheet_of
from central.files.spelling import quoted
from central.model.errors import InputError

HEAD_ROWS = 300
_SAMPLE_ROWS = 120
_MAX_HEADER_ROWS = 8
_MAX_DATED_TITLE_ROWS = 3


@dataclass(eq=False)
class Layout:
    body: Body
    """Every row after the header. Some may yet turn out to be empty, or a footer."""
    dated: Column
    header: list[list[str]]
    preamble: list[list[str]]
    """Titles and details above the header."""


def find_layout(sheet: Sheet, reading: Reading) -> Layout:
    head = [sheet.row(row) for row in range(min(len(sheet), HEAD_ROWS))]
    kinds = [[kind_of(cell) for cell in row] for row in head]
    if len(sheet) <= HEAD_ROWS and _has_a_day_per_column(kinds):
        start = next(number for number, row in enumerate(kinds) if Kind.DATE in row[1:2])
        turned = zip_longest(*head[start:], fillvalue="")
        return find_layout(sheet_of(turned, f"{sheet.name}, turned to a day per row", sheet.form), reading)
    found = _written_dates(kinds) or _numeric_dates(sheet, head, kinds)
    if not found:
        raise InputError(_no_series(sheet, head))
    index, is_dated = found
    start = _first_reading(head, kinds, index, is_dated)
    if (
        kinds[start][index] is Kind.NUMBER
        and start > 1
        and _is_damaged_reading(kinds[start - 1 : start + 1], index)
    ):
        raise InputError(f"{sheet.place(start - 1)}: {quoted(head[start - 1][index])} is not a date or time")
    rows = np.arange(start, len(sheet))
    spread = rows[np.linspace(0, len(rows) - 1, min(len(rows), _SAMPLE_ROWS)).astype(int)]
    sample = [head[row] for row in range(start, len(head)) if is_dated[row]][:20]
    kind = kinds[start][index]
    for row in map(sheet.row, spread):
        if index < len(row) and kind_of(row[index]) in (DATED if kind in DATED else (kind,)):
            sample.append(row)
    header, preamble = _split_header(head[:start], sample)
    columns = _columns(header, sample)
    # What stands above a column of times or text, beyond its name, speaks of the whole table.
    preamble += [[label] for c in columns if c.kind is not Kind.NUMBER and c.labels for label in c.labels[1:]]
    return Layout(Body(sheet, rows, columns, reading), columns[index], header, preamble)


def _is_damaged_reading(pair: list[list[Kind]], index: int) -> bool:
    """Returns whether a reading was taken for the header.

    Beside their times, the row above the first reading and that reading are alike.
    """
    above, first = ([*row[:index], *row[index + 1 :]] for row in pair)
    return above == first and Kind.NUMBER in first[:index] and Kind.NUMBER in first[index:]


def _has_a_day_per_column(kinds: list[list[Kind]]) -> bool:
    dated = [row for row in kinds if Kind.DATE in row[1:2]]
    timed = sum(row[:1] == [Kind.CLOCK] for row in kinds)
    return len(dated) == 1 and dated[0].count(Kind.DATE) > 1 and timed >= 23


def _no_series(sheet: Sheet, head: list[list[str]]) -> str:
    filled = [row for row in head if any(row)]
    if len(filled) <= 1:
        return f"{sheet.name}: there are no rows of readings in it"
    last = quoted(" ".join(filled[min(len(filled) - 1, 20)]))
    return f"{sheet.name}: this is not a series over time: no column holds dates (a row reads {last})"


def _written_dates(kinds: list[list[Kind]]) -> tuple[int, list[bool]] | None:
    counts = Counter(index for row in kinds for index, kind in enumerate(row) if kind in DATED)
    with_numbers = sum(Kind.NUMBER in row for row in kinds)
    if not counts:
        return None
    index = max(counts, key=counts.__getitem__)
    is_dated = [index < len(row) and row[index] in DATED for row in kinds]
    # A date in a title is no column. One that is written once a day, beside times of day, is.
    beside = [row for row, dated in zip(kinds, is_dated, strict=True) if dated and Kind.NUMBER in row]
    if with_numbers and 2 * counts[index] < with_numbers and not any(Kind.CLOCK in row for row in beside):
        return (index, is_dated) if len(beside) > _MAX_DATED_TITLE_ROWS else None
    return index, is_dated


def _numeric_dates(
    sheet: Sheet, head: list[list[str]], kinds: list[list[Kind]]
) -> tuple[int, list[bool]] | None:
    """Finds a column of numbers that are dates.

    Numbers are dates only under a word for time, or as the rising first column.
    """
    rows = np.arange(len(head))
    for index in range(min(int(sheet.widths[rows].max()), 50)):
        is_number = [index < len(row) and row[index] is Kind.NUMBER for row in kinds]
        titles = [
            row[index] for row, number in zip(head, is_number, strict=True) if not number and row[index:]
        ]
        if any(is_number) and titles and words.says(words.YEAR, *titles[-3:]):
            return index, is_number
        wall_s = numeric_stamps(sheet.cells(index, rows)).wall_s
        known = wall_s[np.isfinite(wall_s)]
        regular = len(known) > 2 and len(set(np.diff(known[:10]))) == 1 and known[1] != known[0]
        if 2 * len(known) > sum(is_number) and (words.says(words.TIME, *titles) or (index == 0 and regular)):
            return index, np.isfinite(wall_s).tolist()
    return None


def _first_reading(head: list[list[str]], kinds: list[list[Kind]], index: int, is_dated: list[bool]) -> int:
    """Returns the first dated row, unless it is one of a few details, such as the export's period, above a
    header.
    """
    start, readings, seen = is_dated.index(True), 0, set()
    for number, (row, row_kinds) in enumerate(zip(head, kinds, strict=True)):
        if is_dated[number]:
            readings += Kind.NUMBER in row_kinds
            if readings > _MAX_DATED_TITLE_ROWS:
                break
        elif number > start and tuple(row) not in seen and True in is_dated[number:]:
            is_header = row_kinds[index:][:1] == [Kind.TEXT] and sum(map(bool, row)) > 1
            if is_header and (Kind.NUMBER not in row_kinds or not readings) and not row[index][0].isdigit():
                start, readings = is_dated.index(True, number), 0
        seen.add(tuple(row))
    return start


def _split_header(above: list[list[str]], sample: list[list[str]]) -> tuple[list[list[str]], list[list[str]]]:
    """Returns the header's rows, nearest first, and what stands above them."""
    width = max(map(_filled_width, sample))
    header: list[list[str]] = []
    while above and len(header) < _MAX_HEADER_ROWS:
        row = above[-1]
        lone_title = not any(row[1:]) and not unit_named(row[0])
        if header and (
            lone_title
            or len(row) < min(width, len(header[0]))
            or _filled_width(row) > max(width, len(header[0]))
        ):
            break
        above = above[:-1]
        if any(kind_of(cell) is not Kind.EMPTY for cell in row):
            header.append(row)
    return header, [row for row in above if any(row)]


def _filled_width(row: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _is_units_row(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    return 2 * sum(bool(unit_named(cell)) or cell[0] + cell[-1] in ("[]", "()") for cell in filled) >= len(
        filled
    )


def _columns(header: list[list[str]], sample: list[list[str]]) -> list[Column]:
    # Names differ from column to column, unlike units and the names of groups.
    def naming(row: list[str]) -> tuple[bool, int]:
        has_time = any(words.says(words.TIME, cell) for cell in row[:50])
        return has_time or not _is_units_row(row), len(set(row) - {""}) - _is_units_row(row)

    names = max(header, key=naming, default=[])
    ordered = [names, *(row for row in header if row is not names)]
    columns = []
    for index, cells in enumerate(zip_longest(*ordered, *sample, fillvalue="")):
        labels = tuple(
            " ".join(cell.lstrip("" if index else "#").split()) or cell
            for cell in cells[: len(ordered)]
            if cell
        )
        values = cells[len(ordered) :]
        counts = Counter(kind for kind in map(kind_of, values) if kind is not Kind.EMPTY)
        kind = max(counts, key=lambda kind: (counts[kind], kind is Kind.NUMBER), default=Kind.EMPTY)
        if kind is Kind.DATE and counts[Kind.DATE_TIME]:
            kind = Kind.DATE_TIME  # Spreadsheets drop the time at midnight.
        columns.append(Column(index, labels[0] if labels else f"column {index + 1}", labels, kind, values))
    return columns
