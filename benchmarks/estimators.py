"""The estimators in simulation, where the truth is known: python -m benchmarks.estimators REFERENCE"""

import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from central.devices.heat_pump import HeatPump
from central.devices.water_heater import WaterHeater
from central.forecast.baseline import Baselines, Matching
from central.forecast.load_history import LoadHistory
from central.model.observations import Observations
from hil.plant.files.loader import load_recording
from hil.sim.loop import run_loop
from hil.sim.run import Run, RunOptions
from hil.sim.scores import daily_peaks_kw
from hil.sim.world import observed_after

WEEKS = {"winter": date(2022, 1, 18), "summer": date(2022, 8, 29)}


def disaggregation_errors(run: Run, seen: Observations, label: str) -> dict[str, float]:
    history = LoadHistory(run.site, seen)
    history.update()
    scored, errors = run.period.scored, {}
    for kind in (WaterHeater.kind, HeatPump.kind):
        ids = [device.id for device in run.site.relay_devices if device.kind == kind]
        true_kw = np.array([run.trace.power_kw[id_][run.scored_rows] for id_ in ids])
        found_kw = np.array([history.device_kw[id_].between(scored.start, scored.stop) for id_ in ids])
        errors[f"{kind}, {label}: sum|error| / sum true"] = abs(found_kw - true_kw).sum() / true_kw.sum()
    return errors


def baseline_errors(run: Run, seen: Observations) -> dict[str, float]:
    true_kw, true_peaks_kw = run.baseline.transformer_kw[run.scored_rows], daily_peaks_kw(run, run.baseline)
    errors = {"true mean daily peak cut (kW)": (true_peaks_kw - daily_peaks_kw(run, run.trace)).mean()}
    baselines = Baselines(run.site, seen)
    for matching in Matching:
        days_kw = [baselines.of_day(day, matching).baseline_kw for day in run.period.days]
        peak_errors_kw = np.array([abs(day_kw).max() for day_kw in days_kw]) - true_peaks_kw
        errors |= {
            f"{matching}: RMS error of a slot (kW)": np.sqrt(
                np.mean((np.concatenate(days_kw) - true_kw) ** 2)
            ),
            f"{matching}: mean |error| of a day's cut (kW)": abs(peak_errors_kw).mean(),
            f"{matching}: error of the week's mean cut (kW)": peak_errors_kw.mean(),
        }
    return errors


def main(reference: Path) -> None:
    recording, table = load_recording(reference / "sites/zurich"), {}
    for season, day in WEEKS.items():
        run = run_loop(recording, "l2", RunOptions(day, 7))
        seen, blind = observed_after(recording, run), observed_after(recording, run)
        blind.released = Observations(run.site).released
        table[season] = (
            disaggregation_errors(run, seen, "blocks known")
            | disaggregation_errors(run, blind, "blocks unknown")
            | baseline_errors(run, seen)
        )
    print(pd.DataFrame(table).round(3).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
