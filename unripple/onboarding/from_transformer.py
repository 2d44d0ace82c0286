"""A site from a transformer's export, a weather file and a list of devices."""

import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from central.files.cells.stamps import HOUR_S
from central.files.documents import Problems
from central.files.exports.importer import Imported
from central.files.reading import ImportOptions
from central.files.series.timing import duration_text
from central.model.errors import InputError
from hil.plant.files.findings import Findings
from hil.plant.files.series import long_gaps
from hil.plant.fit.site import fit_site
from hil.plant.kinds.registry import plant_kind
from hil.plant.recording import Measured, Recording
from hil.plant.spikes import spike_words, spikes
from hil.plant.synthetic.household import house_load_kw
from hil.plant.synthetic.weather import local_hours
from unripple.onboarding.device_list import Listed, read_device_list
from unripple.onboarding.draft import Draft

log = logging.getLogger(__name__)
_HOUSE_KW = 0.5


def site_from_transformer(draft: Draft, transformer: Path, weather: Path, devices: Path) -> Recording:
    """Returns a site whose load under ripple has the measured mean and spread."""
    timezone, findings = draft.options.timezone, Findings()
    with findings.collecting():
        load = draft.read(transformer, ImportOptions(timezone, "meter"))
        refuse_coarse_readings(load, transformer)
    with findings.collecting():
        outside = draft.read(weather, ImportOptions(timezone, "weather"))
    with findings.collecting():
        listed = read_device_list(devices)
    if findings.errors:
        raise Problems(findings.errors)

    draft.set_period(load.table["power_kw"], transformer, outside.table, weather)
    return fitted_site(draft, load.table["power_kw"], listed)


def refuse_coarse_readings(load: Imported, path: Path) -> None:
    if load.step_s > HOUR_S:
        raise InputError(
            f"{path}: readings {duration_text(load.step_s)} apart show no peaks; export them at least hourly"
        )


def fitted_site(draft: Draft, load_kw: "pd.Series[float]", listed: list[Listed]) -> Recording:
    """Returns the site of a draft that has its period, with the listed devices fitted to that load."""
    measured_kw = np.array(load_kw.reindex(draft.slots), np.float64)
    whole_kw = draft.without_gaps(load_kw, "transformer's load")
    hours, rng = local_hours(np.array(draft.slots), draft.options.timezone), draft.rng
    for entry in listed:
        draft.devices.append(device := entry.device)
        draft.heat_demand_kwh[device.id] = np.zeros(len(hours))
        if device.house not in draft.house_kw:
            draft.house_kw[device.house] = house_load_kw(hours, _HOUSE_KW * rng.uniform(0.7, 1.3), rng)
    draft.modelled += _in_words(listed)
    base = draft.recording(np.zeros(len(hours)), float(np.abs(whole_kw[~spikes(whole_kw, 0)]).max()))

    tanks_l = {entry.device.id: entry.tank_l for entry in listed if entry.tank_l}
    fitted = fit_site(base, Measured(measured_kw, tanks_l, draft.options.seed))
    for doubt in fitted.doubts:
        log.warning("%s; check the export's unit, and the devices' power and ripple windows", doubt)
    if spike := spike_words(whole_kw, base.site.rating_kw, draft.slots.start):
        log.warning("%s", spike)
    told = (*base.site.modelled, *fitted.account, *fitted.doubts)
    return replace(
        fitted.recording,
        site=replace(base.site, modelled=told),
        filled_slots=long_gaps(measured_kw, draft.slots.start),
    )


def _in_words(listed: list[Listed]) -> list[str]:
    kinds = dict.fromkeys(plant_kind(entry.device) for entry in listed)
    unsized = Counter((e.device.words.name, plant_kind(e.device).tank_words) for e in listed if not e.tank_l)
    defaults = Counter(default for entry in listed for default in entry.defaults)
    return [
        "the load of each house, which with its devices is taken out of the transformer's measured load",
        *(kind.modelled_words for kind in kinds),
        *(f"the tanks of {count} {name}(s), {how}" for (name, how), count in unsized.items() if how),
        *(["thermostats and the heat losses of tanks"] if any(kind.tank_words for kind in kinds) else []),
        *(f"{default} for {count} device(s)" for default, count in defaults.items()),
    ]
