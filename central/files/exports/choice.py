"""Which of an export's channels make up the load, in which unit and in which direction."""

import numpy as np

from central.files.cells.columns import Kind
from central.files.cells.stamps import DAY_S, HOUR_S
from central.files.cells.units import KW, KWH, Quantity, Unit, unit_in, unit_named
from central.files.exports import vocabulary as words
from central.files.exports.apparent import apparent_candidates
from central.files.exports.channels import Channel
from central.files.exports.registers import is_register, stands_still
from central.files.exports.vocabulary import Flow
from central.files.reading import ImportOptions
from central.files.series.series import Series
from central.files.series.time_words import START, says
from central.files.spelling import listing, quoted
from central.model.errors import InputError

ELECTRIC = (Quantity.POWER, Quantity.ENERGY)
_LOADS = (*ELECTRIC, Quantity.APPARENT, Quantity.CURRENT)
_ONLY = "only electricity and weather are imported"


def load_candidates(channels: list[Channel]) -> list[Channel]:
    """Returns the channels in a unit of electricity or, failing that, the plausible ones with no unit."""
    possible = list(filter(_may_be_a_load, channels))
    titled = [c for c in possible if c.own_unit and c.own_unit.quantity in ELECTRIC]
    untitled = [c for c in possible if not c.own_unit]
    by_row = [c for c in untitled if c.unit and c.unit.quantity in ELECTRIC]
    tiers = (titled, _likely(by_row), _likely([c for c in untitled if not c.unit]))
    means = ([c for c in tier if not says(words.EXTREME, *c.column.labels)] for tier in tiers)
    found = [
        [c for c in tier if c.column.kind is Kind.NUMBER or np.isfinite(c.values).any()] for tier in means
    ]
    loads = (c for tier in found for c in tier if c.unit or c.flow or says(words.POWER, c.name))
    if any(not stands_still(channel) for channel in loads):
        found = [[c for c in tier if not _is_rating(c)] for tier in found]
    worded = [c for c in found[2] if c.flow or says(words.POWER, c.name) or says(words.ENERGY, c.name)]
    return found[0] or found[1] or (not worded and apparent_candidates(channels)) or found[2]


def _is_rating(channel: Channel) -> bool:
    is_power = channel.unit and channel.unit.quantity is Quantity.POWER
    is_plain = not channel.flow and not words.is_part(channel.name)
    return bool(is_power and is_plain and stands_still(channel) and np.nansum(channel.values) > 0)


def _may_be_a_load(channel: Channel) -> bool:
    name = channel.column.name
    if not channel.own_unit and (
        says(words.REMARK, name) or says(words.TEMPERATURE, name) or _is_serial(channel)
    ):
        return False
    ruled_out = any(map(words.is_not_a_load, channel.titles)) or any(
        map(words.is_reactive, channel.constants)
    )
    return not ruled_out and not _other_commodity(channel)


def rivals(channels: list[Channel], chosen: list[Channel]) -> list[Channel]:
    """Returns what else a user might have meant."""
    guessed = not any(channel.unit for channel in chosen)

    def is_rival(c: Channel) -> bool:
        if c.unit:
            return c.unit.quantity in ELECTRIC
        return guessed or bool(c.flow) or says(words.ENERGY, c.name)

    others = (c for c in channels if c not in chosen and _may_be_a_load(c))
    return [c for c in others if is_rival(c) and any(cell.strip("0.,-") for cell in c.column.sample)]


def _is_serial(channel: Channel) -> bool:
    first = channel.column.sample[0]
    return len(first) >= 8 and first.isdigit() and len(set(channel.column.sample)) == 1


def _likely(untitled: list[Channel]) -> list[Channel]:
    """Returns the channels that may be the load.

    With no unit in its title, a column needs a word for energy, or to be the only one.
    """
    open_ = [c for c in untitled if not says(words.NOT_ENERGY, c.column.name)]
    telling = (words.ENERGY, words.POWER, words.REGISTER, words.VALUE, words.PART, words.OPPOSITE)
    worded = [
        c for c in open_ if words.flow_of(c.column.name) or any(says(w, c.column.name) for w in telling)
    ]
    worded += [c for c in open_ if c not in worded and _is_station_total(c)]
    return worded or (
        open_ if len({c.column for c in untitled}) == 1 or not any(c.titles for c in open_) else []
    )


def _is_station_total(channel: Channel) -> bool:
    return (
        not channel.flow
        and says(words.STATION, channel.column.name)
        and (words.is_whole(channel.column.name) or not stands_still(channel))
    )


def _other_commodity(channel: Channel) -> str | None:
    texts = (*channel.titles, *channel.constants)
    if channel.unit and channel.unit.quantity is Quantity.VOLUME:
        return "its values are volumes, such as m³, so it meters gas or water"
    if gas := next((t for t in texts if says(words.GAS, t) and not says(words.ELECTRICITY, t)), None):
        return f"it meters gas, as {quoted(gas)} says"
    if not (channel.unit and channel.unit.quantity in ELECTRIC) and says(words.WATER, *texts):
        return "it meters water"
    if says(words.HEAT, *texts):
        return "it meters heat"
    return None


def refuse_other_commodities(series: Series, channels: list[Channel], candidates: list[Channel]) -> None:
    """Raises for gas, water and heat.

    Gas is refused even in kWh, and even if only a title above the table says so.
    """
    if any(says(words.ELECTRICITY, *channel.titles, *channel.constants) for channel in candidates):
        return
    if not any(channel.unit or channel.flow for channel in candidates):
        for reason in filter(None, map(_other_commodity, channels)):
            raise InputError(f"{series.name}: {reason}; {_ONLY}")
    above = [cell for row in series.preamble for cell in row if cell]
    if says(words.ELECTRICITY, *above):
        return
    for cell in above:
        unit = unit_named(cell) or (unit_in(cell) if "(" in cell or "[" in cell else None)
        is_volume = (
            unit
            and unit.quantity is Quantity.VOLUME
            and len(cell) > 1
            and not any(c.unit for c in candidates)
        )
        if is_volume or says(words.GAS, cell):
            raise InputError(
                f"{series.name}: it meters gas or water, as {quoted(cell)} says; "
                f"{_ONLY} (--column overrules this)"
            )


def choose_load(series: Series, candidates: list[Channel]) -> list[Channel]:
    """Returns what crosses the meter; failing that, use less production."""
    candidates = [c for c in candidates if np.isfinite(c.values).any()]
    outer = [channel for channel in candidates if not says(words.INSIDE, *channel.titles)] or candidates
    by_flow = {flow: [c for c in outer if c.flow is flow] for flow in (*Flow, None)}
    if by_flow[Flow.NET] and not (by_flow[Flow.DRAWN] and by_flow[Flow.FED_IN]):
        sides = [by_flow[Flow.NET]]
    elif by_flow[Flow.DRAWN]:
        sides = [by_flow[Flow.DRAWN], by_flow[Flow.FED_IN]]
    else:
        inward = by_flow[Flow.USED] or by_flow[None]
        outward = by_flow[Flow.FED_IN] or by_flow[Flow.PRODUCED]
        if by_flow[Flow.USED] and by_flow[Flow.FED_IN] and by_flow[Flow.PRODUCED]:
            series.body.reading.assume(
                f"{quoted(inward[0].name)} is taken as drawn from the grid, "
                "and not as all use (--column settles it)"
            )
        if any(map(_is_station_total, inward)):
            outward = by_flow[Flow.FED_IN]  # What is produced behind a station is part of its load.
        elif not by_flow[Flow.USED] and outward and _repeat_in_another_form(inward, outward):
            inward = []
        elif inward and outward and not by_flow[Flow.USED] and not by_flow[Flow.FED_IN]:
            series.body.reading.assume(
                f"{quoted(outward[0].name)} is subtracted from {quoted(inward[0].name)} (if not: --column)"
            )
        sides = [inward, outward]
    return [channel for side in sides if side for channel in _one_side(series, side)]


def _repeat_in_another_form(unnamed: list[Channel], outward: list[Channel]) -> bool:
    """Returns whether two channels say the same.

    An inverter gives its yield, and beside it a power that names no direction.
    """
    return not {channel.unit for channel in unnamed} & {channel.unit for channel in outward} or all(
        is_register(a) != is_register(b) for a in unnamed for b in outward
    )


def _one_side(series: Series, side: list[Channel]) -> list[Channel]:
    """Returns, of the channels of one direction, a total or parts that add up to one."""
    side = [c for c in side if c.unit and c.unit.quantity is Quantity.ENERGY] or side
    side = [c for c in side if np.nan_to_num(c.values).any()] or side[:1]
    registers, intervals = [c for c in side if is_register(c)], [c for c in side if not is_register(c)]
    if registers and intervals:
        side = registers if _as_fine(series, registers, intervals) else intervals
    finest = max(side, key=lambda channel: np.isfinite(channel.values).sum())
    side = [channel for channel in side if not _is_coarser(channel, finest)]
    if len(side) == 1:
        return side
    parts = [channel for channel in side if words.is_part(channel.name)]
    whole = [c for c in side if c not in parts and (parts or words.is_whole(c.name))]
    if len(whole) == 1 and (words.is_whole(whole[0].name) or _adds_up(whole[0], parts)):
        return whole
    names = listing(channel.name for channel in side)
    if _take_turns(side) or (parts == side and all(map(is_register, side))):
        return side
    if parts == side:
        series.body.reading.assume(f"{names} are added up as phases or tariffs (if not: --column picks one)")
        return side
    raise InputError(
        f"{series.name}: several columns could be the load: {names}; "
        "name one with --column, or repeat that option for their sum"
    )


def _as_fine(series: Series, registers: list[Channel], intervals: list[Channel]) -> bool:
    """Returns whether a register is as exact as the intervals.

    A register leaves no doubt about stamps and loses no energy, but may be rounded or read seldom.
    """
    # Without a reading at both ends of the export, it would lose an interval.
    if says(START, *registers[0].titles) or 0 < series.stamps.wall_s.min() % DAY_S <= HOUR_S:
        return False
    moves = sum(np.count_nonzero(np.nan_to_num(np.diff(channel.values))) + 1 for channel in registers)
    uses = sum(np.count_nonzero(np.nan_to_num(channel.values)) for channel in intervals)
    return bool(moves >= 0.9 * uses and np.isnan(series.stamps.length_s).all())


def _is_coarser(channel: Channel, finest: Channel) -> bool:
    """Returns whether it holds the same energy, in at most half as many values."""
    counts = [np.isfinite(each.values).sum() for each in (channel, finest)]
    return 2 * counts[0] <= counts[1] and not words.is_part(channel.name) and _adds_up(channel, [finest])


def _adds_up(whole: Channel, parts: list[Channel]) -> bool:
    return bool(np.isclose(np.nansum(whole.values), sum(np.nansum(part.values) for part in parts), rtol=0.02))


def _take_turns(side: list[Channel]) -> bool:
    """Returns whether they take turns, as tariffs do, or measured and estimated values."""
    wall_s = side[0].series.stamps.wall_s
    busy = [
        np.unique((wall_s if c.pick is None else wall_s[c.pick])[np.nan_to_num(c.values) != 0]) for c in side
    ]
    together = np.concatenate(busy)
    return len(np.unique(together)) >= 0.98 * len(together)


def unit_of(channel: Channel, totals: bool, options: ImportOptions) -> Unit:
    series = channel.series
    if options.unit:
        if not (unit := unit_named(options.unit)) or unit.quantity not in _LOADS:
            raise InputError(f"--unit: {quoted(options.unit)} is none of W, kW, MW, Wh, kWh, MWh, kVA and A")
        return unit
    if channel.unit:
        if channel.unit.quantity not in _LOADS:
            raise InputError(
                f"{series.name}: column {quoted(channel.name)} is in {channel.unit.symbol}; "
                "--unit overrules that"
            )
        return channel.unit
    above = {unit_in(cell) for row in series.preamble for cell in row}
    if len(electric := [unit for unit in above if unit and unit.quantity in ELECTRIC]) == 1:
        series.body.reading.assume(
            f"the unit is taken from the lines above the table: {electric[0].symbol} (if not: --unit)"
        )
        return electric[0]
    unit = (
        KW
        if says(words.POWER, *channel.titles, *(t for t in channel.constants if "_" in t)) and not totals
        else KWH
    )
    series.body.reading.assume(
        f"{quoted(channel.name)} has no unit, and is taken as {unit.symbol} (if not: --unit W, kW, Wh or kWh)"
    )
    return unit


def sign_of(channel: Channel, options: ImportOptions, alone: bool) -> int:
    if options.direction:
        return 1 if options.direction == "drawn" else -1
    if channel.flow or not alone:
        return channel.flow.sign if channel.flow else 1
    above = [cell for row in channel.series.preamble for cell in row if not says(words.DOUBTFUL, cell)]
    flows = {flow.sign: cell for cell in above if (flow := words.flow_of(cell))}
    if set(flows) == {-1}:
        channel.series.body.reading.assume(
            f"{quoted(flows[-1])} above the table is taken to mean feeding in (if not: --direction drawn)"
        )
        return -1
    if 1 not in flows and channel.column.name.lower() != "power_kw":
        channel.series.body.reading.assume(
            "nothing names a direction, so it is taken as drawn (if not: --direction fed-in)"
        )
    return 1
