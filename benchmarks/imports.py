"""Time and memory of `unripple import` on ten years of one-minute readings, beside pandas.read_csv.

The last export holds a year of 300 transformers, and is read as a survey reads it.

python -m benchmarks.imports
"""

import gzip
import os
import subprocess
import sys
import tempfile
import time
from multiprocessing import get_context
from pathlib import Path

YEARS = range(2015, 2025)
ZONE = "Europe/Zurich"
TRANSFORMERS = 300
READ_FLEET = f"""
import sys
from central.files.exports.transformers import import_transformers
from central.files.reading import ImportOptions
assert len(import_transformers(sys.argv[1], ImportOptions({ZONE!r}))) == {TRANSFORMERS}
"""
HEADERS = {
    "UTC, power": "time,power_w",
    "local time, decimal commas": "Zeitpunkt;Bezug (kWh);Einspeisung (kWh);Status",
    "local time, running totals": "time,Import kWh,Export kWh",
}


def write_exports(folder: Path) -> None:
    import numpy as np
    import pandas as pd

    rng, totals = np.random.default_rng(0), np.array([5_000_000, 100_000])
    files = [(folder / f"{index}.csv").open("w") for index in range(len(HEADERS))]
    for file, header in zip(files, HEADERS.values(), strict=True):
        print(header, file=file)
    for year in YEARS:
        minutes = pd.date_range(str(year), str(year + 1), freq="min", tz=ZONE, inclusive="left")
        utc, local = (
            np.datetime_as_string(times.to_numpy(), "m").tolist()
            for times in (minutes.tz_convert(None), minutes.tz_localize(None))
        )
        watt_hours = rng.integers(0, 90, (len(minutes), 2))
        readings = totals + watt_hours.cumsum(axis=0)
        totals = readings[-1]
        files[0].writelines(
            f"{t}:00Z,{60 * d}\n" for t, d in zip(utc, watt_hours[:, 0].tolist(), strict=True)
        )
        files[1].writelines(
            f"{t[8:10]}.{t[5:7]}.{t[:4]} {t[11:]};0,{d:03d};0,{f:03d};W\n"
            for t, (d, f) in zip(local, watt_hours.tolist(), strict=True)
        )
        files[2].writelines(
            f"{t[:10]} {t[11:]},{d / 1000},{f / 1000}\n"
            for t, (d, f) in zip(local, readings.tolist(), strict=True)
        )
    for file in files:
        file.close()
    year = pd.date_range("2024", "2025", freq="15min", tz=ZONE, inclusive="left").strftime("%d.%m.%Y %H:%M")
    with (folder / "fleet.csv").open("w") as file:
        print("Station;Zeit;P (kW)", file=file)
        for number in range(TRANSFORMERS):
            loads = zip(year.tolist(), rng.integers(100, 4000, len(year)).tolist(), strict=True)
            file.writelines(f"TS{number};{t};{load // 10},{load % 10}\n" for t, load in loads)
    with gzip.open(folder / "large.gz", "wb", 1) as packed:
        for _ in range(60):
            packed.write(b"0" * 10_000_000)


def measure(*arguments: str, expected_exit: int = 0) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak gigabytes of a fresh process."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != expected_exit:
        raise SystemExit(f"{' '.join(arguments)} exited with {process.returncode}")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        # In a process of its own, because a child starts with its parent's peak of memory.
        writer = get_context("spawn").Process(target=write_exports, args=(Path(name),))
        writer.start()
        writer.join()
        print("| export | MB | seconds | CPU seconds | peak GB | CPU, as a multiple of pandas.read_csv |")
        exports = [(label, header, f"{index}.csv") for index, (label, header) in enumerate(HEADERS.items())]
        for label, header, file in (*exports, (f"{TRANSFORMERS} transformers", ";", "fleet.csv")):
            path = Path(name) / file
            command = (
                ("-m", "unripple", "import", "--timezone", ZONE) if label in HEADERS else ("-c", READ_FLEET)
            )
            wall_s, cpu_s, peak_gb = measure(*command, str(path))
            dialect = "sep=';', decimal=','" if ";" in header else ""
            _, plain_s, _ = measure("-c", f"import pandas; pandas.read_csv({str(path)!r}, {dialect})")
            size_mb = path.stat().st_size / 1e6
            print(
                f"| {label} | {size_mb:.0f} | {wall_s:.1f} | {cpu_s:.1f} | {peak_gb:.2f} | "
                f"{cpu_s / plain_s:.1f} |"
            )
        wall_s, cpu_s, peak_gb = measure("-m", "unripple", "import", f"{name}/large.gz", expected_exit=2)
        print(f"| refused: 600 MB when unpacked | | {wall_s:.1f} | {cpu_s:.1f} | {peak_gb:.2f} | |")


if __name__ == "__main__":
    main()
