"""A site's five tables over time. Their gaps are filled, because the plant needs a value in every slot."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from central.files.documents import Problems
from central.files.exports.importer import read_measurements
from central.files.exports.weather import AIR_RANGE_C, SUN_RANGE_W_M2, WEATHER_COLUMNS
from central.files.series.series import NoZoneError
from central.files.spelling import key_of, listing, quoted
from central.files.tables import column, read_table
from central.model.errors import InputError
from central.model.series import Floats, bridged, runs_of
from central.model.site import Site
from central.model.time import stamp
from hil.plant.files.findings import Findings
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR

TABLES = ("other_load", "house_load", "heat_demand", "weather", "weather_forecast")
_ENDINGS = (".csv", ".csv.gz", ".xlsx")
_WEATHER_RANGES = dict(zip(WEATHER_COLUMNS, (AIR_RANGE_C, SUN_RANGE_W_M2), strict=True))
_HEAT_RANGE_KWH = (0.0, 1e4)
_POWER_RANGE_KW = (-1e6, 1e6)
MAX_GAP_DAYS = 7
_BRIDGED_SLOTS = 2 * SLOTS_PER_HOUR


def table_columns(site: Site) -> dict[str, Sequence[str]]:
    heated = [device.id for device in site.relay_devices]
    return dict(
        zip(TABLES, (("power_kw",), site.houses, heated, WEATHER_COLUMNS, WEATHER_COLUMNS), strict=True)
    )


@dataclass(frozen=True, eq=False)
class _Table:
    path: Path
    frame: pd.DataFrame

    @property
    def slots(self) -> range:
        known = self.frame.index[self.frame.notna().any(axis=1)]
        return range(known[0], known[-1] + 1)


def table_files(folder: Path, stem: str) -> list[Path]:
    names = [stem + ending for ending in _ENDINGS]
    return sorted(path for path in folder.iterdir() if path.name.lower() in names)


def find_table(folder: Path, stem: str) -> Path:
    if len(found := table_files(folder, stem)) > 1:
        raise InputError(f"{folder}: it holds both {found[0].name} and {found[1].name}; remove one")
    if not found:
        raise InputError(f"{folder}: {stem}.csv is missing")
    return found[0]


def read_series(folder: Path, site: Site, findings: Findings) -> tuple[range, dict[str, Floats]]:
    """Returns the slots that every table covers, and each table's values in them, without gaps."""
    tables = {}
    for stem, names in table_columns(site).items():
        with findings.collecting():
            if names:
                tables[stem] = _read(find_table(folder, stem), stem, names, site, findings)
    slots = _common_slots(tables, findings) if tables else range(0)
    values = {stem: np.empty((len(slots), 0)) for stem in table_columns(site)}
    for stem, table in tables.items() if slots else ():
        with findings.collecting():
            values[stem] = _without_gaps(table, slots, findings)
    if slots and "other_load" in tables:
        other_kw = tables["other_load"].frame.loc[slots.start : slots.stop - 1].to_numpy(float)[:, 0]
        findings.filled_slots = long_gaps(other_kw, slots.start)
    return slots, values


def _frame(path: Path, stem: str, names: Sequence[str], timezone: str) -> pd.DataFrame:
    """Returns a table by slot.

    An export's bare times are local. Under our own title they may as well be UTC that lost its Z.
    """

    def read(zone: str | None) -> pd.DataFrame:
        if stem in ("house_load", "heat_demand"):
            return read_table(path, zone, amounts=stem == "heat_demand")
        return read_measurements(path, names, zone)

    try:
        return read(None)
    except NoZoneError as error:
        if key_of(error.time_title) != "time":
            return read(timezone)
    raise InputError(
        f"{path}: column 'time' does not say its time zone; write times as 2022-01-18T06:00:00Z, "
        "or title the column time_utc or time_local"
    )


def _read(path: Path, stem: str, names: Sequence[str], site: Site, findings: Findings) -> _Table:
    frame = _frame(path, stem, names, site.timezone)
    columns, own = {}, Findings()
    for name in names:
        with own.collecting():
            columns[name] = values = column(frame, name, path)
            low, high = (
                _HEAT_RANGE_KWH if stem == "heat_demand" else _WEATHER_RANGES.get(name, _POWER_RANGE_KW)
            )
            if values.isna().all():
                raise InputError(f"{path}: column {quoted(name)} has no values")
            if len(wrong := values[(values < low) | (values > high)]):
                own.errors.append(
                    f"{path}: column {quoted(name)} has {len(wrong)} value(s) outside {low:g} to {high:g}, "
                    f"first {wrong.iloc[0]:g} at {stamp(wrong.index[0])}"
                )
    if not (sound := {name: values for name, values in columns.items() if values.notna().any()}):
        raise Problems(own.errors)
    findings.errors += own.errors
    used = {values.name for values in columns.values()}
    unused = [name for name in frame.columns if name not in used and frame[name].any()]
    if stem == "house_load" and unused and findings.knows_every_device and not own.errors:
        findings.flaws.append(
            f"{path}: the load of {listing(unused)} is left out: the site has no such house"
        )
    return _Table(path, pd.DataFrame(sound))


def _common_slots(tables: dict[str, _Table], findings: Findings) -> range:
    spans = {table.path: table.slots for table in tables.values()}
    late, early = (
        max(spans, key=lambda path: spans[path].start),
        min(spans, key=lambda path: spans[path].stop),
    )
    if not (common := range(spans[late].start, spans[early].stop)):
        findings.errors.append(
            f"{early}: its data stops at {stamp(common.stop)}, "
            f"before {late.name} starts at {stamp(common.start)}"
        )
        return range(0)
    # Weather that reaches further than the loads is usual, and no flaw.
    loads = [spans[table.path] for stem, table in tables.items() if not stem.startswith("weather")] or [
        common
    ]
    start, stop = min(slots.start for slots in loads), max(slots.stop for slots in loads)
    for path, slots in spans.items():
        if slots.start > start:
            findings.flaws.append(
                f"{path}: its data starts late, at {stamp(slots.start)}; other tables start at {stamp(start)}"
            )
        if slots.stop < stop:
            findings.flaws.append(
                f"{path}: its data stops early, at {stamp(slots.stop)}; other tables go on to {stamp(stop)}"
            )
    return common


def _without_gaps(table: _Table, slots: range, findings: Findings) -> Floats:
    values = np.array(table.frame.loc[slots.start : slots.stop - 1], float, order="C")
    if not (missing := np.isnan(values)).any():
        return values
    gappy, too_long = np.flatnonzero(missing.any(axis=0)).tolist(), []
    for index in gappy:
        gap = max(runs_of(missing[:, index]), key=len)
        if len(gap) > MAX_GAP_DAYS * SLOTS_PER_DAY or len(gap) == len(slots):
            too_long.append(
                f"{table.path}: column {quoted(table.frame.columns[index])} has no values from "
                f"{stamp(slots.start + gap.start)} to {stamp(slots.start + gap.stop)}; "
                f"only gaps of up to {MAX_GAP_DAYS} days are filled"
            )
        values[:, index] = filled(values[:, index])
    if too_long:
        raise Problems(too_long)
    findings.flaws.append(
        f"{table.path}: {missing.sum()} value(s) are missing in {listing(table.frame.columns[gappy], 4)}, "
        f"first at {stamp(slots[missing.any(axis=1).argmax()])}; "
        "a study fills these gaps from their neighbours"
    )
    findings.filled.append(
        f"{missing.sum()} missing value(s) of {table.path.name}, filled from their neighbours"
    )
    return values


def is_long_gap(values: Floats) -> NDArray[np.bool_]:
    """Returns where too many values in a row are NaN for a straight line to stand in."""
    long = np.zeros(len(values), bool)
    for gap in runs_of(np.isnan(values)):
        long[gap.start : gap.stop] = len(gap) > _BRIDGED_SLOTS
    return long


def long_gaps(values: Floats, first_slot: int) -> tuple[range, ...]:
    """Returns the slots of each."""
    return tuple(range(first_slot + gap.start, first_slot + gap.stop) for gap in runs_of(is_long_gap(values)))


def filled(values: Floats) -> Floats:
    """Returns a straight line across a short gap.

    A longer one repeats the nearest day that has those hours.
    """
    if not np.isnan(values).any():
        return values
    result, long = bridged(values).copy(), is_long_gap(values)
    for time_of_day in range(SLOTS_PER_DAY):
        daily = slice(time_of_day, None, SLOTS_PER_DAY)
        known, wanted = np.flatnonzero(np.isfinite(values[daily])), np.flatnonzero(long[daily])
        if known.size and wanted.size:
            result[daily][wanted] = values[daily][
                known[np.searchsorted((known[1:] + known[:-1]) / 2, wanted)]
            ]
    return result
