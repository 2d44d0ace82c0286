"""The time of `unripple survey` on synthetic transformers of 30 devices each, and how true its cuts are.

With --truth, the sites that made the export are simulated too, in the same weeks and with the same effort.

python -m benchmarks.survey [--transformers 40] [--workers 2] [--truth] [--keep DIR]
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.round_trip import load_under_ripple_kw
from central.files.writing import write_table
from central.forecast.weather import Weather
from hil.plant.recording import Recording
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from hil.sim.scores import summarise
from unripple.study.survey.transformer import SurveyOptions

DAYS = 42
HOUSES_AND_CARS = ((16, 3), (17, 1), (15, 5))
"""Each makes 30 devices."""
HEATER_WINDOWS = (
    ("22:00-03:00", "22:00-04:00", "23:00-05:00"),
    ("22:00-06:00",),
    ("21:00-02:00", "01:00-06:00"),
)
RATING_OVER_PEAK = (0.92, 0.6, 1.2, 0.85)


def synthetic_sites(count: int) -> dict[str, Recording]:
    """Returns unlike sites under one weather."""
    first = synthetic_recording(houses=1, days=DAYS)
    weather = Weather(first.temperature_c, first.irradiance_w_m2)
    return {
        f"TS {number + 1}": synthetic_recording(
            100 + number,
            *HOUSES_AND_CARS[number % 3],
            days=DAYS,
            heater_windows=HEATER_WINDOWS[(number + number // 3) % 3],
            pv_kw_per_house=2.0 * (number % 5),
            weather=weather,
        )
        for number in range(count)
    }


def write_survey(sites: dict[str, Recording], folder: Path) -> None:
    """Writes what a utility would have of them: the load under ripple, the weather and a list."""
    loads_kw, rows = {}, []
    for number, (name, recording) in enumerate(sites.items()):
        loads_kw[f"{name} (kW)"] = load_kw = load_under_ripple_kw(recording)
        rating_kw = round(RATING_OVER_PEAK[number % len(RATING_OVER_PEAK)] * np.abs(load_kw).max())
        for device in recording.site.devices:
            keys = device.to_keys()
            rows.append(
                {"transformer": name, "rating_kw": rating_kw, "house": device.house, "kind": device.kind}
                | {"power_kw": device.power_kw}
                | {key: "; ".join(keys.get(key) or ()) for key in ("ripple_released", "ripple_blocked")}
            )
    slots = pd.RangeIndex(recording.first_slot, recording.stop_slot)
    write_table(folder / "transformers.csv", pd.DataFrame(loads_kw, slots).round(2))
    weather = {"temperature_c": recording.temperature_c, "irradiance_w_m2": recording.irradiance_w_m2}
    write_table(folder / "weather.csv", pd.DataFrame(weather, slots))
    pd.DataFrame(rows).to_csv(folder / "devices.csv", index=False)


def timed_survey(folder: Path, workers: int) -> tuple[float, float]:
    """Returns its wall seconds, and the CPU seconds of all its processes."""
    files = [f"--{name}={folder / name}.csv" for name in ("transformers", "weather", "devices")]
    command = ["survey", str(folder / "survey"), *files, "--timezone=Europe/Zurich", f"--workers={workers}"]
    start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "unripple", *command], check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.perf_counter() - start, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def print_truth(sites: dict[str, Recording], ranking: pd.DataFrame) -> None:
    print("| transformer | highest peak cut, surveyed | true | mean daily peak cut, surveyed | true |")
    for row in ranking.itertuples():
        first_day = date.fromisoformat(row.first_day)
        options = RunOptions(first_day, row.days, SurveyOptions.every_slots, work=SurveyOptions.work)
        true = summarise(run_loop(sites[row.transformer], SurveyOptions.scheme, options))
        print(
            f"| {row.transformer} | {row.max_peak_cut_low_kw:.1f} to {row.max_peak_cut_high_kw:.1f} | "
            f"{true['max_peak_cut_kw']:.1f} | {row.mean_daily_peak_cut_kw:.1f} | "
            f"{true['mean_daily_peak_cut_kw']:.1f} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--transformers", type=int, default=40)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--truth", action="store_true")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new folder for the files and the survey")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch, "files")
        folder.mkdir(parents=True)
        write_survey(sites := synthetic_sites(arguments.transformers), folder)
        wall_s, cpu_s = timed_survey(folder, arguments.workers)
        again_s, _ = timed_survey(folder, arguments.workers)
        print(
            f"{len(sites)} transformers on {arguments.workers} worker(s): {wall_s:.0f} s, {cpu_s:.0f} CPU "
            f"seconds, {cpu_s / len(sites):.1f} for each. Resumed with nothing left to do: {again_s:.0f} s"
        )
        if arguments.truth:
            print_truth(sites, pd.read_csv(folder / "survey/ranking.csv"))


if __name__ == "__main__":
    main()
