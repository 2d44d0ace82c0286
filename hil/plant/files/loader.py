"""Reading and writing a whole site folder."""

import csv
import logging
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd
import tomli_w

from central.devices.car import Car
from central.devices.site_file import SITE_FILE, load_site, salvage_site, site_file, site_toml
from central.files.documents import Problems
from central.files.tables import write_table
from central.files.writing import guard
from central.model.site import Site
from central.model.time import stamp
from hil.plant.files.devices import TANKS_FILE, VISIT_COLUMNS, VISITS_TABLE, read_tanks, read_visits
from hil.plant.files.findings import Findings
from hil.plant.files.measured import with_measured, write_measured
from hil.plant.files.series import find_table, read_series, table_files
from hil.plant.recording import RecordedVisit, Recording
from hil.plant.spikes import spike_words

log = logging.getLogger(__name__)


def load_recording(folder: Path | str) -> Recording:
    """Raises every error at once. Warns of gaps, and of data that stops early."""
    findings = Findings()
    recording = inspect_data(site_file(folder).parent, inspect_site(folder, findings), findings)
    if recording is None:
        raise Problems(findings.errors)
    for flaw in findings.flaws:
        log.warning("%s", flaw)
    return recording


def inspect_site(folder: Path | str, findings: Findings) -> Site:
    """Returns the site or, if `site.toml` has errors, the part of it that is sound."""
    with findings.collecting():
        return load_site(folder)
    findings.knows_every_device = False
    return salvage_site(folder)


def inspect_data(folder: Path, site: Site, findings: Findings) -> Recording | None:
    """Reads all that can be read, whatever is wrong with the rest."""
    visits: tuple[RecordedVisit, ...] = ()
    with findings.collecting():
        tanks = read_tanks(folder, site, findings)
    slots, values = read_series(folder, site, findings)
    if site.of(Car) or table_files(folder, VISITS_TABLE):
        with findings.collecting():
            visits = read_visits(find_table(folder, VISITS_TABLE), site, findings)
    if findings.errors:
        return None
    recording = Recording(
        site=replace(site, modelled=(*site.modelled, *findings.filled)),
        tanks=tanks,
        first_slot=slots.start,
        other_kw=values["other_load"][:, 0],
        house_kw=values["house_load"],
        heat_demand_kwh=values["heat_demand"],
        temperature_c=values["weather"][:, 0].copy(),
        irradiance_w_m2=values["weather"][:, 1].copy(),
        forecast_temperature_c=values["weather_forecast"][:, 0].copy(),
        forecast_irradiance_w_m2=values["weather_forecast"][:, 1].copy(),
        visits=visits,
        filled_slots=findings.filled_slots,
    )
    if spike := spike_words(recording.inflexible_kw, site.rating_kw, slots.start):
        findings.flaws.append(f"{folder}: {spike}")
    with findings.collecting():
        return with_measured(recording, folder)
    return None


def write_recording(recording: Recording, folder: Path) -> None:
    site = recording.site
    folder.mkdir(parents=True, exist_ok=True)
    (folder / SITE_FILE).write_text(site_toml(site), encoding="utf-8")
    tanks = {
        device: {key: value for key, value in asdict(tank).items() if value is not None}
        for device, tank in recording.tanks.items()
    }
    (folder / TANKS_FILE).write_text(tomli_w.dumps(tanks), encoding="utf-8")

    tables = {
        "other_load": {"power_kw": recording.other_kw},
        "house_load": dict(zip(site.houses, recording.house_kw.T, strict=True)),
        "heat_demand": dict(
            zip((d.id for d in site.relay_devices), recording.heat_demand_kwh.T, strict=True)
        ),
        "weather": {"temperature_c": recording.temperature_c, "irradiance_w_m2": recording.irradiance_w_m2},
        "weather_forecast": {
            "temperature_c": recording.forecast_temperature_c,
            "irradiance_w_m2": recording.forecast_irradiance_w_m2,
        },
    }
    slots = pd.RangeIndex(recording.first_slot, recording.stop_slot)
    for name, columns in tables.items():
        write_table(folder / f"{name}.csv", pd.DataFrame(columns, slots))
    write_measured(recording, folder)
    with (folder / f"{VISITS_TABLE}.csv").open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(VISIT_COLUMNS)
        for visit in recording.visits:
            times = stamp(visit.arrival_slot), stamp(visit.departure_slot)
            rows.writerow([guard(visit.device), *times, visit.soc, visit.soc_goal])
