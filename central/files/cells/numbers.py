"""Numbers, with either decimal mark, marks between thousands, and perhaps a unit."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from central.files.cells.shapes import Shaped, by_shape, shape_of
from central.files.cells.units import Unit, unit_named
from central.files.reading import DecimalMark
from central.files.sheets.sheet import Cells, Rows
from central.model.series import Floats

_MISSING = re.compile(
    r"[-?.*/ ]*|-?nan|n[/.]?[avd]\.?|null|none|nil|missing|unknown|unavailable|undefined|no data|k\. ?a\."
    r"|#n/?[av]|\\n"
)
_MARKS: dict[DecimalMark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}
_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {
    mark: re.compile(
        rf"'?(?P<sign>[-+]?) ?(?=[{decimal}]?0)(?P<whole>0*|0{{1,3}}(?:[{group} ']000)+)"
        rf"(?:[{decimal}](?P<fraction>0*))?(?:e(?P<exponent_sign>[-+]?)(?P<exponent>0{{1,3}}))?"
        r" ?(?P<unit>[^-+0.,:/ '].{0,15})?"
    )
    for mark, (decimal, group) in _MARKS.items()
}
_EXACT_DIGITS = 15


@dataclass
class Numbers:
    values: Floats
    bad: NDArray[np.bool_]
    """Neither a number nor a sign for a missing one."""
    units: set[Unit] = field(default_factory=set)
    rows_in: list[tuple[Unit, Rows]] = field(default_factory=list)
    marks: set[DecimalMark] = field(default_factory=set)
    """The decimal marks that some cell proves."""


def is_missing(shape: str) -> bool:
    return bool(_MISSING.fullmatch(shape))


@lru_cache(maxsize=4096)
def spellings(shape: str) -> dict[DecimalMark, re.Match[str]]:
    """Returns the ways to read a shape as a number."""
    matches = {mark: pattern.fullmatch(shape) for mark, pattern in _SPELLINGS.items()}
    return {mark: match for mark, match in matches.items() if match and (not match["unit"] or _unit(match))}


def _unit(match: re.Match[str]) -> Unit | None:
    # The digit of m2 and m3 is a zero in a shape.
    return unit_named(re.sub(r"(?<=/m)0", "2", match["unit"]).replace("m0", "m3")) if match["unit"] else None


def unit_beside(cell: str) -> Unit | None:
    """Returns the unit beside a number, as in `12.5 kW`."""
    return next(map(_unit, spellings(shape_of(cell.encode()[:64])).values()), None)


def parse_numbers(cells: Cells, settle: Callable[[Numbers, int, bool], DecimalMark]) -> Numbers:
    """Returns the cells as numbers, exactly as `float` would.

    `settle` is asked when a cell such as 1,234 can be read both ways.
    It gets what is known so far, that cell's index, and whether the column looks like whole numbers.
    """
    numbers = Numbers(np.full(len(cells), np.nan), np.ones(len(cells), bool))
    open_shapes, hundreds = [], False
    for shaped in by_shape(cells):
        ways = spellings(shaped.shape)
        numbers.bad[shaped.rows] = not ways and not is_missing(shaped.shape)
        if not ways:
            continue
        if unit := _unit(next(iter(ways.values()))):
            numbers.units.add(unit)
            numbers.rows_in.append((unit, shaped.rows))
        if len(ways) == 2 and ways["point"]["fraction"] != ways["comma"]["fraction"]:
            decimal: DecimalMark = "point" if ways["point"]["fraction"] else "comma"
            if not (shaped.digits(ways[decimal].span("whole"))[:, 0] == ord("0")).any():
                open_shapes.append(shaped)
                continue
            ways = {decimal: ways[decimal]}  # No thousands start with a zero.
        if len(ways) == 1:
            numbers.marks |= set(ways)
        match = next(iter(ways.values()))
        hundreds |= match["whole"] == "000" and not match["fraction"]
        numbers.values[shaped.rows] = _values(shaped, match)
    if open_shapes:
        mark = settle(numbers, int(open_shapes[0].rows[0]), hundreds)
        for shaped in open_shapes:
            numbers.values[shaped.rows] = _values(shaped, spellings(shaped.shape)[mark])
    numbers.bad |= np.isinf(numbers.values)
    return numbers


def plain_numbers(cells: Cells) -> Floats:
    """Returns the cells as counts or codes, which have no marks between thousands."""
    return parse_numbers(cells, lambda _, index, __: "comma" if b"," in cells[index] else "point").values


def _values(shaped: Shaped, match: re.Match[str]) -> Floats:
    decimals = len(match["fraction"] or "")
    span = match.start("whole"), max(match.end("whole"), match.end("fraction"))
    sign = -1.0 if match["sign"] == "-" else 1.0
    if not match["exponent"] and shaped.shape.count("0", *span) <= _EXACT_DIGITS:
        return sign * shaped.integer(span) / 10.0**decimals  # Both are exact, so the quotient rounds right.
    digits = np.ascontiguousarray(shaped.digits(span))
    exponent = shaped.integer(match.span("exponent")) * (-1 if match["exponent_sign"] == "-" else 1)
    text = digits.view(f"S{digits.shape[1]}")[:, 0] + b"e" + (exponent - decimals).astype("S5")
    with np.errstate(over="ignore"):
        return sign * text.astype(float)
