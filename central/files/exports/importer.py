"""Any meter export or weather file, as a table by slot, with an account of how it was read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from central.files.exports import vocabulary as words
from central.files.exports.channels import Channel, find_channels, named_channels
from central.files.exports.choice import load_candidates
from central.files.exports.meter import meter_power
from central.files.exports.stations import split_by_columns, split_by_rows
from central.files.exports.weather import WEATHER_COLUMNS, air_candidates, weather_table
from central.files.exports.weather_services import with_legend
from central.files.reading import ImportOptions
from central.files.series.finding import find_series
from central.files.series.series import Series
from central.files.series.time_words import says
from central.files.sheets.opening import MAX_TABLE_BYTES
from central.files.source import Source, name_of
from central.files.spelling import listing, match_names
from central.files.tables import table_of, title_of, warn_of_assumptions
from central.model.errors import InputError
from central.model.time import stamp

_DECIMALS = 6
_TOPICS = ("File", "Time", "Values", "Energy", "Slots")


@dataclass(frozen=True, eq=False)
class Imported:
    table: pd.DataFrame
    """By consecutive slots: `power_kw`, or `temperature_c` and `irradiance_w_m2`. NaN in gaps."""
    step_s: float
    """Between the file's own readings."""
    facts: dict[str, list[str]]
    assumptions: list[str]

    def account(self) -> list[str]:
        """Returns what was understood, in a few lines."""
        lines = [(topic, "; ".join(self.facts[topic])) for topic in _TOPICS if topic in self.facts]
        return [
            f"{topic + ':':<10}{text}" for topic, text in (*lines, *(("Note", a) for a in self.assumptions))
        ]


def import_file(
    source: Source, options: ImportOptions, name: str | None = None, max_bytes: int = MAX_TABLE_BYTES
) -> Imported:
    series = find_series(source, name_of(source, name), options.reading(), max_bytes)
    series, options = _one_station(series, options)
    return import_series(series, find_channels(series), options)


def _one_station(series: Series, options: ImportOptions) -> tuple[Series, ImportOptions]:
    stations = split_by_rows(series) or ({} if options.kind == "weather" else _stations_in_columns(series))
    if len(picked := match_names(options.columns, stations)) == 1:
        [(wanted, name)] = picked.items()
        return stations[name], replace(options, columns=tuple(c for c in options.columns if c != wanted))
    if stations and not options.columns:
        raise InputError(
            f"{series.name}: it holds {len(stations)} transformers or stations: {listing(stations, 4)}; "
            "pick one with --column NAME"
        )
    return series, options


def _stations_in_columns(series: Series) -> dict[str, Series]:
    """Returns a series for each transformer, only where the titles say so, and no total
    stands beside them.
    """
    parts = {name: part for name, part in split_by_columns(series).items() if says(words.STATION, name)}
    loads = load_candidates(find_channels(series)) if len(parts) > 1 else []
    places = set() if any(says(words.WHOLE, c.name) for c in loads) else {c.column.index for c in loads}
    parts = {name: part for name, part in parts.items() if any(c.index in places for c in part.columns)}
    return parts if len(parts) > 1 else {}


def import_series(series: Series, channels: list[Channel], options: ImportOptions) -> Imported:
    reading = series.body.reading
    described = [with_legend(channel) for channel in channels]
    if options.kind == "weather" or (options.kind is None and _is_weather(series, described, options)):
        table, step_s = weather_table(series, described, options)
    else:
        power_kw, step_s = meter_power(series, channels, options)
        table = power_kw.to_frame("power_kw")
    reading.found("Slots", f"{len(table)} from {stamp(table.index[0])} to {stamp(table.index[-1] + 1)}")
    gaps = {name: missing for name in table if (missing := table[name].isna()).any() and not missing.all()}
    for title, missing in gaps.items():
        count, first = int((missing & ~missing.shift(fill_value=False)).sum()), stamp(table.index[missing][0])
        reading.found("Slots", f"{title} is missing in {missing.sum()}, in {count} gap(s), first at {first}")
    if not gaps:
        reading.found("Slots", "no gaps")
    return Imported(table.round(_DECIMALS) + 0.0, step_s, reading.facts, reading.assumptions)


def _is_weather(series: Series, channels: list[Channel], options: ImportOptions) -> bool:
    if options.columns:
        channels = named_channels(channels, options.columns[0], series.name)
    if not air_candidates(channels):
        return False
    return not any(
        channel.unit or (not says(words.SUN, channel.name) and _names_a_load(channel))
        for channel in load_candidates(channels)
    )


def _names_a_load(channel: Channel) -> bool:
    if channel.flow is words.Flow.PRODUCED or says(words.SUN_BEFORE_STAMP, channel.name):
        return False
    return bool(channel.flow) or says(words.ENERGY, channel.column.name)


def read_measurements(
    source: Source,
    wanted: Sequence[str],
    timezone: str | None = None,
    name: str | None = None,
    max_bytes: int = MAX_TABLE_BYTES,
) -> pd.DataFrame:
    """Returns a file's readings by slot.

    `wanted` is any of `power_kw`, `temperature_c` and `irradiance_w_m2`.
    They come from the columns of those names, exactly; or else as `import_file` finds them in any export.
    What had to be assumed is logged.
    """
    options = ImportOptions(timezone, None if "power_kw" in wanted else "weather")
    series = find_series(source, name_of(source, name), options.reading(), max_bytes)
    named = {c.name: c for c in series.value_columns}
    own = {key: named[title] for key, title in match_names(wanted, named).items()}
    own = {key: column for key, column in own.items() if title_of(series, column) == column.name}
    twins = [column for column in series.value_columns if column.name in {c.name for c in own.values()}]
    tables = [table_of(series, twins).rename(columns={c.name: key for key, c in own.items()})] if own else []
    if len(own) < len(wanted):
        channels = find_channels(_one_station(series, options)[0])
        if "power_kw" in wanted and "power_kw" not in own:
            tables.append(meter_power(series, channels, options)[0].to_frame("power_kw"))
        if lacking := [key for key in WEATHER_COLUMNS if key in wanted and key not in own]:
            tables.append(weather_table(series, list(map(with_legend, channels)), options)[0][lacking])
    warn_of_assumptions(series)
    table = pd.concat(tables, axis=1)[list(wanted)]
    return table.reindex(pd.RangeIndex(table.index.min(), table.index.max() + 1))
