"""Reading a sheet's columns, with errors that name the cell, and settling what its spelling leaves open."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property, lru_cache

import numpy as np

from central.files.cells.calendar import has_date, time_spellings
from central.files.cells.numbers import Numbers, is_missing, parse_numbers, spellings
from central.files.cells.shapes import shape_of, zeroed
from central.files.cells.stamps import DAY_S, Stamps, numeric_stamps, parse_stamps
from central.files.cells.units import KW, KWH
from central.files.reading import DateOrder, DecimalMark, Reading
from central.files.sheets.sheet import Rows, Sheet
from central.files.spelling import quoted
from central.model.errors import InputError
from central.model.series import Floats
from central.model.words import fold

_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_ORDER_HINTS: dict[DateOrder, str] = {
    "ymd": r"\b(yy|jj|aa)+\W(mm)\W(dd|tt|jj)\b(?<!jj.mm.jj)",
    "dmy": r"\b(dd|tt|jj|gg)\Wmm\W",
    "mdy": r"\bmm\Wdd\W",
}


class Kind(Enum):
    EMPTY = auto()
    NUMBER = auto()
    DATE = auto()
    DATE_TIME = auto()
    CLOCK = auto()
    TEXT = auto()


DATED = (Kind.DATE, Kind.DATE_TIME)


def kind_of(cell: str) -> Kind:
    return _kind_of_shape(zeroed(cell))


@lru_cache(maxsize=8192)
def _kind_of_shape(raw: bytes) -> Kind:
    shape = shape_of(raw)
    if is_missing(shape):
        return Kind.EMPTY
    if spellings(shape):
        return Kind.NUMBER
    single, pair = time_spellings(shape)
    if not (match := single or (pair and pair[0])):
        return Kind.TEXT
    return Kind.CLOCK if not has_date(match) else Kind.DATE_TIME if match["hour"] else Kind.DATE


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str
    labels: tuple[str, ...] = ()
    """Every header cell above it, its name first."""
    kind: Kind = Kind.TEXT
    sample: tuple[str, ...] = ()


@dataclass(eq=False)
class Body:
    """The rows under a header."""

    sheet: Sheet
    rows: Rows
    columns: list[Column]
    reading: Reading

    def error(self, column: Column, entry: int, cause: str) -> InputError:
        row = int(self.rows[entry])
        cell = "".join(self.sheet.row(row)[column.index : column.index + 1])
        return InputError(f"{self.sheet.place(row)}, column {quoted(column.name)}: {quoted(cell)} {cause}")

    def numbers(self, column: Column, strict: bool = True) -> Numbers:
        cells = self.sheet.cells(column.index, self.rows)

        def settle(known: Numbers, entry: int, whole_looking: bool) -> DecimalMark:
            own: DecimalMark = "comma" if b"," in cells[entry] else "point"
            marks = {self.reading.decimal} if self.reading.decimal else known.marks or self._proven_marks
            if len(marks) == 1:
                return next(iter(marks))
            usual = {";": "comma", ",": "point"}.get(self.sheet.separator) == own
            if known.marks or (whole_looking and not (usual and own == "point")):
                raise self.error(
                    column, entry, "may hold decimals or thousands; `unripple import --decimal` settles it"
                )
            if not usual:
                self.reading.assume(
                    f"the {own} in {cells[entry].decode()!r} is taken as the decimal mark "
                    "(--decimal settles it)"
                )
            return own

        numbers = parse_numbers(cells, settle)
        if strict and numbers.bad.any():
            raise self.error(column, int(numbers.bad.argmax()), "is not a number; for a gap, leave it empty")
        quantities = {unit.quantity for unit in numbers.units}
        if strict and len(numbers.units) > 1 and quantities in ({KW.quantity}, {KWH.quantity}):
            for unit, rows in numbers.rows_in:  # Dashboards write 950 W beside 1.2 kW.
                numbers.values[rows] *= unit.scale
            numbers.units = {KW if KW.quantity in quantities else KWH}
        if strict and len(numbers.units) > 1:
            symbols = " and ".join(sorted(unit.symbol for unit in numbers.units))
            raise InputError(f"{self.sheet.name}: column {quoted(column.name)} mixes {symbols}")
        if numbers.marks == {"comma"}:
            self.reading.found("File", "decimal commas")
        return numbers

    @cached_property
    def _proven_marks(self) -> set[DecimalMark]:
        """By the other columns."""
        cells = [cell.encode() for c in self.columns[:100] if c.kind is Kind.NUMBER for cell in c.sample]
        return parse_numbers(np.array(cells, "S64"), lambda *_: "point").marks

    def stamps(self, column: Column) -> Stamps:
        cells = self.sheet.cells(column.index, self.rows)
        if column.kind is Kind.NUMBER:
            return numeric_stamps(cells)
        stamps = parse_stamps(cells, lambda days, mark: self._date_order(column, days, mark))
        # A spreadsheet in another locale swaps day and month where it can, and leaves the rest as text.
        if len({cell[:4].isdigit() for cell in column.sample if kind_of(cell) in DATED}) > 1:
            steps_s = np.diff(stamps.wall_s)
            if (leaps := np.abs(steps_s) > 25 * DAY_S).sum() > 1 and column.kind in DATED:
                cause = (
                    "leaps by months, among dates in two spellings: "
                    "were day and month swapped in a spreadsheet?"
                )
                raise self.error(column, int(leaps.argmax()) + 1, cause)
        return stamps

    def _date_order(self, column: Column, days: dict[DateOrder, Floats], mark: str) -> DateOrder:
        hinted = (
            order for order, hint in _ORDER_HINTS.items() if re.search(hint, fold(" ".join(column.labels)))
        )
        if (given := self.reading.date_order or next(hinted, None)) in days:
            return given
        invalid = {order: np.isnan(values).sum() for order, values in days.items()}
        orders = [order for order in days if invalid[order] == min(invalid.values())]
        if len(orders) == 1 or (mark == "." and orders[0] == "dmy") or np.isnan(days[orders[0]]).all():
            return orders[0]
        # Readings come on consecutive days. Read in the wrong order, they lie months or years apart.
        spans = {order: np.nanmax(days[order]) - np.nanmin(days[order]) for order in orders}
        orders = [order for order in orders if spans[order] <= 2 * min(spans.values())]
        if all(np.array_equal(days[order], days[orders[0]], equal_nan=True) for order in orders):
            self.reading.found("Time", f"dates {_ORDER_WORDS[orders[0]]}")
            return orders[0]
        zone = self.reading.timezone or ""
        if zone.startswith(("Europe/", "Australia/")) and "dmy" in orders:
            self.reading.assume(
                f"dates are taken as day first, as is usual in {zone} (--date-order settles it)"
            )
            return "dmy"
        raise self.error(
            column,
            0,
            f"may be {' or '.join(_ORDER_WORDS[order] for order in orders)}; "
            "write dates as 2024-01-31, or settle it with `unripple import --date-order`",
        )
