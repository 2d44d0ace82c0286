"""The series inside a JSON document: a list of objects, a list of rows, or an object of parallel lists."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from central.files.sheets.sheet import MAX_CELLS, MAX_COLUMNS, Sheet, number_text, sheet_of
from central.files.spelling import key_of
from central.model.errors import InputError

_MAX_DEPTH = 6
_MAX_SERIES = 20
_MAX_FACTS = 50
Found = tuple[str, list[str], list[Any]]


def json_sheets(document: Any, name: str) -> list[Sheet]:
    """Returns a sheet for each series.

    The plain values around a series, such as its offset from UTC, become rows above its header.
    """
    sheets = []
    longest = sorted(_series(document, "", {}, 0, name), key=lambda found: -len(found[0][2]))
    for (path, header, rows), facts in longest[:_MAX_SERIES]:
        above = [*([key, _text(value)] for key, value in list(facts.items())[:_MAX_FACTS]), [], header]
        cells = chain(above, ([_text(value) for value in row] for row in rows))
        sheets.append(sheet_of(cells, name, f"JSON, under {path!r}" if path else "JSON", len(above)))
    return sheets


def _series(
    node: Any, path: str, around: dict[str, Any], depth: int, name: str
) -> Iterator[tuple[Found, dict[str, Any]]]:
    if depth > _MAX_DEPTH:
        return
    facts = {key: value for key, value in around.items() if not isinstance(value, dict | list)}
    if isinstance(node, dict):
        lists = {key: value for key, value in node.items() if _is_column(value)}
        if len(lists) > 1:
            if len(lengths := {len(values) for values in lists.values()}) > 1:
                raise InputError(
                    f"{name}: the lists under {path!r} differ in length, "
                    f"from {min(lengths)} to {max(lengths)}"
                )
            yield (path, _header(list(lists), path, around), list(zip(*lists.values(), strict=True))), facts
        # Only the first few keys describe a series. Copying them all would take quadratic time.
        context = dict(list((around | node).items())[:200])
        for key, value in node.items():
            if isinstance(value, dict | list) and key not in lists:
                yield from _series(value, key, context, depth + 1, name)
    elif isinstance(node, list) and node and all(isinstance(entry, dict) for entry in node):
        entries = [dict(_flattened(entry, "", 0)) for entry in node]
        keys = list(dict.fromkeys(key for entry in entries for key in entry))
        if len(keys) > MAX_COLUMNS or len(keys) * len(entries) > MAX_CELLS // 10:
            raise InputError(f"{name}: the list under {path!r} has too many values")
        yield (
            (path, _header(keys, path, around), [[entry.get(key) for key in keys] for entry in entries]),
            facts,
        )
        if len(node) == 1:
            yield from _series(node[0], path, around, depth + 1, name)
    elif isinstance(node, list) and node and all(_is_column(entry) for entry in node):
        yield (path, ["time", path or "value"], node), facts


def _is_column(value: Any) -> bool:
    return (
        isinstance(value, list) and bool(value) and not any(isinstance(item, dict | list) for item in value)
    )


def _flattened(entry: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    for key, value in entry.items():
        if isinstance(value, dict) and depth < _MAX_DEPTH:
            yield from _flattened(value, f"{prefix}{key}.", depth + 1)
        elif not isinstance(value, dict | list):
            yield prefix + key, value


def _header(keys: list[str], path: str, around: dict[str, Any]) -> list[str]:
    """Returns the titles, with the units that an object such as `hourly_units` gives."""
    tables = {key_of(key): value for key, value in around.items() if isinstance(value, dict)}
    units = {
        key_of(key): unit for key, unit in tables.get(key_of(path) + "units", tables.get("units", {})).items()
    }
    return [f"{key} [{unit}]" if (unit := units.get(key_of(key))) else key for key in keys]


def _text(value: Any) -> str:
    return number_text(value) if isinstance(value, float) else "" if value is None else str(value)
