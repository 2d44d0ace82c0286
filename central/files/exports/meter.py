"""A meter export as mean power per slot."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from central.files.cells.stamps import DAY_S, HOUR_S
from central.files.cells.units import Quantity, Unit
from central.files.exports.apparent import active_values
from central.files.exports.channels import Channel, named_channels
from central.files.exports.choice import (
    choose_load,
    load_candidates,
    refuse_other_commodities,
    rivals,
    sign_of,
    unit_of,
)
from central.files.exports.registers import (
    anchor_by_register,
    differences,
    is_register,
    mostly_rises,
    stands_still,
)
from central.files.exports.vocabulary import PER_INTERVAL
from central.files.reading import ImportOptions
from central.files.series.series import Series
from central.files.series.time_words import START, says
from central.files.series.timing import Timed, duration_text, put_in_order, slot_means
from central.files.spelling import listing, quoted
from central.model.errors import InputError
from central.model.series import Floats
from central.model.time import SLOT_HOURS
from shared.slots import SLOT_SECONDS

_MAX_KW = 1e9
_CODES_FOR_MISSING = (-999, -9999, -99999)


@dataclass
class Part:
    sign: int
    power_kw: "pd.Series[float]"
    drawn_kwh: float
    fed_in_kwh: float
    step_s: float


def meter_power(
    series: Series, channels: list[Channel], options: ImportOptions
) -> tuple["pd.Series[float]", float]:
    """Returns the power in kW, with feeding in negative; and the seconds between the file's readings."""
    reading = series.body.reading
    chosen = _chosen(series, channels, options)
    beside_registers = any(map(is_register, chosen))
    parts = []
    totals = {
        c: options.values == "totals"
        if options.values
        else is_register(c) or (beside_registers and stands_still(c))
        for c in chosen
    }
    units = {channel: unit_of(channel, totals[channel], options) for channel in chosen}
    for group in _by_rows(chosen):
        active = [active_values(channel, units[channel], channels, len(chosen), options) for channel in group]
        timed = put_in_order(series, np.column_stack(active), group[0].pick, lenient=True)
        if timed.step_s > DAY_S + HOUR_S:
            raise InputError(
                f"{series.name}: its readings are {duration_text(timed.step_s)} apart, which says nothing of "
                "the load's shape; export quarter-hourly or hourly values"
            )
        for channel, values in zip(group, timed.values.T, strict=True):
            sign = sign_of(channel, options, alone=not any(other.flow for other in chosen))
            parts.append(_part(channel, timed, values, units[channel], totals[channel], options, sign))
    step_s = max(part.step_s for part in parts)
    if step_s > SLOT_SECONDS:
        reading.assume(
            f"each reading's energy is spread evenly over its {duration_text(step_s)}, which hides peaks"
        )
    drawn_kwh, fed_kwh = sum(part.drawn_kwh for part in parts), sum(part.fed_in_kwh for part in parts)
    reading.found("Energy", f"{drawn_kwh:.3f} kWh drawn")
    reading.found("Energy", f"{fed_kwh:.3f} kWh fed in")
    power_kw = net_kw(series, parts)
    if abs((kept_kwh := power_kw.sum() * SLOT_HOURS) - (drawn_kwh - fed_kwh)) > 5e-4 + 1e-9 * drawn_kwh:
        reading.assume(
            f"the output holds {kept_kwh:.3f} kWh net, and the file {drawn_kwh - fed_kwh:.3f}: "
            "a slot with less than "
            "80% of its readings is a gap, and one with more gets their mean"
        )
    return power_kw, step_s


def _chosen(series: Series, channels: list[Channel], options: ImportOptions) -> list[Channel]:
    if options.columns:
        named = [c for wanted in options.columns for c in named_channels(channels, wanted, series.name)]
        return [
            channel for channel in dict.fromkeys(named) if channel.pick is None or _is_load(channel, named)
        ]
    candidates = load_candidates(channels)
    refuse_other_commodities(series, channels, candidates)
    if not (chosen := choose_load(series, candidates)):
        found = listing(dict.fromkeys(channel.name for channel in channels))
        raise InputError(
            f"{series.name}: no column holds values of electric power, energy or air temperature"
            + (f" (it has {found}); if one does, name it with --column and --unit" if found else "")
        )
    register = next((c for c in candidates if is_register(c) and c.keys == chosen[0].keys), None)
    if register and not is_register(chosen[0]):
        series.anchor = series.anchor or anchor_by_register(register, chosen[0])
    if others := [channel.name for channel in rivals(channels, chosen)]:
        series.body.reading.assume(f"left out: {listing(dict.fromkeys(others), 4)} (--column chooses)")
    return chosen


def _is_load(channel: Channel, named: list[Channel]) -> bool:
    """Returns whether the channel is a load.

    Naming a column of a table with a row per quantity does not ask for its reactive rows.
    """
    return channel in (load_candidates([c for c in named if c.column is channel.column]) or named)


def _by_rows(channels: list[Channel]) -> list[list[Channel]]:
    groups: dict[tuple[str, ...], list[Channel]] = {}
    for channel in channels:
        groups.setdefault(channel.keys, []).append(channel)
    return list(groups.values())


def _part(
    channel: Channel,
    timed: Timed,
    values: Floats,
    unit: Unit,
    totals: bool,
    options: ImportOptions,
    sign: int,
) -> Part:
    reading, name = channel.series.body.reading, quoted(channel.name)
    totals &= unit.quantity is Quantity.ENERGY
    if (coded := np.isin(values, _CODES_FOR_MISSING)).any() and np.array_equal(coded, values < 0):
        reading.assume(f"{values[coded][0]:g} in {name} is taken to mark a missing value")
        values = np.where(coded, np.nan, values)
    if np.isfinite(values).sum() < 1 + totals:
        raise InputError(f"{channel.series.name}: column {name} has too few values")
    if totals:
        start_s, end_s, values = _between_readings(channel, timed, values, unit)
    else:
        known = np.flatnonzero(np.isfinite(values))
        rows = np.diff(known)
        if len(rows) > 3 and timed.length_s is None and np.mean(rows == rows.min()) > 0.9 and rows.min() > 1:
            timed, values = (
                replace(timed, at_s=timed.at_s[known], step_s=timed.step_s * rows.min()),
                values[known],
            )
            reading.assume(f"{name} has a value in one row of {rows.min()}, which is taken to cover them all")
        start_s, end_s = timed.intervals(
            "start" if channel.column.name.lower() == "power_kw" and not options.stamps else None
        )
        if (
            unit.quantity is Quantity.ENERGY
            and not options.values
            and len(values) > 2
            and not says(PER_INTERVAL, *channel.titles, *channel.constants)
            and mostly_rises(channel)
        ):
            reading.assume(
                f"{name} mostly rises, but is taken as energy per interval (if not: --values totals)"
            )
    hours = (end_s - start_s) / HOUR_S
    power_kw = values * unit.scale / (hours if unit.quantity is Quantity.ENERGY else 1)
    if (np.abs(power_kw) > _MAX_KW).any():
        raise InputError(f"{channel.series.name}: column {name} reaches {np.nanmax(np.abs(power_kw)):g} kW")
    if sign < 0 and np.nansum(power_kw) < 0 and not options.direction:
        power_kw = -power_kw  # The file gives feeding in its sign already.
    form = (
        "a running total"
        if totals
        else "energy"
        if unit.quantity is Quantity.ENERGY
        else f"mean {unit.quantity}"
    )
    every = f"every {duration_text(timed.step_s)}"
    reading.found("Values", f"{name} is {form} in {unit.symbol} {every}, {'drawn' if sign > 0 else 'fed in'}")
    if sign > 0 and (power_kw < 0).any():
        reading.found("Values", "its negative values are fed in")
    drawn_kwh = sign * power_kw * hours
    return Part(
        sign,
        slot_means(start_s, end_s, power_kw),
        drawn_kwh[drawn_kwh > 0].sum(),
        abs(drawn_kwh[drawn_kwh < 0].sum()),
        timed.step_s,
    )


def _between_readings(
    channel: Channel, timed: Timed, values: Floats, unit: Unit
) -> tuple[Floats, Floats, Floats]:
    reading, name = channel.series.body.reading, quoted(channel.name)
    at_s = timed.at_s
    if timed.length_s is not None and not says(START, channel.name):
        at_s = at_s + timed.length_s
    pace_s = max(timed.step_s, float(np.median(np.diff(at_s[np.isfinite(values)]))))
    timed.step_s, found = pace_s, differences(at_s, values, pace_s)
    if not np.isfinite(found.energy).any():
        raise InputError(f"{channel.series.name}: no two readings of {name} give an interval's energy")
    for count, what in (
        (found.backwards, "run backwards and are left out; their neighbours' energy is spread over them"),
        (found.restarts, "restart the total, as after a reset or a change of meter"),
        (found.bridged, "follow a pause of up to an hour, over which their energy is spread"),
    ):
        if count:
            reading.assume(f"{count} reading(s) of {name} {what}")
    if found.unplaced_energy:
        reading.assume(
            f"{found.unplaced_energy * unit.scale:.3f} kWh of {name} flowed during gaps, and are left out"
        )
    return found.start_s, found.end_s, found.energy


def net_kw(series: Series, parts: list[Part]) -> "pd.Series[float]":
    """Returns drawn less fed in. A missing part is zero only where the parts plainly take turns."""
    table = pd.concat([part.sign * part.power_kw for part in parts], axis=1, ignore_index=True)
    table = table.reindex(pd.RangeIndex(table.index.min(), table.index.max() + 1))
    signs = sorted({part.sign for part in parts}, reverse=True)
    sides = [_sum(table.loc[:, [part.sign == sign for part in parts]]) for sign in signs]
    for sign in signs:
        side = table.loc[:, [part.sign == sign for part in parts]]
        if _take_turns(side) and side.notna().all(axis=1).mean() > 0.05:
            series.body.reading.assume(
                "where one of several columns or tariffs has no value, it counts as zero"
            )
    if len(sides) == 1:
        return sides[0]
    drawn, fed_in = sides
    lacking = fed_in.isna() & drawn.notna()
    if lacking.sum() > 0.05 * len(table) and not _take_turns(pd.concat(sides, axis=1)):
        series.body.reading.assume(
            f"{lacking.sum()} slots have no value for feeding in, and are taken to have none"
        )
        fed_in = fed_in.fillna(0)
    return _sum(pd.concat([drawn, fed_in], axis=1))


def _take_turns(table: pd.DataFrame) -> bool:
    present = table.notna().sum(axis=1)
    return bool((present == table.shape[1]).sum() < 0.5 * (present > 0).sum())


def _sum(table: pd.DataFrame) -> "pd.Series[float]":
    return table.sum(axis=1, min_count=1 if _take_turns(table) else table.shape[1])
