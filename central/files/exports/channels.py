"""An export's channels: its columns of numbers, split by any column that says what each row measures."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from unicodedata import normalize

import numpy as np
import pandas as pd

from central.files.cells.columns import Column, Kind, kind_of
from central.files.cells.numbers import unit_beside
from central.files.cells.shapes import factorize
from central.files.cells.stamps import Integers
from central.files.cells.units import Unit, unit_in, unit_named
from central.files.exports import vocabulary as words
from central.files.series.series import Series
from central.files.series.time_words import says
from central.files.spelling import key_of, listing, quoted, suggestion
from central.model.errors import InputError
from central.model.series import Floats

_MAX_CATEGORIES = 200
_MAX_CATEGORY_WORDS = 6
Categories = dict[Column, tuple[Integers, list[str]]]
"""By column: each entry's code, and each code's text."""


@dataclass(frozen=True, eq=False)
class Channel:
    series: Series
    column: Column
    keys: tuple[str, ...] = ()
    """The cells that tell its rows from other channels' rows."""
    pick: Integers | None = None
    constants: tuple[str, ...] = ()
    """Short texts that every row repeats, such as a unit."""
    is_opposite: bool = False
    """Its title names no direction by itself, but does beside a channel that is drawn."""

    @property
    def name(self) -> str:
        return " / ".join((self.column.name, *self.keys))

    @property
    def titles(self) -> tuple[str, ...]:
        return (*self.keys, *self.column.labels)

    @cached_property
    def values(self) -> Floats:
        values = self.series.numbers(self.column).values
        return values if self.pick is None else values[self.pick]

    @cached_property
    def own_unit(self) -> Unit | None:
        """From its cells or its titles. A row of units goes before a name."""
        in_cells = self.series.numbers(self.column).units if any(map(unit_beside, self.column.sample)) else ()
        found = [*map(unit_named, self.column.labels[1:]), *map(unit_in, self.column.labels)]
        return next(filter(None, [*in_cells, *found]), None)

    @cached_property
    def unit(self) -> Unit | None:
        beside = [text for text in (*self.keys, *self.constants) if len(text) > 1 or text == "W"]
        within = [*self.keys, *(text for text in self.constants if re.search(r"[(\[]|_[kKM]?[wW]h?$", text))]
        return self.own_unit or next(filter(None, [*map(unit_named, beside), *map(unit_in, within)]), None)

    @cached_property
    def flow(self) -> words.Flow | None:
        """A column of directions goes before a title such as Usage."""
        if self.is_opposite:
            return words.Flow.FED_IN
        stated = [words.flow_of(text) for text in self.constants if len(text.split()) <= 3 or unit_in(text)]
        metered = [flow for flow in stated if flow in (words.Flow.FED_IN, words.Flow.DRAWN)]
        titled = list(filter(None, map(words.flow_of, self.column.labels)))
        if titled[:1] in ([words.Flow.FED_IN], [words.Flow.DRAWN]):
            metered = []
        return next(filter(None, [*map(words.flow_of, self.keys), *metered, *titled, *stated]), None)


def find_channels(series: Series) -> list[Channel]:
    channels = [each for channel in _split(series) for each in _by_table(channel)]
    flows = {channel.flow for channel in channels}
    if words.Flow.FED_IN in flows or not flows & {words.Flow.DRAWN, words.Flow.USED}:
        return channels
    return [
        replace(c, is_opposite=True) if not c.flow and says(words.OPPOSITE, *c.titles) else c
        for c in channels
    ]


def _split(series: Series) -> list[Channel]:
    found = categories(series, _MAX_CATEGORIES)
    fixed = {
        c: text for c, (_, texts) in found.items() if _describes(c, texts) and (text := _constant(texts))
    }
    keys = _keys(series, {column: own for column, own in found.items() if len(own[1]) > 1})
    # A column of units belongs to the values on its left.
    columns = {
        column: tuple(fixed[c] for c in sorted(fixed, key=lambda c: c.index != column.index + 1))
        for column in series.value_columns
        if column not in keys and not (column in fixed and key_of(column.name) == "station")
    }
    if not keys:
        return [Channel(series, column, constants=constants) for column, constants in columns.items()]
    group = combined([found[column][0] for column in keys])
    if group.max() >= _MAX_CATEGORIES:
        raise InputError(f"{series.name}: it mixes over {_MAX_CATEGORIES} series; export one meter at a time")
    channels = []
    for number in range(group.max() + 1):
        pick = np.flatnonzero(group == number)
        named = tuple(filter(None, (found[column][1][found[column][0][pick[0]]] for column in keys)))
        channels += [Channel(series, column, named, pick, constants) for column, constants in columns.items()]
    return channels


def _constant(texts: list[str]) -> str | None:
    """Returns what every row says.

    A unit counts even if its spelling varies, or rows with no value lack it.
    """
    filled = [text for text in texts if kind_of(text) is not Kind.EMPTY]
    meanings = {_meaning(text) for text in filled}
    return texts[0] if len(texts) == 1 else filled[0] if len(meanings) == 1 and meanings.pop()[1] else None


def _by_table(channel: Channel) -> list[Channel]:
    """Returns a channel for each table.

    Tables under each other are channels of their own if their titles differ, or their signs do.
    """
    series, column = channel.series, channel.column
    if len(series.tables) < 2 or channel.pick is not None:
        return [channel]
    table = np.searchsorted([each.first_row for each in series.tables], series.body.rows, "right") - 1
    titles = [(*each.header[column.index : column.index + 1], *each.title) for each in series.tables]
    if len({key_of(" ".join(title)) for title in titles}) == 1:
        # Which table of its period each is, be that a day or the whole export.
        firsts = pd.Series(series.stamps.wall_s).groupby(table).min()
        rank = firsts.groupby(firsts).cumcount().reindex(range(len(titles)), fill_value=0).to_numpy()
        spans = pd.Series(channel.values).groupby(rank[table]).agg(["min", "max"]).to_numpy()
        ways = ["import" if low >= 0 else "export" if high <= 0 else "net" for low, high in spans]
        if not {"import", "export"} <= set(ways):
            return [channel]
        series.body.reading.assume("of two tables for the same times, the negative one is taken as fed in")
        titles = [(column.name, ways[each]) for each in rank]
    codes, distinct = pd.factorize(pd.Series(titles))
    return [
        replace(
            channel,
            column=replace(column, name="".join(own[:1]), labels=own[:1]),
            keys=(f"table {code + 1}", *own[1:]),
            pick=np.flatnonzero(codes[table] == code),
        )
        for code, own in enumerate(distinct)
        if code in codes[table]
    ]


def categories(series: Series, most: int) -> Categories:
    """Returns the columns of text or of identifiers that have at most `most` distinct cells."""
    body, found = series.body, {}
    for column in series.columns[:100]:
        titled = says(words.LABEL, column.name) or says(words.STATION, column.name)
        is_label = column.kind is Kind.NUMBER and titled and not unit_in(column.name)
        if column.kind is Kind.TEXT or (is_label and all(c.strip('="').isdigit() for c in column.sample)):
            codes, cells = factorize(body.sheet.cells(column.index, body.rows))
            if len(cells) <= most:
                tidy = (normalize("NFC", " ".join(cell.decode(errors="ignore").split())) for cell in cells)
                same, texts = pd.factorize(np.array(list(tidy), object))
                found[column] = same[codes], list(texts)
    return found


def _describes(column: Column, texts: list[str]) -> bool:
    is_remark = says(words.REMARK, column.name) and not says(words.SENSOR, column.name)
    return not is_remark and all(len(text.split()) <= _MAX_CATEGORY_WORDS for text in texts)


def _meaning(text: str) -> tuple[object, ...]:
    flow = words.flow_of(text)
    unit = unit_named(text) or unit_in(text.partition("(")[2]) if len(text) > 1 or text == "W" else None
    return flow.sign if flow else 1, unit, words.is_not_a_load(text), says(words.GAS, text)


def meaning_keys(found: Categories) -> list[Column]:
    """Returns the columns whose cells differ in meaning, such as a direction or a unit."""
    return [
        column
        for column, (_, texts) in found.items()
        if _describes(column, texts)
        and len({_meaning(text) for text in texts if kind_of(text) is not Kind.EMPTY}) > 1
    ]


def _keys(series: Series, varied: Categories) -> list[Column]:
    """Returns the columns whose cells differ in meaning, and then those that tell rows of the same time
    apart.
    """
    keys = meaning_keys(varied)
    if not varied:
        return keys
    moments = np.unique(series.stamps.wall_s, return_inverse=True)[1]
    if moments.max() > 0.95 * len(moments):
        return keys

    def distinct(columns: list[Column]) -> int:
        return int(combined([moments, *(varied[column][0] for column in columns)]).max()) + 1

    while rest := [column for column in varied if column not in keys]:
        best = max(
            rest, key=lambda column: (distinct([*keys, column]), _describes(column, varied[column][1]))
        )
        if distinct([*keys, best]) < 1.1 * distinct(keys):
            break
        keys.append(best)
    return keys


def combined(codes: Sequence[Integers]) -> Integers:
    """Returns one code for each combination, numbered in order of appearance."""
    group = np.zeros(len(codes[0]), np.int64)
    for own in codes:
        group = pd.factorize(group * (int(own.max()) + 1) + own)[0]
    return group


def named_channels(channels: list[Channel], wanted: str, source: str) -> list[Channel]:
    """Returns the channels that are named by full name, by a title or a key, by the column's number, or by a
    part of just one name.
    """
    key = key_of(wanted)
    for found in (
        [c for c in channels if c.name == wanted],
        [c for c in channels if key_of(c.name) == key],
        [c for c in channels if key in map(key_of, c.titles)],
        [c for c in channels if wanted == str(c.column.index + 1)],
        [c for c in channels if key and key in key_of(c.name)],
    ):
        if len({channel.column for channel in found}) > 1:
            choices = listing(f"{c.column.index + 1}: {c.name}" for c in found)
            raise InputError(
                f"{source}: --column {quoted(wanted)} fits several; give one's number: {choices}"
            )
        if found:
            return found
    hint = suggestion(wanted, dict.fromkeys(channel.name for channel in channels))
    raise InputError(f"{source}: no column of numbers is named {quoted(wanted)}; {hint}")
