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
from central.model.series import Floats, smoothed
from central.model.time import day_start, local_day
from hil.plant.files.findings import Findings
from hil.plant.kinds.kind import Calendar
from hil.plant.kinds.registry import plant_kind
from hil.plant.plant import Plant
from hil.plant.recording import Recording
from hil.plant.synthetic import household
from hil.plant.synthetic.weather import local_hours
from shared.slots import SLOTS_PER_DAY
from unripple.onboarding.device_list import Listed, read_device_list
from unripple.onboarding.draft import Draft

log = logging.getLogger(__name__)
_HOUSE_KW = 0.5
_DARK_W_M2 = 5
_CYCLE_SLOTS = 12  # Modelled thermostats never switch in the same slots as the real ones.


def site_from_transformer(draft: Draft, transformer: Path, weather: Path, devices: Path) -> Recording:
    """Under ripple, its transformer carries exactly the measured load."""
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
    """Returns the site of a draft whose period is set."""
    measured_kw = draft.without_gaps(load_kw, "transformer's load")
    _model_devices(draft, listed)
    peak_kw = float(np.abs(measured_kw).max())
    recording = draft.recording(np.zeros(len(measured_kw)), peak_kw)
    plant = Plant(recording)
    plant.follow_ripple(draft.slots.stop)
    other_kw = measured_kw - plant.transformer_kw(draft.slots.start, draft.slots.stop)
    if doubt := _misfit(measured_kw, other_kw, recording.irradiance_w_m2):
        log.warning("%s; check the export's unit, and the devices' power and ripple windows", doubt)
        recording = replace(
            recording, site=replace(recording.site, modelled=(*recording.site.modelled, doubt))
        )
    return replace(recording, other_kw=other_kw.round(6))


def _model_devices(draft: Draft, listed: list[Listed]) -> None:
    rng, timezone = draft.rng, draft.options.timezone
    hours = local_hours(np.array(draft.slots), timezone)
    days = sorted({local_day(slot, timezone) for slot in draft.slots[:: SLOTS_PER_DAY // 2]})
    midnights = np.array([day_start(day, timezone) for day in days])
    calendar = Calendar(draft.slots, hours, midnights, draft.weather.temperature_c)
    for entry in listed:
        draft.devices.append(device := entry.device)
        if device.house not in draft.house_kw:
            draft.house_kw[device.house] = household.house_load_kw(
                hours, _HOUSE_KW * rng.uniform(0.7, 1.3), rng
            )
        model = plant_kind(device).model(device, entry.tank_l, np.ones(len(hours)), calendar, rng)
        draft.visits += model.visits
        if model.tank and model.heat_demand_kwh is not None:
            draft.tanks[device.id], draft.heat_demand_kwh[device.id] = model.tank, model.heat_demand_kwh
    draft.modelled += _in_words(listed)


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


def _misfit(measured_kw: Floats, other_kw: Floats, irradiance_w_m2: Floats) -> str | None:
    """In the dark, what is left of the measured load cannot be feeding in."""
    dark = (irradiance_w_m2 < _DARK_W_M2) & (measured_kw >= 0)
    share = float(np.mean(smoothed(other_kw, _CYCLE_SLOTS)[dark] < 0)) if dark.any() else 0
    if share > 0.05:
        return f"the modelled houses and devices draw more than was measured in {share:.0%} of dark slots"
    return None
