"""`adaptive` under a limit, and how well its chances hold: python -m benchmarks.limit REFERENCE"""

import argparse
import time
from pathlib import Path

import pandas as pd

from benchmarks.adaptive import PERIODS, recording_of
from central.model.limit import above_limit_kwh
from central.model.time import HORIZON_SLOTS
from central.service.executors import open_executor
from hil.sim.limits import limit_kw_of
from hil.sim.loop import run_loop
from hil.sim.run import Run, RunOptions
from hil.sim.scores import blocked_hours_per_day, summarise

BANDS = (0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 1)


def forecasts(run: Run) -> pd.DataFrame:
    """Returns each plan whose 24 hours were all scored: its chance, and whether the limit was passed."""
    scored, midnights = run.period.scored, {slots.start for slots in run.period.days.values()}
    is_above = above_limit_kwh(run.trace.transformer_kw[run.scored_rows], limit_kw_of(run)) > 0
    return pd.DataFrame(
        {
            "chance": plan.risk.chance,
            "passed": is_above[row : row + HORIZON_SLOTS].any(),
            "at_midnight": plan.start_slot in midnights,
        }
        for plan in run.plans
        if plan.risk and 0 <= (row := plan.start_slot - scored.start) <= len(scored) - HORIZON_SLOTS
    )


def figures(reference: Path, period: str, options: RunOptions) -> tuple[dict[str, float], pd.DataFrame]:
    recording, began = recording_of(reference, period), time.process_time()
    summary = summarise(run := run_loop(recording, "adaptive", options))
    ripple_h = blocked_hours_per_day(run, run.baseline)
    return {
        "above kWh": summary["above_limit_kwh"],
        "ripple's kWh": summary["ripple_above_limit_kwh"],
        "pump h": summary["heat_pump_blocked_h_per_day"],
        "ripple's pump h": ripple_h["heat_pump"],
        "heater h": summary["water_heater_blocked_h_per_day"],
        "ripple's heater h": ripple_h["water_heater"],
        "cold %": 100 * summary["cold_tank_share"],
        "ripple's cold %": 100 * summary["ripple_cold_tank_share"],
        "faults": summary["broken_rules"] + summary["cars_short"] + sum(summary["fallbacks"].values()),
        "CPU s": time.process_time() - began,
    }, forecasts(run)


def calibration(plans: pd.DataFrame) -> str:
    """Returns, for each band of chances, how many plans gave one, their mean, and how often it came true."""
    bands = plans.groupby(pd.cut(plans["chance"], BANDS, include_lowest=True), observed=True)
    table = bands.agg(plans=("chance", "size"), given=("chance", "mean"), passed=("passed", "mean"))
    brier, share = ((plans["chance"] - plans["passed"]) ** 2).mean(), plans["passed"].mean()
    return (
        f"{table.round(2).to_string()}\nIn all, given {plans['chance'].mean():.2f} and passed {share:.2f}. "
        f"Brier score {brier:.3f}, against {share * (1 - share):.3f} for always giving that share."
    )


def main() -> None:
    parser = argparse.ArgumentParser(formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("reference", type=Path, help="the folder of reference data")
    parser.add_argument(
        "cases",
        nargs="*",
        default=["winter=190", "summer=150", "winter-week=400"],
        metavar="PERIOD=KW",
        help=f"a limit for one of {', '.join(PERIODS)}",
    )
    parser.add_argument("--seed", type=int, default=0, help="of the solver")
    parser.add_argument("--workers", type=int, help="processes, one a core if left out")
    args, jobs, plans = parser.parse_args(), {}, []
    with open_executor(workers=args.workers) as executor:
        for case in args.cases:
            period, _, limit_kw = case.partition("=")
            if period not in PERIODS or not limit_kw:
                parser.error(f"{case} is not a period and its limit, as winter=190")
            options = RunOptions(*PERIODS[period], seed=args.seed, limit_kw=float(limit_kw))
            jobs[case] = executor.submit(figures, args.reference, period, options)
        for case, job in jobs.items():
            row, own = job.result()
            print(case, *(f"{name} {value:.2f};" for name, value in row.items()))
            print(calibration(own), end="\n\n", flush=True)
            # A limit that was never at risk would only flatter the calibration.
            plans += [own] if own["chance"].any() else []
    if plans:
        together = pd.concat(plans)
        print(f"Every plan, so that a day counts up to 24 times:\n{calibration(together)}\n")
        print(f"Each day once, by its plan at midnight:\n{calibration(together[together['at_midnight']])}")


if __name__ == "__main__":
    main()
