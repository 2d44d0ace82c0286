"""Lists of things, such as devices or the visits of cars: a header, and a typed record in each row."""

import logging
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np

from central.files.cells.columns import Body, Column, Kind, kind_of
from central.files.cells.numbers import unit_beside
from central.files.cells.units import unit_in, unit_named
from central.files.documents import Problems
from central.files.reading import Reading
from central.files.series import time_words
from central.files.series.layout import HEAD_ROWS
from central.files.series.series import stated_zone, utc_choices, zone_of
from central.files.sheets.opening import open_sheets
from central.files.sheets.sheet import Sheet
from central.files.source import MEGABYTE, Source, name_of
from central.files.spelling import key_of, listing, nearest, quoted
from central.model.errors import InputError

MAX_LIST_BYTES = 50 * MEGABYTE
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Record:
    row: int
    """As a spreadsheet numbers it."""
    cells: dict[str, Any]
    """Without the optional cells that are empty."""
    mistakes: list[str] = field(default_factory=list)


def read_records(
    source: Source,
    timezone: str | None = None,
    name: str | None = None,
    *,
    columns: Mapping[str, type],
    optional: Collection[str] = (),
    may_be_empty: Collection[str] = (),
    aliases: Mapping[str, str] | None = None,
    fallbacks: Sequence[tuple[str, str]] = (),
    problems: list[str] | None = None,
    unused: list[str] | None = None,
    keep_unsound: bool = False,
) -> list[Record]:
    """Returns the rows of a list.

    `columns` gives each column's type: str, float or datetime. `aliases` maps other titles to columns.
    `fallbacks` are pairs of a title and a column, tried in order for the columns that are still missing.
    The titles of the columns that hold something and are not read are added to `unused`.
    Raises every bad cell at once; or, given `problems`, adds them to it and returns the sound rows.
    With `keep_unsound`, every row is returned, with its `mistakes`.
    """
    name = name_of(source, name)
    titles = {
        key_of(title): column for title, column in {**(aliases or {}), **{c: c for c in columns}}.items()
    }
    fallbacks = [(key_of(title), column) for title, column in fallbacks if column in columns]
    sheets = open_sheets(source, name, MAX_LIST_BYTES)
    sheet, header_row = _find_header(sheets, titles | dict(fallbacks) | titles)
    header = sheet.row(header_row)
    places = _places(sheet, header_row, titles, fallbacks, columns, optional)
    rows = {
        number: row + [""] * (len(header) - len(row))
        for number in range(header_row + 1, len(sheet))
        if _is_record(row := sheet.row(number), header, list(places.values()))
    }
    if unused is not None:
        others = [index for index in range(len(header)) if index not in places.values()]
        unused += [header[at] or f"column {at + 1}" for at in others if any(row[at] for row in rows.values())]
    found = {}
    for column, index in places.items():
        sample = tuple(row[index] for row in rows.values())
        is_number = columns[column] is not str and Kind.NUMBER in map(kind_of, sample[:20])
        found[column] = Column(
            index, header[index], (header[index],), Kind.NUMBER if is_number else Kind.TEXT, sample
        )
    body = Body(sheet, np.array(list(rows), np.int64), list(found.values()), Reading(timezone))
    mistakes: list[tuple[int, str]] = [
        (entry, f"{sheet.place(number)}: it has more cells than the header; put text with a comma in quotes")
        for entry, (number, row) in enumerate(rows.items())
        if sheet.separator == "," and any(row[len(header) :])
    ]
    records = [Record(number + 1, {}) for number in rows]
    for column in (column for column in columns if column in found and rows):
        read = found[column]
        for entry, value in enumerate(_typed(body, read, column, columns[column])):
            if isinstance(value, _Bad) or (value is None and column not in (*optional, *may_be_empty)):
                empty = f"{sheet.place(int(body.rows[entry]))}, column {quoted(read.name)}: it has no value"
                mistakes.append((entry, str(body.error(read, entry, value.cause)) if value else empty))
            elif value is not None:
                records[entry].cells[column] = value
    for assumption in body.reading.assumptions:
        log.warning("%s: %s", name, assumption)
    if keep_unsound:
        for entry, line in mistakes:
            records[entry].mistakes.append(line)
        return records
    lines, unsound = [line for _, line in sorted(mistakes)], {entry for entry, _ in mistakes}
    if problems is not None:
        problems += lines
    elif lines:
        raise Problems(lines)
    return [record for entry, record in enumerate(records) if entry not in unsound]


@dataclass(frozen=True)
class _Bad:
    cause: str


def _column_of(title: str, titles: dict[str, str]) -> str | None:
    return titles.get(key_of(title)) or titles.get(key_of(title).removesuffix("utc"))


def _find_header(sheets: list[Sheet], titles: dict[str, str]) -> tuple[Sheet, int]:
    def known(place: tuple[Sheet, int]) -> int:
        return len({_column_of(cell, titles) for cell in place[0].row(place[1])} - {None})

    def likeliest(sheets: list[Sheet]) -> tuple[Sheet, int]:
        return max(((s, row) for s in sheets for row in range(min(len(s), HEAD_ROWS))), key=known)

    if not known(best := likeliest(sheets)) and best[0].separator == ";":
        best = likeliest([best[0], best[0].split_at(",")])  # The semicolons may part a cell's windows.
    if not known(best):
        raise InputError(
            f"{best[0].name}: no row is a header with {listing(dict.fromkeys(titles.values()), 6)}"
        )
    return best


def _places(
    sheet: Sheet,
    row: int,
    titles: dict[str, str],
    fallbacks: Sequence[tuple[str, str]],
    columns: Mapping[str, type],
    optional: Collection[str],
) -> dict[str, int]:
    places, unknown, problems = {}, [], []
    header = sheet.row(row)
    for index, title in sorted(
        enumerate(header), key=lambda cell: key_of(cell[1]) not in map(key_of, columns)
    ):
        if (column := _column_of(title, titles)) is None:
            unknown += [title] * bool(title)
        elif column not in places:
            places[column] = index
        elif key_of(title) == key_of(column) or key_of(header[places[column]]) != key_of(column):
            problems.append(
                f"{sheet.place(row)}: both {quoted(header[places[column]])} and {quoted(title)} give {column}"
            )
    for key, column in fallbacks:
        if column not in places and (spelt := [title for title in unknown if key_of(title) == key]):
            places[column] = header.index(spelt[0])
            unknown.remove(spelt[0])
    meant = {
        nearest(title, [column for column in columns if column not in places]): title for title in unknown
    }
    for column in columns:
        if column not in places and column not in optional:
            hint = f"; is {quoted(meant[column])} meant?" if column in meant else ""
            problems.append(f"{sheet.place(row)}: the header has no column {column!r}{hint}")
        elif column in meant:
            log.warning("%s: column %s is left out; is %r meant?", sheet.name, quoted(meant[column]), column)
    if problems:
        raise Problems(problems)
    return places


def _is_record(row: list[str], header: list[str], places: list[int]) -> bool:
    """Returns whether it is not an empty row, a remark, the header again, a row of units or a total."""
    cells = [row[index] for index in places if index < len(row) and row[index].strip("-")]
    if not cells or row == header or (row[0].startswith(("#", "```")) and not any(row[1:])):
        return False
    texts = [cell for cell in cells if kind_of(cell) not in (Kind.NUMBER, Kind.EMPTY)]
    if len(texts) == 1 and key_of(texts[0]) in time_words.SUMS:
        return False
    return not all(unit_named(cell) or cell == "h" or cell[0] + cell[-1] in ("[]", "()") for cell in cells)


def _typed(body: Body, column: Column, key: str, kind: type) -> list[Any]:
    if kind is str:
        return [unicodedata.normalize("NFC", " ".join(cell.split())) or None for cell in column.sample]
    if kind is datetime:
        return _times(body, column)
    numbers, wanted = body.numbers(column, strict=False), unit_in(key)
    values: list[Any] = []
    for cell, value, bad in zip(column.sample, numbers.values.tolist(), numbers.bad, strict=True):
        if bad or np.isnan(value):
            values.append(_Bad("is not a number") if bad else None)
        elif not numbers.units or (unit := unit_beside(cell)) in (None, wanted):
            values.append(value)
        elif cell.endswith("%") and wanted is None:
            values.append(value / 100)
        elif unit and wanted and unit.quantity is wanted.quantity and unit.scale != 1:
            values.append(value * unit.scale + unit.shift)
        else:
            values.append(_Bad(f"is not in the unit of {key}"))
    return values


def _times(body: Body, column: Column) -> list[Any]:
    stamps = body.stamps(column)
    at_s = stamps.wall_s - stamps.offset_s
    if (local := np.isfinite(stamps.wall_s) & np.isnan(at_s)).any():
        named = body.reading.timezone
        if not (zone := stated_zone(column.labels) or (named and zone_of(named))):
            raise body.error(
                column, int(local.argmax()), "has no time zone; write it as 2024-01-31T06:00:00Z"
            )
        at_s[local], later_s = utc_choices(stamps.wall_s[local], zone)
        body.reading.assume(f"times with no offset are taken as local in {zone}")
        if (later_s > at_s[local]).any():
            body.reading.assume("a time in autumn's repeated hour is taken as the first of the two")
    return [
        None
        if not cell
        else datetime.fromtimestamp(moment, UTC)
        if np.isfinite(moment) and kind_of(cell) is not Kind.CLOCK
        else _Bad("is not a date and time, or the clocks skip it")
        for cell, moment in zip(column.sample, at_s.tolist(), strict=True)
    ]
