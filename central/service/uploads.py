"""From a file, uploaded or in the site's folder, to named series."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from central.control.intake import WEATHER, Columns, WeatherKind
from central.files.exports.importer import import_file
from central.files.reading import ImportOptions
from central.files.sheets.opening import MAX_TABLE_BYTES
from central.files.source import MEGABYTE, Source
from central.files.spelling import match_names, quoted, suggestion
from central.files.tables import read_table
from central.model.errors import InputError
from central.model.series import Floats
from central.model.site import Site

MAX_UPLOAD_BYTES = 64 * MEGABYTE
"""Unpacked. A year of 200 house meters is about 40 MB."""


def transformer_columns(site: Site, source: Source, name: str) -> Columns:
    return _imported(site, source, name, "meter", {"power_kw": "transformer_kw"})


def meter_columns(site: Site, source: Source, name: str, house: str | None = None) -> Columns:
    if house is not None:
        return _imported(site, source, name, "meter", {"power_kw": f"house_kw/{site.house(house)}"})
    frame = read_table(source, site.timezone, name, max_bytes=_max_bytes(source))
    if not (titles := match_names(site.houses, frame.columns)):
        hint = suggestion(frame.columns[0], site.houses)
        raise InputError(f"{name}: no column is named after a house of {site.name}; {hint}")
    others = sorted(set(frame.columns) - set(titles.values()))
    remarks = (
        (f"left out {len(others)} column(s) that name no house, such as {quoted(others[0])}",)
        if others
        else ()
    )
    return Columns({f"house_kw/{house}": _known(frame[title]) for house, title in titles.items()}, remarks)


def weather_columns(site: Site, source: Source, name: str, kind: WeatherKind) -> Columns:
    prefix = "forecast_" if kind == "forecast" else ""
    return _imported(site, source, name, "weather", {key: prefix + key for key in WEATHER})


def _imported(
    site: Site, source: Source, name: str, kind: Literal["meter", "weather"], stored_as: Mapping[str, str]
) -> Columns:
    found = import_file(source, ImportOptions(site.timezone, kind), name, _max_bytes(source))
    return Columns(
        {stored: _known(found.table[key]) for key, stored in stored_as.items()}, tuple(found.assumptions)
    )


def _max_bytes(source: Source) -> int:
    return MAX_UPLOAD_BYTES if isinstance(source, bytes) else MAX_TABLE_BYTES


def _known(values: "pd.Series[float]") -> tuple[NDArray[np.int64], Floats]:
    """Returns the slots and values that are known. An empty cell is a gap, and no fault."""
    values = values.dropna()
    return values.index.to_numpy(np.int64), np.asarray(values, np.float64)
