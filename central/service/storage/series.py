"""Series in the database: a compressed row for each series and UTC day, so a slot adds no row."""

import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sqlalchemy import Connection, select

from central.model.observations import Observations
from central.model.series import Series
from central.service.storage.database import upsert
from central.service.storage.tables import series_days
from shared.slots import SLOTS_PER_DAY

PLANNED = "planned_kw"
FORECAST = "forecast_kw"
CONTROLLED = "controlled"
"""1 where a plan was in force, 0 where the site kept to ripple."""

BASELINE = ("transformer_kw", "temperature_c", "irradiance_w_m2")
"""From before the control began, these outlast the retention: savings are measured against them."""

_FLOAT = np.dtype("<f4")
_MAX_NAMES_IN_QUERY = 500


@dataclass(frozen=True, eq=False)
class Piece:
    """Consecutive values of one series. A NaN erases nothing."""

    name: str
    first_slot: int
    values: ArrayLike


def series_by_name(seen: Observations) -> dict[str, Series]:
    """The stored names, which never change."""
    named = {
        "transformer_kw": seen.transformer_kw,
        "temperature_c": seen.temperature_c,
        "irradiance_w_m2": seen.irradiance_w_m2,
        "forecast_temperature_c": seen.forecast_temperature_c,
        "forecast_irradiance_w_m2": seen.forecast_irradiance_w_m2,
    }
    groups: Mapping[str, Mapping[str, Series]] = {
        "house_kw": seen.house_kw,
        "released": seen.released,
        "car_kw": seen.car_kw,
        "car_plugged": seen.car_plugged,
    }
    return named | {
        f"{group}/{id_}": series for group, all_ in groups.items() for id_, series in all_.items()
    }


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


def trimmed(first_slot: int, values: NDArray[np.floating]) -> tuple[int, NDArray[np.floating]]:
    """Without the NaN at either end."""
    known = np.flatnonzero(np.isfinite(values))
    if not known.size:
        return first_slot, values[:0]
    return first_slot + int(known[0]), values[known[0] : known[-1] + 1]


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
