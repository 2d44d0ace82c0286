"""A run's figures, as `summary.json` holds them."""

from collections import Counter
from typing import Any

import numpy as np

from central.model.series import Floats
from central.model.site import Kind
from central.model.time import SLOT_HOURS, stamp
from hil.sim.run import Run, Trace
from shared.commands import BLOCK

SUMMARY_VERSION = 1
COLD_TANK_C = 40.0
_LISTED_EVENTS = 100


def daily_peaks_kw(run: Run, trace: Trace) -> Floats:
    """Each scored local day's largest absolute load."""
    starts = [slots.start - run.period.takeover_slot for slots in run.period.days.values()]
    return np.maximum.reduceat(np.abs(trace.transformer_kw), starts)


def cold_tank_share(run: Run, trace: Trace) -> float:
    heaters = [device.id for device in run.site.relay_devices if device.kind is Kind.WATER_HEATER]
    cold = [trace.tank_c[heater][run.scored_rows] < COLD_TANK_C for heater in heaters]
    return float(np.mean(cold)) if cold else 0.0


def blocked_hours_per_day(run: Run, trace: Trace, kind: Kind) -> float:
    """Of the mean device of that kind."""
    devices = [device.id for device in run.site.relay_devices if device.kind is kind]
    slots = [trace.commands[device][run.scored_rows].count(BLOCK) for device in devices]
    return float(np.mean(slots)) * SLOT_HOURS / len(run.period.days) if slots else 0.0


def summarise(run: Run) -> dict[str, Any]:
    peaks_kw, ripple_kw = daily_peaks_kw(run, run.trace), daily_peaks_kw(run, run.baseline)
    figures = {
        "mean_daily_peak_cut_kw": (ripple_kw - peaks_kw).mean(),
        "max_peak_cut_kw": ripple_kw.max() - peaks_kw.max(),
        "mean_daily_peak_kw": peaks_kw.mean(),
        "ripple_mean_daily_peak_kw": ripple_kw.mean(),
        "max_peak_kw": peaks_kw.max(),
        "ripple_max_peak_kw": ripple_kw.max(),
        "cold_tank_share": cold_tank_share(run, run.trace),
        "ripple_cold_tank_share": cold_tank_share(run, run.baseline),
        "heat_pump_blocked_h_per_day": blocked_hours_per_day(run, run.trace, Kind.HEAT_PUMP),
        "water_heater_blocked_h_per_day": blocked_hours_per_day(run, run.trace, Kind.WATER_HEATER),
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
