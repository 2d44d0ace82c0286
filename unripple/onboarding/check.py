"""Every problem of a site at once, and which of its days can be studied."""

import shlex
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from central.control.intake import MAX_OVERLOAD
from central.control.validator import site_errors, site_flaws
from central.devices.site_file import site_file
from central.drivers.registry import DRIVERS
from central.files.exports.importer import read_measurements
from central.files.exports.weather import WEATHER_COLUMNS
from central.files.tables import read_table
from central.forecast.similar_day import MIN_HISTORY_DAYS
from central.model.site import Site
from central.model.time import SLOT_HOURS, local_day
from hil.plant.files.devices import TANKS_FILE
from hil.plant.files.findings import Findings
from hil.plant.files.loader import inspect_data, inspect_site
from hil.plant.files.series import find_table, table_files
from hil.plant.kinds.registry import tank_models
from hil.plant.recording import Recording
from hil.sim.run import WARM_UP_DAYS

_STUDY_TABLES = ("other_load", "house_load", "heat_demand")
_LIVE_TABLES = {"transformer": ("power_kw",), "house_meters": ()}
_LIVE_WEATHER = {"weather": WEATHER_COLUMNS, "weather_forecast": WEATHER_COLUMNS}
MIN_DAYS = MIN_HISTORY_DAYS + WARM_UP_DAYS + 1
_FIRST_STUDY_DAYS = 7
_AMPLE_HISTORY_DAYS = 28


@dataclass(frozen=True)
class Checked:
    site: Site
    recording: Recording | None
    """None for a site with errors, or one that is only meant to be served."""
    problems: list[str]


def check_site(folder: Path) -> Checked:
    path, findings = site_file(folder), Findings()
    site, recording = inspect_site(path, findings), None
    findings.flaws += [f"{path}: {flaw}" for flaw in (*site_errors(site, DRIVERS), *site_flaws(site))]
    if not site.devices and findings.knows_every_device:
        findings.flaws.append(f"{path}: it has no [[device]], so there is nothing to control")

    for_study = (path.parent / TANKS_FILE).exists() or any(table_files(path.parent, s) for s in _STUDY_TABLES)
    if for_study and (recording := inspect_data(path.parent, site, findings)):
        findings.flaws += [f"{path.parent}: {flaw}" for flaw in _study_flaws(recording)]
    for stem, wanted in (_LIVE_TABLES if for_study else _LIVE_TABLES | _LIVE_WEATHER).items():
        with findings.collecting():
            if table_files(path.parent, stem):
                table = find_table(path.parent, stem)
                read_measurements(table, wanted, site.timezone) if wanted else read_table(
                    table, site.timezone
                )
    return Checked(site, recording, findings.errors + findings.flaws)


def _study_flaws(recording: Recording) -> list[str]:
    site, flaws = recording.site, []
    if (days := len(whole_days(recording))) < MIN_DAYS:
        flaws.append(f"its tables share {days} whole day(s), and a study needs {MIN_DAYS}")
    if (peak_kw := np.abs(recording.inflexible_kw).max()) > MAX_OVERLOAD * site.rating_kw:
        flaws.append(
            f"the load reaches {peak_kw:.0f} kW, on a rating_kw of {site.rating_kw:g}; is it in watts?"
        )
    models = tank_models(recording)
    for index, device in enumerate(site.relay_devices):
        needed_kw = np.mean(models.demand_kwh[:, index] / models.cop[:, index]) / SLOT_HOURS
        released = device.released_share
        if needed_kw > device.power_kw * released:
            flaws.append(
                f"{device.id} cannot meet its heat demand: that takes {24 * needed_kw:.1f} kWh a day, "
                f"and ripple lets it draw {24 * device.power_kw * released:.1f}"
            )
    return flaws


def whole_days(recording: Recording) -> list[date]:
    first = local_day(recording.first_slot - 1, recording.site.timezone) + timedelta(days=1)
    stop = local_day(recording.stop_slot, recording.site.timezone)
    return [first + timedelta(days=day) for day in range((stop - first).days)]


def description(recording: Recording) -> str:
    site, days = recording.site, whole_days(recording)
    span = f"whole days from {days[0]} to {days[-1]}" if days else "no whole day"
    return f"{site.name}: {len(site.devices)} devices in {len(site.houses)} houses; {span}"


def first_study(recording: Recording, folder: Path) -> str:
    """Returns the command for a week, after enough history for the forecast to learn from."""
    days = whole_days(recording)
    count = max(min(_FIRST_STUDY_DAYS, len(days) - MIN_DAYS + 1), 1)
    first = days[min(len(days) - count, _AMPLE_HISTORY_DAYS)]
    site, out = shlex.quote(str(folder)), shlex.quote(f"{folder}-run")
    return f"unripple simulate {site} --scheme l2 --from {first} --days {count} --out {out}"
