"""Schemes over weeks and seeds, under the benchmark's protocol: python -m benchmarks.adaptive [REFERENCE]

Without the reference data it runs the README's synthetic site, on which no setting was chosen.
"""

import argparse
import time
from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd

from central.devices.heat_pump import HeatPump
from central.model.time import HORIZON_SLOTS
from central.schemes.scheme import Scheme
from central.service.executors import open_executor
from hil.plant.files.loader import load_recording
from hil.plant.recording import Recording
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.loop import run_loop
from hil.sim.run import Run, RunOptions
from hil.sim.scores import summarise

PERIODS = {
    "winter": (date(2022, 1, 18), 28),
    "summer": (date(2022, 8, 15), 28),
    "spring": (date(2022, 4, 4), 28),
    "winter-week": (date(2022, 1, 18), 7),
    "summer-week": (date(2022, 8, 29), 7),
    "tuning-winter": (date(2021, 12, 18), 21),
    "tuning-summer": (date(2022, 7, 18), 21),
    "synthetic-winter": (date(2025, 1, 27), 21),
    "synthetic-summer": (date(2025, 6, 23), 21),
    "village-winter": (date(2026, 1, 26), 28),
    "village-summer": (date(2026, 7, 20), 28),
}
SYNTHETIC = {
    "synthetic-winter": partial(
        synthetic_recording, 1, 12, 8, date(2025, 1, 6), 44, tank_sizes_l=(150, 300, 600)
    ),
    "synthetic-summer": partial(
        synthetic_recording,
        *(2, 12, 4, date(2025, 6, 2), 44),
        heater_windows=("21:00-07:00", "00:00-06:00", "13:00-19:00"),
        pump_windows=("11:00-12:30", "Mon-Fri 18:00-20:00"),
        tank_sizes_l=(200, 400, 800),
    ),
    "village-winter": partial(synthetic_recording, 2026, 20, 3, date(2025, 12, 29), 59),
    "village-summer": partial(synthetic_recording, 2026, 20, 3, date(2026, 6, 22), 59),
}
HEADLINE = ["village-winter", "village-summer"]


def recording_of(reference: Path, period: str) -> Recording:
    return SYNTHETIC[period]() if period in SYNTHETIC else load_recording(reference / "sites/zurich")


def forecast_errors_kw(run: Run, recording: Recording) -> dict[str, float]:
    """Root-mean-square, against the true inflexible load."""
    errors_kw = np.array(
        [
            plan.inflexible_kw - recording.inflexible_kw[recording.rows(slot, slot + HORIZON_SLOTS)]
            for plan in run.plans
            if (slot := plan.start_slot) in run.period.scored
            and plan.inflexible_kw is not None
            and slot + HORIZON_SLOTS <= recording.stop_slot
        ]
    )
    if not errors_kw.size:
        return {}
    return {
        "error 1 h": np.sqrt(np.mean(errors_kw[:, :4] ** 2)),
        "error 24 h": np.sqrt(np.mean(errors_kw**2)),
    }


def figures(
    reference: Path, period: str, scheme: str | Callable[[], Scheme], options: RunOptions
) -> dict[str, float]:
    recording, began = recording_of(reference, period), time.process_time()
    run = run_loop(recording, scheme if isinstance(scheme, str) else scheme(), options)
    seconds, summary, relays = time.process_time() - began, summarise(run), recording.site.relay_devices
    pumps = [device.id for device in relays if isinstance(device, HeatPump)]
    ours, ripple = (
        sum(t.power_kw[id_][run.scored_rows].sum() for id_ in pumps) for t in (run.trace, run.baseline)
    )
    switches = [sum(a != b for a, b in pairwise(run.trace.commands[d.id][run.scored_rows])) for d in relays]
    return {
        "ripple kW": summary["ripple_mean_daily_peak_kw"],
        "cut kW": summary["mean_daily_peak_cut_kw"],
        "cold %": 100 * summary["cold_tank_share"],
        "ripple's": 100 * summary["ripple_cold_tank_share"],
        "faults": summary["broken_rules"] + summary["cars_short"] + sum(summary["fallbacks"].values()),
        "pump h": summary["heat_pump_blocked_h_per_day"],
        "pump kWh %": 100 * (ours / ripple - 1),
        "switches": float(np.mean(switches)) / options.days,
        **forecast_errors_kw(run, recording),
        "CPU s": seconds,
        "s a plan": seconds / len(run.plans),
    }


def parser(periods: str, schemes: str) -> argparse.ArgumentParser:
    def names(text: str) -> list[str]:
        return text.split(",")

    options = argparse.ArgumentParser(formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    options.add_argument("reference", type=Path, nargs="?", help="the folder of reference data")
    options.add_argument("--periods", type=names, help=f"of {', '.join(PERIODS)}")
    options.set_defaults(reference_periods=names(periods))
    options.add_argument("--schemes", type=names, default=schemes, help="by name")
    options.add_argument("--seeds", type=int, default=3, help="how many, from 0")
    options.add_argument("--days", type=int, help="in place of each period's own")
    options.add_argument("--workers", type=int, help="processes, one a core if left out")
    return options


def main(options: argparse.ArgumentParser, own_schemes: Mapping[str, Callable[[], Scheme]]) -> None:
    """Print each run as it ends, and then the means over the seeds."""
    args, rows = options.parse_args(), {}
    args.periods = args.periods or (args.reference_periods if args.reference else HEADLINE)
    if unknown := set(args.periods) - set(PERIODS):
        options.error(f"unknown period {unknown.pop()}: choose from {', '.join(PERIODS)}")
    if not args.reference and (recorded := set(args.periods) - set(SYNTHETIC)):
        options.error(f"the period {recorded.pop()} needs the folder of reference data")
    with open_executor(workers=args.workers) as executor:
        jobs = {
            (period, scheme, seed): executor.submit(
                figures,
                args.reference,
                period,
                own_schemes.get(scheme, scheme),
                RunOptions(PERIODS[period][0], args.days or PERIODS[period][1], seed=seed),
            )
            for seed, period, scheme in product(range(args.seeds), args.periods, args.schemes)
        }
        for key, job in jobs.items():
            rows[key] = job.result()
            print(*key, *(f"{name} {value:.2f};" for name, value in rows[key].items()), flush=True)
    runs = pd.DataFrame.from_dict(rows, orient="index").groupby(level=[0, 1], sort=False)
    table = runs.mean()
    if args.seeds > 1:
        table.insert(2, "sd", runs["cut kW"].std())
    print(table.round(2).to_string())


if __name__ == "__main__":
    main(parser("winter,summer,spring", "l2,adaptive"), {})
