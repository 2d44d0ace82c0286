"""Does a study from three files give the true site's cut? python -m benchmarks.round_trip REFERENCE OUT

`new-site` gets a site's load under ripple, its weather, and its list of devices without their tanks. A scheme
then runs on the true site and on the new one. Finished runs are kept in OUT for as long as their site is the
same, so empty it after changing a scheme.
"""

import csv
import hashlib
import json
import sys
import time
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from central.devices.car import Car
from central.devices.site_file import site_toml
from central.files.tables import write_table
from central.model.time import day_start
from hil.plant.files.loader import load_recording
from hil.plant.plant import Plant
from hil.plant.recording import RecordedVisit, Recording
from hil.plant.synthetic.site import synthetic_recording
from hil.sim.loop import run_loop
from hil.sim.run import RunOptions
from hil.sim.scores import summarise
from shared.slots import SLOTS_PER_HOUR
from unripple.onboarding.draft import Draft, SiteOptions
from unripple.onboarding.from_transformer import site_from_transformer

FIRST_DAYS = (date(2022, 1, 18), date(2022, 8, 15))
DAYS = 28
SCHEMES = ("l2", "adaptive")
TOLERANCE = 0.2
_HISTORY_DAYS = 56


@dataclass(frozen=True)
class Unusual:
    """A synthetic site that is unlike what `new-site` assumes."""

    seed: int
    tank_sizes_l: tuple[float, ...]
    heater_windows: tuple[str, ...]
    pump_windows: tuple[str, ...]
    cars: int
    car_kw: float
    arrival_h: float
    stay_h: float
    trip_kwh: float
    houses: int = 14

    def recording(self, first_day: date, days: int) -> Recording:
        """Returns so many days of it."""
        plain = synthetic_recording(
            self.seed,
            self.houses,
            0,
            first_day,
            days,
            self.heater_windows,
            self.pump_windows,
            self.tank_sizes_l,
        )
        site, rng = plain.site, np.random.default_rng([self.seed, 1])
        cars = [Car(f"ev-{at}", site.houses[at], self.car_kw, 75.0) for at in range(self.cars)]
        visits = []
        for car in cars:
            for day in np.flatnonzero(rng.random(days) < 0.6).tolist():
                midnight = day_start(first_day + timedelta(days=day), site.timezone)
                hours = self.arrival_h + np.array([rng.uniform(-2, 2), self.stay_h + rng.uniform(-1, 1)])
                arrival, departure = (midnight + SLOTS_PER_HOUR * hours).astype(int).tolist()
                used = self.trip_kwh * rng.uniform(0.3, 1.7) / car.battery_kwh
                visits.append(RecordedVisit(arrival, departure, round(1 - used, 4), 1.0, car.id))
        visits.sort(key=lambda visit: visit.arrival_slot)
        return replace(plain, site=replace(site, devices=(*site.devices, *cars)), visits=tuple(visits))


UNUSUAL = {
    "large tanks, early cars": Unusual(
        101,
        (600, 700, 800),
        ("20:00-04:00", "21:30-05:30"),
        ("10:30-12:00", "17:00-18:30"),
        4,
        7.4,
        16,
        14,
        22,
    ),
    "small tanks, late cars": Unusual(
        102, (150, 200, 250), ("00:00-06:00", "00:30-05:30"), ("Mon-Fri 07:00-08:30",), 3, 22, 22, 10, 16
    ),
}


def load_under_ripple_kw(recording: Recording) -> np.ndarray:
    plant = Plant(recording)
    plant.follow_ripple(recording.stop_slot)
    return plant.transformer_kw(recording.first_slot, recording.stop_slot)


def write_three_files(true: Recording, folder: Path, load_kw: np.ndarray | None = None) -> list[Path]:
    """Writes what a utility has of the site, and returns the load's, the weather's and the list's paths."""
    paths = [folder / f"{name}.csv" for name in ("load", "weather", "devices")]
    slots = pd.RangeIndex(true.first_slot, true.stop_slot)
    load = {"power_kw": load_under_ripple_kw(true) if load_kw is None else load_kw}
    weather = {"temperature_c": true.temperature_c, "irradiance_w_m2": true.irradiance_w_m2}
    write_table(paths[0], pd.DataFrame(load, slots).round(3))
    write_table(paths[1], pd.DataFrame(weather, slots))
    rows = [
        {key: "; ".join(cell) if isinstance(cell, list) else cell for key, cell in entry.items()}
        for entry in tomllib.loads(site_toml(true.site))["device"]
    ]
    with paths[2].open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list({key: None for row in rows for key in row}))
        writer.writeheader()
        writer.writerows(rows)
    return paths


def round_trip(true: Recording, load_kw: np.ndarray | None = None, seed: int = 0) -> Recording:
    """Returns the site that `new-site` makes of those files."""
    options = SiteOptions(true.site.name, true.site.timezone, true.site.rating_kw, seed=seed)
    with TemporaryDirectory() as folder:
        return site_from_transformer(Draft(options), *write_three_files(true, Path(folder), load_kw))


def _summary(recording: Recording, scheme: str, first_day: date, out: Path) -> dict[str, Any]:
    data = (load_under_ripple_kw(recording), recording.forecast_irradiance_w_m2)
    path = out / f"{first_day}-{scheme}-{hashlib.sha256(np.round(data, 3).tobytes()).hexdigest()[:12]}.json"
    if not path.exists():
        began = time.process_time()
        summary = summarise(run_loop(recording, scheme, RunOptions(first_day, DAYS)))
        path.write_text(json.dumps(summary | {"cpu_s": time.process_time() - began}), "utf-8")
    return dict(json.loads(path.read_text("utf-8")))


def cases(reference: Path) -> Iterator[tuple[str, date, Recording]]:
    zurich = load_recording(reference / "sites/zurich")
    yield from (("zurich", first_day, zurich) for first_day in FIRST_DAYS)
    for name, site in UNUSUAL.items():
        for day in FIRST_DAYS:
            yield name, day, site.recording(day - timedelta(days=_HISTORY_DAYS), _HISTORY_DAYS + DAYS + 1)


def main(reference: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    print("| site | from | scheme | true cut (kW) | round trip (kW) | error | ripple's peaks (kW) |")
    print("| --- | --- | --- | ---: | ---: | ---: | ---: |")
    missed = 0
    for name, first_day, true in cases(reference):
        sites = true, round_trip(true)
        for scheme in SCHEMES:
            both = [_summary(site, scheme, first_day, out) for site in sites]
            true_kw, new_kw = (summary["mean_daily_peak_cut_kw"] for summary in both)
            peaks = ", ".join(f"{summary['ripple_mean_daily_peak_kw']:.1f}" for summary in both)
            missed += abs(error := new_kw / true_kw - 1) > TOLERANCE
            cells = name, first_day, f"`{scheme}`", f"{true_kw:.1f}", f"{new_kw:.1f}", f"{error:+.0%}", peaks
            print("|", " | ".join(map(str, cells)), "|", flush=True)
    sys.exit(f"{missed} cut(s) are off by more than {TOLERANCE:.0%}" if missed else 0)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
