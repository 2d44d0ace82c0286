"""What weather services document about their files, and do not write into them."""

import re
from dataclasses import replace

import numpy as np

from central.files.cells.stamps import HOUR_S
from central.files.exports.channels import Channel
from central.files.series.series import Series
from central.files.spelling import fold, key_of

_LEGENDS = {
    r"tt_tu|tt_10|tre200[sh]0": "air temperature in °C",
    r"gs_10|fg_lberg": "global radiation in J/cm²",
    r"gre000[zh]0|g\([ih]\)|cglo": "global radiation in W/m²",
    r"g[bdr]\(i\)": "in W/m²",
    r"ssrd": "global radiation in J/m²",
}
# By the titles that their files have. Each of them gives UTC.
_SERVICES = {
    ("messdatum",): "DWD",
    ("tre200h0",): "MeteoSwiss",
    ("tre200s0",): "MeteoSwiss",
    ("hsun", "t2m"): "PVGIS",
    ("stn", "yyyymmdd"): "KNMI",
}
_YEAR_2000_S = 946_684_800


def with_legend(channel: Channel) -> Channel:
    """Returns the channel with its explanation.

    A line above the table, such as `T : temperature in 0.1 °C`, explains a column that has only a code.
    """
    column = channel.column
    code = re.compile(rf"[#\s]*{re.escape(column.name)}\s*(?:[:=]|\s\s)\s*(.+)")
    legends = [match[1] for row in channel.series.preamble if (match := code.match("  ".join(row)))]
    legends += [text for codes, text in _LEGENDS.items() if re.fullmatch(codes, fold(column.name))]
    return (
        replace(channel, column=replace(column, labels=(*column.labels, legends[0]))) if legends else channel
    )


def settle_times(series: Series) -> None:
    reading, stamps = series.body.reading, series.stamps
    titles = {key_of(column.name) for column in series.body.columns}
    service = next((name for own, name in _SERVICES.items() if titles.issuperset(own)), None)
    if service and np.isnan(stamps.offset_s).all() and not series.stated_zone():
        stamps.offset_s[:] = 0
        reading.assume(
            f"times are taken as UTC, as {service} gives them (if not: add the zone to their title)"
        )
        if service == "DWD" and stamps.wall_s.min() < _YEAR_2000_S:
            reading.assume("DWD's times before 2000 may be in UTC+1; its metadata tell")
    elif np.isnan(stamps.offset_s).any() and not series.stated_zone() and reading.timezone != "UTC":
        reading.assume("times are taken as local, but many weather services give UTC (if so: --timezone UTC)")
    if service == "PVGIS":
        stamps.wall_s -= stamps.wall_s % HOUR_S  # The minutes are those of the satellite's scan.
        if not any(cell.startswith("0 ") for cell in series.detail("slope")):
            reading.assume("PVGIS gives the sun on the plane that was asked for; its slope should be 0")
    _join_typical_year(series)


def _join_typical_year(series: Series) -> None:
    """Moves the months into one year. A typical year takes each of its months from another year."""
    months = series.stamps.wall_s.astype("datetime64[s]").astype("datetime64[M]")
    numbers = months.astype(np.int64)
    if (np.diff(numbers % 12) >= 0).all() and len(set(numbers % 12)) == 12 and np.ptp(numbers) > 11:
        year = int(numbers.max()) // 12
        year -= year % 4 == 2  # Years count from 1970, and a typical one has no leap day.
        moved = (year * 12 + numbers % 12).astype("datetime64[M]")
        series.stamps.wall_s += (moved.astype("datetime64[s]") - months).astype(np.int64)
        series.body.reading.assume(
            f"this typical year has months of several years; all are put in {1970 + year}"
        )
