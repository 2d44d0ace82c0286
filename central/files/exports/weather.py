"""A weather file as air temperature and global irradiance per slot."""

import numpy as np
import pandas as pd

from central.files.cells.stamps import HOUR_S
from central.files.cells.units import CELSIUS, J_M2, KELVIN, KWH_M2, W_M2, Quantity, Unit, unit_named
from central.files.exports import vocabulary as words
from central.files.exports.channels import Channel, named_channels
from central.files.exports.weather_services import settle_times
from central.files.reading import Anchor, ImportOptions
from central.files.series.series import Series
from central.files.series.time_words import Words, says
from central.files.series.timing import Timed, duration_text, put_in_order, slot_means
from central.files.spelling import key_of, listing, quoted
from central.model.errors import InputError
from central.model.series import Floats

WEATHER_COLUMNS = ("temperature_c", "irradiance_w_m2")
AIR_RANGE_C = (-70.0, 60.0)
SUN_RANGE_W_M2 = (-50.0, 2000.0)
_SUNNY = (Quantity.IRRADIANCE, Quantity.IRRADIATION)
_SUN_PARTS = ("gbi", "gdi", "gri")  # Beam, diffuse and reflected, as PVGIS gives them.
_MAX_STEP_S = 6 * HOUR_S
_CODES_FOR_MISSING = (-99, -99.9, -999, -999.9, -9999, 999.9, 9999, 9999.9, 32767)


def air_candidates(channels: list[Channel]) -> list[Channel]:
    return [
        channel
        for channel in channels
        if (
            channel.unit.quantity is Quantity.TEMPERATURE
            if channel.unit
            else says(words.TEMPERATURE, *channel.titles)
        )
        and not says(words.NOT_THE_AIR, *channel.titles)
        and not says(words.REMARK, channel.column.name)
    ]


def _sun_candidates(channels: list[Channel]) -> list[Channel]:
    return [
        channel
        for channel in channels
        if (channel.unit.quantity in _SUNNY if channel.unit else says(words.SUN, *channel.titles))
        and not says(words.NOT_GLOBAL, *channel.titles)
        and key_of(channel.name) not in _SUN_PARTS
    ]


def weather_table(
    series: Series, channels: list[Channel], options: ImportOptions
) -> tuple[pd.DataFrame, float]:
    """Returns the weather by slot, which keeps the file's means, and the seconds between its readings."""
    reading = series.body.reading
    named = [c for wanted in options.columns for c in named_channels(channels, wanted, series.name)]
    named_sun = [c for c in named if c in _sun_candidates(named) or (c.unit and c.unit.quantity in _SUNNY)]
    named_air = [channel for channel in named if channel not in named_sun]
    named_sun, named_air = named_sun or named_air[1:], named_air[:1]
    air = _best(named_air or air_candidates(channels), words.AIR)
    whole = _best(named_sun or _sun_candidates(channels), words.GLOBAL)
    sun = [whole] if whole else [channel for channel in channels if key_of(channel.name) in _SUN_PARTS]
    if air is None:
        found = listing(dict.fromkeys(channel.name for channel in channels))
        raise InputError(
            f"{series.name}: no column holds air temperatures (it has {found}); name it with --column"
        )

    settle_times(series)
    anchor = options.stamps or ("end" if says(words.AIR_BEFORE_STAMP, air.name) else "start")
    timed = put_in_order(series, air.values[:, None], air.pick, lenient=True)
    if timed.step_s > _MAX_STEP_S:
        raise InputError(
            f"{series.name}: its rows are {duration_text(timed.step_s)} apart; export hourly weather"
        )
    temperature_c = _air_c(air, _without_codes(air, timed), options)
    table = pd.DataFrame({"temperature_c": slot_means(*timed.intervals(anchor), temperature_c)})
    reading.found(
        "Values", f"a mean of {np.nanmean(temperature_c):.3f} °C, every {duration_text(timed.step_s)}"
    )
    if sun:
        table["irradiance_w_m2"] = sum(_sun_w_m2(part, options, anchor) for part in sun)
    else:
        table["irradiance_w_m2"] = np.nan
        reading.assume("the file has no values of global irradiance, so that column stays empty")
    return table, timed.step_s


def _best(candidates: list[Channel], preferred: Words) -> Channel | None:
    filled = [
        channel
        for channel in candidates
        if not np.isin(np.nan_to_num(channel.values, nan=-999), (-999,)).all()
    ]
    best = [channel for channel in filled if says(preferred, *channel.titles)] or filled
    best = [channel for channel in best if "instant" not in channel.name.lower()] or best
    if len(best) > 1:
        raise InputError(
            f"{best[0].series.name}: several columns could be meant: "
            f"{listing(channel.name for channel in best)}; "
            "name one with --column"
        )
    return best[0] if best else None


def _without_codes(channel: Channel, timed: Timed) -> Floats:
    values = timed.values[:, 0]
    coded = np.isin(values, _CODES_FOR_MISSING) & (
        (values < 0) | (values > 2000) | (np.nanmedian(values) < 0)
    )
    if channel.unit and channel.unit.scale == 0.1:
        coded &= values != -99
    if coded.any():
        channel.series.body.reading.assume(
            f"{values[coded][0]:g} in {quoted(channel.name)} marks a missing value"
        )
    return np.where(coded, np.nan, values)


def _air_c(air: Channel, values: Floats, options: ImportOptions) -> Floats:
    reading, unit = air.series.body.reading, unit_named(options.unit) if options.unit else air.unit
    if options.unit and not (unit and unit.quantity is Quantity.TEMPERATURE):
        raise InputError(f"--unit: {quoted(options.unit)} is none of C, F, K and 0.1C")
    if np.isnan(values).all():
        raise InputError(f"{air.series.name}: column {quoted(air.name)} has no values")
    if unit is None or unit.quantity is not Quantity.TEMPERATURE:
        unit = KELVIN if np.nanmedian(values) > 200 and np.nanmin(values) > 200 else CELSIUS
        reading.assume(
            f"{quoted(air.name)} has no unit, and is taken as {unit.symbol} (if not: --unit C, F, K or 0.1C)"
        )
    reading.found("Values", f"{quoted(air.name)} is the air temperature in {unit.symbol}")
    return _within(air, values * unit.scale + unit.shift, AIR_RANGE_C, CELSIUS)


def _sun_w_m2(sun: Channel, options: ImportOptions, air_anchor: Anchor) -> "pd.Series[float]":
    reading = sun.series.body.reading
    timed = put_in_order(sun.series, sun.values[:, None], sun.pick, lenient=True)
    values, unit = _without_codes(sun, timed), sun.unit
    if unit is None or unit.quantity not in _SUNNY:
        highest = np.nan_to_num(values).max()
        unit = KWH_M2 if 0 < highest < 1.5 else J_M2 if highest > 10 * max(timed.step_s, 1000) else W_M2
        reading.assume(f"{quoted(sun.name)} has no unit, and by its size is taken as {unit.symbol}")
    is_sum = unit.quantity is Quantity.IRRADIATION
    before = is_sum or says(words.SUN_BEFORE_STAMP, *sun.titles)
    anchor = "start" if timed.length_s is not None else options.stamps or ("end" if before else "start")
    start_s, end_s = timed.intervals(anchor)
    side = "before" if anchor == "end" else "after"
    reading.found(
        "Values", f"{quoted(sun.name)} is the sun in {unit.symbol}, in the interval {side} its stamp"
    )
    w_m2 = values * unit.scale / ((end_s - start_s) / HOUR_S if is_sum else 1)
    if anchor == "end" != air_anchor:
        # The last temperature holds for an interval of which the file tells no sun.
        start_s, end_s = np.append(start_s, end_s[-1]), np.append(end_s, 2 * end_s[-1] - start_s[-1])
        w_m2 = np.append(w_m2, w_m2[-1])
        reading.found("Values", "its last value is held for one more")
    return slot_means(start_s, end_s, _within(sun, w_m2, SUN_RANGE_W_M2, W_M2))


def _within(channel: Channel, values: Floats, limits: tuple[float, float], unit: Unit) -> Floats:
    if (wrong := (values < limits[0]) | (values > limits[1])).any():
        raise InputError(
            f"{channel.series.name}: column {quoted(channel.name)} has {wrong.sum()} value(s) "
            "that no weather has, "
            f"such as {values[wrong][0]:g} {unit.symbol}; if the unit is wrong, "
            "put the right one in the column's title"
        )
    return values
