"""A run's figures, as `summary.json` holds them."""

from collections import Counter
from typing import Any

import numpy as np

from central.devices.registry import KINDS
from central.model.relay import RelayDevice
from central.model.series import Floats
from central.model.time import SLOT_HOURS, stamp
from hil.plant.rooms import ROOMS
from hil.plant.spikes import spike_words
from hil.sim.limits import limit_scores
from hil.sim.run import Run, Trace
from shared.commands import BLOCK

SUMMARY_VERSION = 1
_LISTED_EVENTS = 100
_NOISE_SHARE = 0.01
"""Of the peak. A cut that is smaller in any draw counts as none."""


def daily_peaks_kw(run: Run, trace: Trace) -> Floats:
    """Returns each scored local day's largest absolute load."""
    size_kw, first = np.abs(trace.transformer_kw), run.period.takeover_slot
    return np.array([size_kw[day.start - first : day.stop - first].max() for day in run.period.days.values()])


def peak_cuts_kw(run: Run) -> dict[str, float]:
    peaks_kw, ripple_kw = daily_peaks_kw(run, run.trace), daily_peaks_kw(run, run.baseline)
    return {
        "mean_daily_peak_cut_kw": round(float((ripple_kw - peaks_kw).mean()), 6),
        "max_peak_cut_kw": round(float(ripple_kw.max() - peaks_kw.max()), 6),
    }


def doubt_about(least_cut_kw: float, largest_cut_kw: float, peak_kw: float) -> str | None:
    """Returns in words what speaks against a cut that had this range over the draws, if anything does."""
    if largest_cut_kw < -_NOISE_SHARE * peak_kw:
        return "ripple is the better choice: control raises the peak"
    return "the cut is within the noise" if least_cut_kw < _NOISE_SHARE * peak_kw else None


def cold_tank_share(run: Run, trace: Trace) -> float:
    heaters = run.site.relay_devices
    cold = [trace.tank_c[each.id][run.scored_rows] < each.too_cold_c for each in heaters if each.too_cold_c]
    return float(np.mean(cold)) if cold else 0.0


def blocked_hours_per_day(run: Run, trace: Trace) -> dict[str, float]:
    """Returns the hours a day for which the mean relay device of each kind is blocked."""
    hours = {}
    for name, kind in KINDS.items():
        if issubclass(kind, RelayDevice):
            slots = [trace.commands[device.id][run.scored_rows].count(BLOCK) for device in run.site.of(kind)]
            hours[name] = float(np.mean(slots)) * SLOT_HOURS / run.options.days if slots else 0.0
    return hours


def above_rating(load_kw: Floats, rating_kw: float) -> tuple[float, float]:
    """Returns the hours in which the load passes the rating, drawn or fed in, and the kWh by
    which it does.
    """
    excess_kw = np.abs(load_kw) - rating_kw
    excess_kw = excess_kw[excess_kw > 0]
    return len(excess_kw) * SLOT_HOURS, float(excess_kw.sum()) * SLOT_HOURS


def _stress_and_rooms(run: Run, trace: Trace, prefix: str) -> dict[str, float]:
    hours, energy_kwh = above_rating(trace.transformer_kw[run.counted_rows], run.site.rating_kw)
    return {
        f"{prefix}above_rating_h": hours,
        f"{prefix}above_rating_kwh": energy_kwh,
        f"{prefix}heat_not_delivered_kwh": max(0.0, trace.rooms.missed_kwh[run.scored_rows].sum()),
        f"{prefix}room_cooling_k": trace.rooms.cooling_k[run.scored_rows].max(),
    }


def _over_draws(run: Run, peak_kw: float) -> dict[str, Any]:
    if not run.drawn_cuts_kw:
        return {}
    cuts_kw = {key: [draw[key] for draw in run.drawn_cuts_kw] for key in run.drawn_cuts_kw[0]}
    ranges = {key.replace("_kw", "_range_kw"): [min(each), max(each)] for key, each in cuts_kw.items()}
    least_kw, largest_kw = ranges["mean_daily_peak_cut_range_kw"]
    return {"draws": len(run.drawn_cuts_kw), **ranges, "doubt": doubt_about(least_kw, largest_kw, peak_kw)}


def summarise(run: Run) -> dict[str, Any]:
    peaks_kw, ripple_kw = daily_peaks_kw(run, run.trace), daily_peaks_kw(run, run.baseline)
    figures = {
        **peak_cuts_kw(run),
        "mean_daily_peak_kw": peaks_kw.mean(),
        "ripple_mean_daily_peak_kw": ripple_kw.mean(),
        "max_peak_kw": peaks_kw.max(),
        "ripple_max_peak_kw": ripple_kw.max(),
        "rating_kw": run.site.rating_kw,
        **_stress_and_rooms(run, run.trace, ""),
        **_stress_and_rooms(run, run.baseline, "ripple_"),
        "room_time_constant_h": ROOMS.time_constant_h,
        "cold_tank_share": cold_tank_share(run, run.trace),
        "ripple_cold_tank_share": cold_tank_share(run, run.baseline),
        **{f"{kind}_blocked_h_per_day": h for kind, h in blocked_hours_per_day(run, run.trace).items()},
    }
    return {
        "version": SUMMARY_VERSION,
        "site": run.site.name,
        "modelled": list(run.site.modelled),
        "scheme": run.scheme,
        "from": run.options.first_day.isoformat(),
        "days": run.options.days,
        "seed": run.options.seed,
        **{name: round(float(value), 6) for name, value in figures.items()},
        **_over_draws(run, float(ripple_kw.mean())),
        "filled_days": [day.isoformat() for day in run.period.filled_days],
        "spike": spike_words(
            run.baseline.transformer_kw[run.scored_rows], run.site.rating_kw, run.period.scored.start
        ),
        **limit_scores(run),
        "broken_rules": len(run.broken_rules),
        "first_broken_rules": [
            {"time": stamp(slot), "device": device, "rule": rule}
            for slot, device, rule in run.broken_rules[:_LISTED_EVENTS]
        ],
        "blocks_cut_short": len(run.blocks_cut_short),
        "verifier_changes": len(run.interventions),
        "cars_short": int(run.trace.cars_short),
        "plans": len(run.plans),
        "fallbacks": dict(Counter(plan.fallback for plan in run.plans if plan.fallback)),
        "daily_peaks": [
            {
                "day": day.isoformat(),
                "peak_kw": round(float(ours), 4),
                "ripple_peak_kw": round(float(theirs), 4),
            }
            for day, ours, theirs in zip(run.period.days, peaks_kw, ripple_kw, strict=True)
        ],
        **run.extras,
    }
