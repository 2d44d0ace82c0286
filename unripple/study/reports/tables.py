"""The numbers behind a report, as the tables that a study saves. An index named `time` holds slots."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from central.devices.water_heater import WaterHeater
from central.model.time import SLOT_HOURS, wall_clock
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR
from unripple.study.reports.outcome import Comparison, Outcome

IDEAL = "ideal"
_FROM_SUMMARY = (
    "above_rating_kwh", "heat_not_delivered_kwh", "room_cooling_k", "ripple_max_peak_kw",
    "ripple_above_rating_h", "ripple_above_rating_kwh", "ripple_heat_not_delivered_kwh",
    "ripple_room_cooling_k",
)  # fmt: skip
_RANGE = ("mean_daily_peak_cut_low_kw", "mean_daily_peak_cut_high_kw")


def results(comparison: Comparison) -> pd.DataFrame:
    """Returns the paper's Table III, with each scheme's share of `ideal`, its comfort and its solver's
    figures.
    """
    site, outcomes = comparison.site, comparison.outcomes
    heaters_kw = sum(device.power_kw for device in site.of(WaterHeater))
    ideal_kw = outcomes[IDEAL].summary["mean_daily_peak_cut_kw"] if IDEAL in outcomes else 0
    is_drawn = any("draws" in outcome.summary for outcome in outcomes.values())

    def row(outcome: Outcome) -> dict[str, float]:
        summary = outcome.summary
        cut_kw = summary["mean_daily_peak_cut_kw"]
        return {
            "mean_daily_peak_cut_kw": cut_kw,
            "share_of_water_heater_power_percent": 100 * cut_kw / heaters_kw if heaters_kw else np.nan,
            "max_peak_cut_kw": summary["max_peak_cut_kw"],
            "share_of_ideal_percent": 100 * cut_kw / ideal_kw if ideal_kw > 0 else np.nan,
            "mean_daily_peak_kw": summary["mean_daily_peak_kw"],
            "max_peak_kw": summary["max_peak_kw"],
            **{key: kwh for key, kwh in summary.items() if key.endswith("above_limit_kwh")},
            "above_rating_h": summary["above_rating_h"],
            "cold_tank_percent": 100 * summary["cold_tank_share"],
            **{key: hours for key, hours in summary.items() if key.endswith("_blocked_h_per_day")},
            "cars_short": summary["cars_short"],
            "broken_rules": summary["broken_rules"],
            "fallback_plans": sum(summary["fallbacks"].values()),
            "forecast_rms_error_kw": pd.Series(outcome.forecast_errors_kw.get("rms"), dtype=float)
            .pow(2)
            .mean()
            ** 0.5,
            "median_gap_percent": pd.Series([gap[1] for gap in outcome.gaps], dtype=float).median(),
            **{key: summary[key] for key in _FROM_SUMMARY},
            **(
                dict(zip(_RANGE, summary.get("mean_daily_peak_cut_range_kw", [cut_kw] * 2), strict=True))
                if is_drawn
                else {}
            ),
        }

    return pd.DataFrame(map(row, outcomes.values()), pd.Index(list(outcomes), name="scheme"))


def load(comparison: Comparison) -> pd.DataFrame:
    return pd.DataFrame(comparison.loads_kw, pd.Index(comparison.slots, name="time"))


def _counted_load(comparison: Comparison) -> pd.DataFrame:
    return load(comparison).loc[comparison.period.counted_slots]


def daily_peaks(comparison: Comparison) -> pd.DataFrame:
    days = comparison.period.days
    labels = np.repeat([day.isoformat() for day in days], [len(slots) for slots in days.values()])
    return _counted_load(comparison).abs().groupby(labels).max().rename_axis("day")


def duration_curves(comparison: Comparison) -> pd.DataFrame:
    """Returns the load that is reached or passed for so many hours."""
    loads_kw = _counted_load(comparison)
    hours = pd.Index(SLOT_HOURS * np.arange(1, len(loads_kw) + 1), name="hours")
    return pd.DataFrame({name: np.sort(load_kw)[::-1] for name, load_kw in loads_kw.items()}, hours)


def mean_day(comparison: Comparison) -> pd.DataFrame:
    wall = wall_clock(comparison.period.counted_slots, comparison.site.timezone)
    return (
        _counted_load(comparison)
        .groupby(wall % SLOTS_PER_DAY / SLOTS_PER_HOUR)
        .mean()
        .rename_axis("local_hour")
    )


def planned_power(comparison: Comparison) -> pd.DataFrame:
    rows = [
        (slot, name, part, planned, realised)
        for name, outcome in comparison.outcomes.items()
        for part, planned_kw in outcome.planned_kw.items()
        for slot, planned, realised in zip(
            comparison.slots, planned_kw, outcome.realised_kw[part], strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["time", "scheme", "kind", "planned_kw", "realised_kw"]).set_index(
        "time"
    )


def forecast_error(comparison: Comparison) -> pd.DataFrame:
    rows = [
        (ahead, name, mean, rms)
        for name, outcome in comparison.outcomes.items()
        if (errors := outcome.forecast_errors_kw)
        for ahead, (mean, rms) in enumerate(zip(errors["mean"], errors["rms"], strict=True), start=1)
    ]
    columns = ["hours_ahead", "scheme", "mean_error_kw", "rms_error_kw"]
    return pd.DataFrame(rows, columns=columns).set_index("hours_ahead")


def solver_gaps(comparison: Comparison) -> pd.DataFrame:
    rows = [
        (slot, name, *gap) for name, outcome in comparison.outcomes.items() for slot, *gap in outcome.gaps
    ]
    return pd.DataFrame(rows, columns=["time", "scheme", "gap_percent", "gap_kw"]).set_index("time")


TABLES: tuple[Callable[[Comparison], pd.DataFrame], ...] = (
    results, load, daily_peaks, duration_curves, mean_day, planned_power, forecast_error, solver_gaps,
)  # fmt: skip
