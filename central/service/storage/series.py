"""Series in the database: a compressed row for each series and UTC day, so a slot adds no row."""

import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, select

from central.control.memory import Piece
from central.service.storage.database import upsert
from central.service.storage.tables import series_days
from shared.slots import SLOTS_PER_DAY

BASELINE = ("transformer_kw", "temperature_c", "irradiance_w_m2")
"""From before the control began, these outlast the retention: savings are measured against them."""

_FLOAT = np.dtype("<f4")
_MAX_NAMES_IN_QUERY = 500


def write_series(connection: Connection, site_id: int, pieces: Iterable[Piece], overwrite: bool) -> None:
    new: dict[tuple[int, str], NDArray[np.float32]] = defaultdict(_empty_day)
    for piece in pieces:
        values = np.atleast_1d(np.asarray(piece.values, _FLOAT))
        for start in range(-(piece.first_slot % SLOTS_PER_DAY), len(values), SLOTS_PER_DAY):
            part = values[max(start, 0) : start + SLOTS_PER_DAY]
            if (known := np.isfinite(part)).any():
                day = new[(piece.first_slot + start) // SLOTS_PER_DAY, piece.name]
                np.copyto(day[max(-start, 0) :][: len(part)], part, where=known)
    if not new:
        return
    days, names = [day for day, _ in new], {name for _, name in new}
    old = _read_days(connection, site_id, min(days), max(days), names)
    rows: list[dict[str, object]] = []
    for (number, name), day in new.items():
        if (before := old.get((number, name))) is not None:
            np.copyto(day, before, where=np.isnan(day) if overwrite else np.isfinite(before))
            if day.tobytes() == before.tobytes():
                continue
        rows.append({"site_id": site_id, "day": number, "name": name, "packed": zlib.compress(day.tobytes())})
    upsert(connection, series_days, rows)


def read_series(
    connection: Connection, site_id: int, start: int, stop: int, names: Collection[str]
) -> dict[str, NDArray[np.float32]]:
    """Each of `names`, with a value or NaN for every slot of the span."""
    first, last = start // SLOTS_PER_DAY, (stop - 1) // SLOTS_PER_DAY
    whole = {name: np.full((max(last - first + 1, 0), SLOTS_PER_DAY), np.nan, _FLOAT) for name in names}
    for (number, name), day in _read_days(connection, site_id, first, last, names).items():
        whole[name][number - first] = day
    return {name: days.ravel()[start % SLOTS_PER_DAY :][: stop - start] for name, days in whole.items()}


def _read_days(
    connection: Connection, site_id: int, first: int, last: int, names: Collection[str]
) -> dict[tuple[int, str], NDArray[np.float32]]:
    columns = series_days.c
    query = select(columns.day, columns.name, columns.packed)
    query = query.where(columns.site_id == site_id, columns.day.between(first, last))
    if len(wanted := set(names)) <= _MAX_NAMES_IN_QUERY:
        query = query.where(columns.name.in_(wanted))
    rows = connection.execute(query).all()
    return {
        (day, name): np.frombuffer(zlib.decompress(data), _FLOAT)
        for day, name, data in rows
        if name in wanted
    }


def _empty_day() -> NDArray[np.float32]:
    return np.full(SLOTS_PER_DAY, np.nan, _FLOAT)
