"""A house's meter, split into its heat pump, its water heater and the rest.

The paper does not say how it does this. Here the solar output is added back, the water heater is taken out,
and the heat pump is sought in what remains. Nothing is trained: each fortnight is judged by itself.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import grey_opening, minimum_filter1d, uniform_filter1d

from central.forecast.disaggregation_params import (
    DisaggregationParams,
    HeaterRuleParams,
    PumpRuleParams,
    SolarParams,
)
from central.forecast.duty import DEFAULT_DUTY
from central.model.series import Floats, bridged
from shared.slots import SLOTS_PER_DAY

Flags = NDArray[np.bool_]
_DAY_SLOTS = SLOTS_PER_DAY + 1  # A window has a middle slot.
_UNKNOWN_AIR_C = 8.0
_TUNED = DisaggregationParams()


@dataclass(frozen=True, eq=False)
class Split:
    """Each from zero to its nominal power, zero while blocked, and NaN in the meter's gaps."""

    heat_pump_kw: Floats
    water_heater_kw: Floats


def disaggregate(
    power_kw: Floats,
    temperature_c: Floats,
    heat_pump_kw: float,
    water_heater_kw: float,
    heat_pump_released: Floats | None = None,
    water_heater_released: Floats | None = None,
    irradiance_w_m2: Floats | None = None,
    params: DisaggregationParams = _TUNED,
) -> Split:
    """Returns each device's part of a house's load.

    Every array covers the same consecutive slots, with NaN in gaps. A missing device has 0 kW.
    """
    unknown = np.full(len(power_kw), np.nan)
    optional = (heat_pump_released, water_heater_released, irradiance_w_m2)
    temperature_c = np.nan_to_num(bridged(temperature_c), nan=_UNKNOWN_AIR_C)
    columns = np.array([power_kw, temperature_c, *(unknown if c is None else c for c in optional)], float)
    split = np.array([unknown, unknown])
    # Closing up the gaps lets every window hold the same number of readings.
    metered = np.flatnonzero(np.isfinite(columns[0]))
    edges = np.linspace(0, len(metered), -(-len(metered) // params.piece_slots) + 1).astype(int)
    for start, stop in pairwise(edges):
        early = max(start - params.margin_slots, 0)
        slots = metered[early : stop + params.margin_slots]
        load_kw, air_c, pump_released, heater_released, sun_w_m2 = columns[:, slots]
        time_of_day = slots % SLOTS_PER_DAY

        panels_kw = solar_kw(load_kw, time_of_day, sun_w_m2, params.solar)
        load_kw += panels_kw
        # Without the irradiance, a passing cloud looks like a load.
        doubt_kw = np.where(np.isnan(sun_w_m2), panels_kw, 0)
        piece = np.zeros((2, len(slots)))
        if water_heater_kw > 0:
            piece[1] = heater_power_kw(
                load_kw, water_heater_kw, heater_released, time_of_day, heat_pump_kw, params.heater
            )
        if heat_pump_kw > 0:
            piece[0] = pump_power_kw(
                (load_kw - piece[1]).clip(0), heat_pump_kw, pump_released, air_c, doubt_kw, params.pump
            )
        split[:, metered[start:stop]] = piece[:, start - early : stop - early]
    return Split(*split)


def solar_kw(
    power_kw: Floats, time_of_day: NDArray[np.int64], irradiance_w_m2: Floats, params: SolarParams
) -> Floats:
    """Returns the house's solar output.

    It is zero for a meter that never feeds in. Only the irradiance may have gaps.
    """
    if np.count_nonzero(power_kw < -params.feed_in_kw) < params.feed_in_slots:
        return np.zeros(len(power_kw))
    lowest_kw = np.full(SLOTS_PER_DAY, np.inf)
    np.minimum.at(lowest_kw, time_of_day, power_kw)
    dark = lowest_kw[time_of_day] >= 0
    standby_kw = float(np.quantile(power_kw[dark], 0.1)) if dark.any() else 0.0
    # The least that the panels made: it is all that they made whenever the house is quiet.
    least_kw = standby_kw - power_kw

    output_kw = _scaled(least_kw, irradiance_w_m2, time_of_day, params)
    if (unknown := np.isnan(output_kw)).any():
        clear_sky_kw = uniform_filter1d((standby_kw - lowest_kw).clip(0), 5)[time_of_day]
        output_kw[unknown] = _envelope(least_kw, clear_sky_kw, params)[unknown]
    return np.maximum(output_kw, np.where(dark, 0, least_kw))


def _scaled(
    least_kw: Floats, irradiance_w_m2: Floats, time_of_day: NDArray[np.int64], params: SolarParams
) -> Floats:
    """Returns the irradiance times the yield in the house's quiet slots.

    Tilt and shade vary that by the hour.
    """
    sunny = irradiance_w_m2 > params.sunny_w_m2
    yields, times = least_kw[sunny] / irradiance_w_m2[sunny], time_of_day[sunny]
    centres, typical = [], []
    for centre in range(0, SLOTS_PER_DAY, 4):
        near = np.sort(yields[(times - centre + 4) % SLOTS_PER_DAY <= 8])
        if len(near) >= 5:
            centres.append(centre)
            typical.append(max(near[int((1 - params.quiet_share) * len(near))], 0))
    if not centres:
        return np.full(len(least_kw), np.nan)
    return irradiance_w_m2.clip(0) * np.interp(time_of_day, centres, typical, period=SLOTS_PER_DAY)


def _envelope(least_kw: Floats, clear_sky_kw: Floats, params: SolarParams) -> Floats:
    """Returns the clearest day's curve, scaled to pass through the quiet slots of the hours around."""
    clearness = (least_kw / np.maximum(clear_sky_kw, params.feed_in_kw)).clip(0, 1.2) * (clear_sky_kw > 0)
    return -sustained(-clearness, params.run_slots) * clear_sky_kw


def pump_power_kw(
    power_kw: Floats,
    nominal_kw: float,
    released: Floats,
    temperature_c: Floats,
    doubt_kw: Floats,
    params: PumpRuleParams,
) -> Floats:
    """Returns the heat pump's power, for a load without gaps, solar output or water heater.

    `released` is NaN where it is not known. `doubt_kw` is by how much the load may be too high.
    """
    duty = DEFAULT_DUTY(uniform_filter1d(temperature_c, _DAY_SLOTS))
    standby_kw = _standby_kw(power_kw, released, params)

    # A pump that cycles is idle for 1 - α of the time, and the middle of those slots shows the other loads.
    long_kw = sustained(power_kw, params.long_run_slots)
    cycling_kw = np.maximum(running_quantile(power_kw, params.window_slots, (1 - duty) / 2), long_kw)
    # One that modulates, or that hardly rests in a frost, is itself the lasting load.
    lasting = np.maximum(cycling_kw - standby_kw, 0) / nominal_kw
    unbroken = sustained(power_kw, params.steady_slots) > standby_kw + 0.8 * lasting * nominal_kw
    heating = (lasting > params.steady_level[0]) & (lasting < params.steady_level[1]) & unbroken
    steady = np.interp(
        uniform_filter1d(heating.astype(float), 2 * _DAY_SLOTS + 1), params.steady_share, (0, 1)
    )
    steady *= np.interp(duty, params.steady_duty, (0, 1))
    other_kw = cycling_kw - steady * lasting * nominal_kw

    # An hour above the nominal power is another large load, such as a car, and the pump comes on top of it.
    floor_kw = np.minimum(minimum_filter1d(power_kw, _DAY_SLOTS, mode="nearest"), other_kw)
    held = sustained(power_kw, params.overload_slots)
    overload = held - floor_kw > nominal_kw * np.interp(
        steady, (0, 1), (params.overload_level, params.steady_overload_level)
    )
    other_kw = np.where(overload, np.maximum(other_kw, held - steady * duty * nominal_kw), other_kw)
    other_kw[_seen_switching(power_kw - standby_kw, nominal_kw, released, params)] = standby_kw

    # The warmer it is, the more likely a small excess is a cooker or a washing machine.
    warm_kw = np.minimum(params.appliance_kw + doubt_kw, 0.8 * nominal_kw)
    least_kw = np.maximum(
        params.least_level * nominal_kw, warm_kw * np.interp(duty, params.appliance_duty, (1, 0))
    )
    excess_kw = power_kw - other_kw
    return np.where((excess_kw > least_kw) & (released != 0), np.minimum(excess_kw, nominal_kw), 0)


def _seen_switching(excess_kw: Floats, nominal_kw: float, released: Floats, params: PumpRuleParams) -> Flags:
    """Returns runs near the nominal power that begin or end with a block. Even long ones are the pump's."""
    low, high = params.rebound_level
    full = (excess_kw > low * nominal_kw) & (excess_kw < high * nominal_kw) & (released != 0)
    runs = np.cumsum(np.diff(full, prepend=False))
    quiet_block = np.pad((released == 0) & (excess_kw < 0.5 * nominal_kw), 1)
    return np.isin(runs, runs[full & (quiet_block[:-2] | quiet_block[2:])])


def _standby_kw(power_kw: Floats, released: Floats, params: PumpRuleParams) -> float:
    """Returns the house's usual load without the pump, which a block shows directly."""
    if np.count_nonzero(blocked := released == 0) >= params.blocked_slots:
        return float(np.quantile(power_kw[blocked], 0.3))
    return min(float(np.quantile(power_kw, 0.05)), params.max_standby_kw)


def heater_power_kw(
    power_kw: Floats,
    nominal_kw: float,
    released: Floats,
    time_of_day: NDArray[np.int64],
    pump_kw: float,
    params: HeaterRuleParams,
) -> Floats:
    """Returns the water heater's power, for a load without gaps and without solar output.

    `released` is NaN where it is not known.
    """
    load = power_kw / nominal_kw
    possible = (released != 0) & (load > params.least_level)
    running = possible & (sustained(load, 3) - sustained(load, params.longest_run_slots) > 0.85)
    for _ in range(params.rounds):
        before = running
        running = _likeliest(load, possible, released, running, time_of_day, params)
        if (running == before).all():
            break
    return nominal_kw * (running + _part_slots(load, running, released, pump_kw / nominal_kw))


def _likeliest(
    load: Floats,
    possible: Flags,
    released: Floats,
    guess: Flags,
    time_of_day: NDArray[np.int64],
    params: HeaterRuleParams,
) -> Flags:
    """Judge the remaining load's level and its steps, each against the slots without the heater."""
    steps = np.diff(load, prepend=load[0])
    level = _log_density(load[~guess], params.rare)
    unswitched = steps[guess == np.append(guess[0], guess[:-1])]
    step = _log_density(np.append(unswitched, -unswitched), params.rare)

    # Heaters keep their hours, whether a timetable or the household sets them.
    days = np.bincount(time_of_day, minlength=SLOTS_PER_DAY)
    habit = uniform_filter1d(np.bincount(time_of_day, guess, SLOTS_PER_DAY) / (days + 2), 5)[time_of_day]
    start = np.where(np.append(1, released[:-1]) == 0, params.after_block, params.after_idling)
    odds = np.where(np.isnan(released), 2 * np.log((habit + 0.02) / (habit.max() + 0.02)), 0)

    on = np.where(possible, level(load - 1) - level(load) + odds, -np.inf)
    same = step(steps)
    return _viterbi(
        possible,
        np.log1p(-start) + same,
        np.log(start) + step(steps - 1) + on,
        np.where(released == 0, 0, np.log1p(-params.after_running)) + step(steps + 1),
        np.log(params.after_running) + same + on,
    )


def _log_density(samples: Floats, rare: float) -> Callable[[Floats], Floats]:
    """Returns a smoothed histogram, in units of the nominal power."""
    grid = np.linspace(-4, 4, 321)
    width = grid[1] - grid[0]
    counts = np.bincount(np.rint((samples.clip(-4, 4) + 4) / width).astype(int), minlength=len(grid))
    kernel = np.exp(-np.abs(np.arange(-12, 13)) / 1.5)
    density = np.convolve(counts, kernel / kernel.sum(), "same") / (max(len(samples), 1) * width)
    logs = np.log(density + rare)
    return lambda values: np.interp(values, grid, logs)


def _viterbi(possible: Flags, idles: Floats, starts: Floats, stops: Floats, runs: Floats) -> Flags:
    """Returns the best sequence, given each slot's score for each of the four transitions into it."""
    slots = np.flatnonzero(possible | np.append(False, possible[:-1]))
    off, on = 0.0, -np.inf
    came_from_on = []
    for idle, start, stop, run in np.array([idles, starts, stops, runs]).T[slots].tolist():
        came_from_on.append((on + stop > off + idle, on + run > off + start))
        off, on = max(off + idle, on + stop), max(off + start, on + run)
    running, state = np.zeros(len(possible), bool), on > off
    for slot, origins in zip(slots[::-1].tolist(), reversed(came_from_on), strict=True):
        running[slot] = state
        state = origins[state]
    return running


def _part_slots(load: Floats, running: Flags, released: Floats, pump: float) -> Floats:
    """Returns the heater's share of each slot.

    A thermostat switches within a slot, so the slot at either end of a run may hold a part of it.
    """
    padded, rest = np.pad(running, 1), np.pad(load - running, 1, "edge")
    beside = (padded[:-2] | padded[2:]) & ~running & (released != 0)
    part = rest[1:-1] - np.maximum(rest[:-2], rest[2:])
    return np.where(beside & (part > 0.1) & (part < 1) & (np.abs(part - pump) > 0.08 * pump), part, 0)


def sustained(values: Floats, width: int) -> Floats:
    """Returns what is left when every peak narrower than `width` is cut off."""
    return grey_opening(values, width, mode="nearest")


def running_quantile(values: Floats, width: int, share: Floats | float) -> Floats:
    """Returns a moving quantile, taken a dozen times per width, with straight lines between.

    `share` may vary along the series.
    """
    step = max(width // 12, 1)
    windows = np.sort(sliding_window_view(np.pad(values, width // 2, "symmetric"), width)[::step], axis=1)
    ranks = (np.broadcast_to(share, values.shape)[::step] * (width - 1)).astype(int)
    slots = np.arange(len(values))
    return np.interp(slots, slots[::step], windows[np.arange(len(windows)), ranks])
