"""Splitting an export of many transformers, so that each part reads like an export of one."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from central.files.cells.columns import Column, Kind
from central.files.cells.units import unit_named
from central.files.exports import vocabulary as words
from central.files.exports.channels import Categories, categories, combined, meaning_keys
from central.files.series.series import Series
from central.files.series.time_words import says

MAX_TRANSFORMERS = 5000
_TOKEN = re.compile(r"([(\[][^)\]]*[)\]]|[^\s_/(\[]+)")


def split_by_rows(series: Series, any_title: bool = False) -> dict[str, Series]:
    """Returns a series for each transformer, by the columns that name each row's transformer.

    Their titles must say so, unless `any_title`.
    """
    if not any_title and not any(says(words.STATION, column.name) for column in series.columns):
        return {}
    found = categories(series, MAX_TRANSFORMERS)
    titled = [c for c in found if says(words.STATION, c.name) and not _describes_values(c.name)]
    others = [c for c, (_, texts) in found.items() if any_title and not all(map(_describes_values, texts))]
    naming = _naming_columns(series, found, titled) or _naming_columns(series, found, others)
    if not (naming := naming or [c for c in titled if any_title and c.kind is Kind.TEXT][:1]):
        return {}
    group = combined([found[column][0] for column in naming])
    parts = {}
    for pick in np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]):
        name = " ".join(found[column][1][found[column][0][pick[0]]] for column in naming).strip()
        parts[name] = series.part(pick, [column for column in series.columns if column not in naming])
    return parts


def _naming_columns(series: Series, found: Categories, candidates: list[Column]) -> list[Column]:
    """Returns the columns that tell rows of the same time and the same quantity apart."""
    quantities = meaning_keys({c: found[c] for c in found if c not in candidates}) if candidates else []
    group = combined([series.stamps.wall_s.astype(np.int64), *(found[column][0] for column in quantities)])
    naming: list[Column] = []
    while rest := [column for column in candidates if column not in naming]:
        finer = {column: combined([group, found[column][0]]) for column in rest}
        best = max(rest, key=lambda column: finer[column].max())
        if finer[best].max() <= group.max() * (1 if naming else 1.1):
            break
        group, naming = finer[best], [*naming, best]
    return sorted(naming, key=lambda column: column.index)


def split_by_columns(series: Series) -> dict[str, Series]:
    """Returns a series for each transformer.

    A title such as `TS 1 import (kW)` holds a name, and words for what is measured.
    """
    labels = _unmerged(series.value_columns)
    tokens = {column: _TOKEN.findall(" ".join(own)) for column, own in labels.items()}
    stems = {c: tuple(token for token in own if not _describes_values(token)) for c, own in tokens.items()}
    beside = defaultdict(set)
    for column, own in tokens.items():
        for token in filter(_describes_values, own):
            beside[token].add(stems[column])
    # The Solar of "Solar Park" is part of a name, since it stands beside few of the others.
    half = len(set(stems.values()) - {()}) / 2
    measures = {t for t, near in beside.items() if len(near) > half or (len(t) > 1 and unit_named(t))}
    groups: dict[str, list[Column]] = defaultdict(list)
    for column, own in tokens.items():
        names = ("".join(p for p in _TOKEN.split(label) if p not in measures) for label in labels[column])
        name = next(filter(None, (" ".join(text.split()).strip(" _/-:,") for text in names)), "")
        title = " ".join(token for token in own if token in measures) or "value"
        groups[name].append(replace(column, name=title, labels=(title,)))
    texts = [column for column in series.columns if column not in tokens]
    return {name: series.part(slice(None), [*columns, *texts]) for name, columns in groups.items()}


def _unmerged(columns: list[Column]) -> dict[Column, tuple[str, ...]]:
    """Returns each column's full title.

    A merged cell of a header stands above the first of its columns only.
    """
    counts = Counter(label for column in columns for label in column.labels)
    labels, first = {}, columns[0].labels if columns else ()
    for column in columns:
        first = column.labels if len(column.labels) >= len(first) else first
        lacking = len(column.labels) < len(first) and all(counts[label] > 1 for label in column.labels)
        labels[column] = (*(label for label in first if lacking and counts[label] == 1), *column.labels)
    return labels


def _describes_values(text: str) -> bool:
    kinds = (words.POWER, words.ENERGY, words.VALUE, words.SYMBOL, words.OPPOSITE)
    is_phase_or_tariff = words.is_part(text) and not re.fullmatch(r"[Tt]\d|[ABC]", text)
    return bool(
        unit_named(text)
        or words.flow_of(text)
        or words.is_not_a_load(text)
        or is_phase_or_tariff
        or any(says(kind, text) for kind in kinds)
    )
