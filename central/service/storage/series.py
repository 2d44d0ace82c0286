"""Series in the database: a compressed row for each UTC day, so a slot adds no row.

Series whose names begin alike up to a slash, such as every `house_kw/…`, share their row. A site then reads
and writes a dozen rows for a day, however many devices it has.
"""

import json
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, bindparam, func, select

from central.control.memory import Piece
from central.service.storage.database import upsert
from central.service.storage.tables import series_days
from shared.slots import SLOTS_PER_DAY

BASELINE = ("transformer_kw", "temperature_c", "irradiance_w_m2")
"""From before the control began, these outlast the retention: savings are measured against them."""

Singles = NDArray[np.float32]
_FLOAT = np.dtype("<f4")
_EMPTY_DAY = np.full(SLOTS_PER_DAY, np.nan, _FLOAT)
_QUICKEST = 1
_COLUMNS = series_days.c
_ROWS = select(_COLUMNS.day, _COLUMNS.name, _COLUMNS.packed).where(
    _COLUMNS.site_id == bindparam("site_id"),
    _COLUMNS.day.between(bindparam("first"), bindparam("last")),
    _COLUMNS.name.in_(bindparam("names", expanding=True)),
)


def write_series(connection: Connection, site_id: int, pieces: Iterable[Piece], overwrite: bool) -> None:
    new: dict[tuple[int, str], dict[str, Singles]] = defaultdict(lambda: defaultdict(_EMPTY_DAY.copy))
    for piece in pieces:
        if isinstance(piece.values, int):  # Most are one command.
            number, at = divmod(piece.first_slot, SLOTS_PER_DAY)
            new[number, _row_name(piece.name)][piece.name][at] = piece.values
            continue
        values = np.atleast_1d(np.asarray(piece.values, _FLOAT))
        for start in range(-(piece.first_slot % SLOTS_PER_DAY), len(values), SLOTS_PER_DAY):
            part = values[max(start, 0) : start + SLOTS_PER_DAY]
            if (known := np.isfinite(part)).any():
                day = new[(piece.first_slot + start) // SLOTS_PER_DAY, _row_name(piece.name)][piece.name]
                np.copyto(day[max(-start, 0) :][: len(part)], part, where=known)
    if not new:
        return
    numbers = [number for number, _ in new]
    found = _read_rows(connection, site_id, min(numbers), max(numbers), {row for _, row in new})
    old = {(number, row): (names, days) for number, row, names, days in found}
    rows: list[dict[str, object]] = []
    for (number, row), given in new.items():
        old_names, old_days = old.get((number, row), ((), np.empty((0, SLOTS_PER_DAY), _FLOAT)))
        names = list(dict.fromkeys((*old_names, *given)))
        days = np.array([given[name] for name in names])
        kept = days[: len(old_names)]
        np.copyto(kept, old_days, where=np.isnan(kept) if overwrite else np.isfinite(old_days))
        if days.tobytes() != old_days.tobytes():
            rows.append({"site_id": site_id, "day": number, "name": row, "packed": _pack(row, names, days)})
    upsert(connection, series_days, rows)


def read_series(
    connection: Connection, site_id: int, start: int, stop: int, names: Collection[str]
) -> dict[str, Singles]:
    """Returns each of `names`, with a value or NaN for every slot of the span."""
    first, last = start // SLOTS_PER_DAY, (stop - 1) // SLOTS_PER_DAY
    places, unwanted = {name: place for place, name in enumerate(names)}, len(names)
    whole = np.full((unwanted + 1, max(last - first + 1, 0), SLOTS_PER_DAY), np.nan, _FLOAT)
    places_of: dict[tuple[str, ...], NDArray[np.int64]] = {}
    for number, _, held, days in _read_rows(connection, site_id, first, last, set(map(_row_name, names))):
        if held not in places_of:
            places_of[held] = np.array([places.get(name, unwanted) for name in held])
        whole[places_of[held], number - first] = days
    return {name: whole[at].ravel()[start % SLOTS_PER_DAY :][: stop - start] for name, at in places.items()}


def series_contents(connection: Connection, site_id: int) -> tuple[list[str], range]:
    """Returns the names of a site's series, and the slots of the days that they cover."""
    query = select(_COLUMNS.name, func.min(_COLUMNS.day), func.max(_COLUMNS.day))
    spans = connection.execute(query.where(_COLUMNS.site_id == site_id).group_by(_COLUMNS.name)).all()
    first, last = min((span[1] for span in spans), default=0), max((span[2] for span in spans), default=-1)
    rows = _read_rows(connection, site_id, first, last, [span[0] for span in spans])
    names = sorted({name for _, _, held, _ in rows for name in held})
    return names, range(first * SLOTS_PER_DAY, (last + 1) * SLOTS_PER_DAY)


def _row_name(name: str) -> str:
    return name[: name.find("/") + 1] or name


def _pack(row: str, names: list[str], days: Singles) -> bytes:
    """Returns a row's bytes. A shared row begins with a line of JSON that names its series."""
    heading = json.dumps(names).encode() + b"\n" if row.endswith("/") else b""
    return zlib.compress(heading + days.tobytes(), _QUICKEST)


def _read_rows(
    connection: Connection, site_id: int, first: int, last: int, rows: Collection[str]
) -> Iterator[tuple[int, str, tuple[str, ...], Singles]]:
    """Yields each row's day and name, its series' names, and their values."""
    wanted = {"site_id": site_id, "first": first, "last": last, "names": list(rows)}
    for number, row, packed in connection.execute(_ROWS, wanted).all():
        data = zlib.decompress(packed)
        names: tuple[str, ...] = (row,)
        if row.endswith("/"):
            heading, _, data = data.partition(b"\n")
            names = _names(heading)
        yield number, row, names, np.frombuffer(data, _FLOAT).reshape(-1, SLOTS_PER_DAY)


@lru_cache(maxsize=64)
def _names(heading: bytes) -> tuple[str, ...]:
    return tuple(json.loads(heading))
