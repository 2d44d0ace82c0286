"""A series as a sheet holds it: a stamp for each entry, and columns whose meaning is still open."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from central.files.cells.columns import Body, Column, Kind
from central.files.cells.numbers import Numbers
from central.files.cells.stamps import DAY_S, HOUR_S, Integers, Stamps
from central.files.reading import Anchor
from central.files.series import time_words as words
from central.files.spelling import key_of
from central.model.errors import InputError
from central.model.series import Floats
from central.model.time import zone_name
from central.model.words import fold

_FIXED = re.compile(r"(?:utc|gmt)? ?(?P<sign>[-+]) ?(?P<hours>\d{1,2})(?::?(?P<minutes>[0-5]\d))?", re.I)


class NoZoneError(InputError):
    """Times that say no zone, where the caller gave none."""

    time_title = ""


class Table(NamedTuple):
    """One of several under each other."""

    first_row: int
    header: list[str]
    title: tuple[str, ...]


@dataclass(eq=False)
class Series:
    body: Body
    """A row for each entry. A row that holds a whole day is there once for each of its values."""
    stamps: Stamps
    time_labels: tuple[str, ...]
    columns: list[Column]
    """All but those of time."""
    preamble: list[list[str]]
    numbers: Callable[[Column], Numbers]
    anchor: Anchor | None = None
    """Whether a stamp starts or ends its interval, where the layout settles it."""
    tables: tuple[Table, ...] = ()

    @property
    def name(self) -> str:
        return self.body.sheet.name

    @cached_property
    def value_columns(self) -> list[Column]:
        return [c for c in self.columns if c.kind is Kind.NUMBER or (c.kind is Kind.EMPTY and c.labels)]

    def part(self, pick: Integers | slice, columns: list[Column]) -> "Series":
        """Returns some of its entries and columns, with an account of their own.

        Cells are parsed once for all.
        """
        reading = replace(self.body.reading, facts={}, assumptions=[])
        whole = {column.index: column for column in self.columns}

        def numbers(column: Column) -> Numbers:
            parsed = self.numbers(whole[column.index])
            reading.adopt(self.body.reading)
            return Numbers(parsed.values[pick], parsed.bad[pick], parsed.units)

        body = replace(self.body, rows=self.body.rows[pick], reading=reading)
        return replace(self, body=body, stamps=self.stamps[pick], columns=columns, numbers=numbers)

    def zone(self) -> tzinfo:
        """Returns the zone for stamps that carry no offset.

        What the file says goes before what the user says.
        """
        reading = self.body.reading
        if zone := self.stated_zone():
            reading.found("Time", f"in {zone}, as the file says")
            return zone
        if reading.timezone is None:
            error = NoZoneError(
                f"{self.name}: its times do not say their time zone; "
                "give it with --timezone, such as --timezone Europe/Zurich or --timezone UTC"
            )
            error.time_title = "".join(self.time_labels[:1])
            raise error
        if [key_of(label) for label in self.time_labels] == ["time"] and reading.timezone != "UTC":
            reading.assume(f"times with no offset are taken as local in {reading.timezone}, and not as UTC")
        reading.found("Time", f"local in {reading.timezone}")
        return zone_of(reading.timezone)

    def detail(self, *keys: str) -> list[str]:
        """Returns the cells beside or under a key above the header, or those of a column of that name."""
        found = []
        for row, below in zip(self.preamble, [*self.preamble[1:], []], strict=False):
            for index, cell in enumerate(row):
                key, _, rest = cell.partition(":")
                if key_of(key) in keys:
                    found += [rest.strip(), *row[index + 1 : index + 2], *below[index : index + 1]]
        found += [c.sample[0] for c in self.columns if key_of(c.name) in keys and len(set(c.sample)) == 1]
        return [cell for cell in found if cell]

    def stated_zone(self) -> tzinfo | None:
        if zone := stated_zone(self.time_labels):
            return zone
        for cell in self.detail("utcoffsetseconds"):
            if re.fullmatch(r"-?[0-4]?\d{1,4}", cell):
                return timezone(timedelta(seconds=int(cell)))
        for cell in self.detail("timezone", "tz", "zeitzone", "tijdzone", "fuseauhoraire"):
            if re.fullmatch(r"(?i)[a-z]+/[\w/+-]+|(utc|gmt)( ?[-+][\d:]+)?", cell):
                try:
                    return zone_of(cell)
                except InputError:
                    continue
        return None


def stated_zone(labels: tuple[str, ...]) -> tzinfo | None:
    """Returns the zone that a title names, as in `Time (UTC)`, `timestamp_utc` or `Time (GMT+1)`."""
    for label in labels:
        text = fold(label.replace("_", " ").replace("UTC", " UTC"))
        if (match := words.UTC_OFFSET.search(text)) and not re.search("bst|local|lokal", text):
            return zone_of(match["offset"]) if match["offset"] else UTC
    return None


def zone_of(name: str) -> tzinfo:
    """Returns an IANA zone, or a fixed offset such as UTC+1."""
    if not (match := _FIXED.fullmatch(name.strip())):
        return ZoneInfo(zone_name(name))
    offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
    if offset > timedelta(hours=14):
        raise InputError(f"no time zone is as far from UTC as {name!r}")
    return timezone(-offset if match["sign"] == "-" else offset)


def utc_choices(wall_s: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """Returns the earlier and the later moment at which the clock showed each time. NaN if it never did."""
    # Clocks change on the quarter-hour, so each is looked up once.
    codes, quarters = pd.factorize(wall_s // 900)
    index = pd.DatetimeIndex((quarters * 900).astype(np.int64).astype("datetime64[s]"))
    offsets = []
    for summer in (True, False):
        moments = index.tz_localize(zone, ambiguous=np.full(len(index), summer), nonexistent="NaT")
        offsets.append(np.asarray((index - moments.tz_convert(None)).total_seconds()))
    return wall_s - np.maximum(*offsets)[codes], wall_s - np.minimum(*offsets)[codes]


def to_utc(wall_s: Floats, zone: tzinfo) -> Floats:
    """Returns the times in UTC. The rows' order tells the two passes through autumn's repeated hour apart."""
    utc_s, later_s = utc_choices(wall_s, zone)
    twice = np.flatnonzero(later_s > utc_s)
    for rows in (
        np.split(twice, np.flatnonzero(np.abs(np.diff(wall_s[twice])) > DAY_S) + 1) if twice.size else ()
    ):
        second = _second_pass(wall_s[rows])
        if rows[0] == 0 and not second.any() and rows[-1] + 1 < len(wall_s):
            second[:] = True  # The file starts in it, and runs on.
        utc_s[rows[second]] = later_s[rows[second]]
    return utc_s


def _second_pass(wall_s: Floats) -> NDArray[np.bool_]:
    """Marks the second pass: after the clock has gone back, or, where rows are sorted by it, the second of
    two equal times.
    """
    step = np.diff(wall_s, prepend=wall_s[0] - HOUR_S)
    return np.logical_or.accumulate(step < 0) if (step < 0).any() else step == 0


def wall_text(wall_s: float) -> str:
    return str(np.datetime64(int(wall_s), "s")).replace("T", " ").removesuffix(":00")
