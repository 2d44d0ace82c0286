"""A site from a transformer's export, a weather file and a list of devices."""

import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from central.devices.car import Car
from central.devices.heat_pump import HeatPump
from central.devices.water_heater import WaterHeater
from central.files.cells.stamps import HOUR_S
from central.files.documents import Problems
from central.files.reading import ImportOptions
from central.files.series.timing import duration_text
from central.model.errors import InputError
from central.model.relay import RelayDevice
from central.model.series import Floats, smoothed
from central.model.time import day_start, local_day
from hil.plant.files.findings import Findings
from hil.plant.plant import Plant
from hil.plant.recording import Recording
from hil.plant.synthetic import household
from hil.plant.synthetic.weather import local_hours
from shared.commands import RELEASE
from shared.slots import SLOTS_PER_DAY
from unripple.onboarding.device_list import Listed, read_device_list
from unripple.onboarding.draft import Draft

log = logging.getLogger(__name__)
_HOUSE_KW = 0.5
_DAILY_KWH_PER_LITRE = 0.018
_MAX_USE_OF_WINDOW = 0.6
_DARK_W_M2 = 5
_CYCLE_SLOTS = 12  # Modelled thermostats never switch in the same slots as the real ones.


def site_from_transformer(draft: Draft, transformer: Path, weather: Path, devices: Path) -> Recording:
    """Under ripple, its transformer carries exactly the measured load."""
    timezone, findings = draft.options.timezone, Findings()
    with findings.collecting():
        load = draft.read(transformer, ImportOptions(timezone, "meter"))
        if load.step_s > HOUR_S:
            raise InputError(
                f"{transformer}: readings {duration_text(load.step_s)} apart show no peaks; "
                "export them at least hourly"
            )
    with findings.collecting():
        outside = draft.read(weather, ImportOptions(timezone, "weather"))
    with findings.collecting():
        listed = read_device_list(devices)
    if findings.errors:
        raise Problems(findings.errors)

    draft.set_period(load.table["power_kw"], transformer, outside.table, weather)
    measured_kw = draft.without_gaps(load.table["power_kw"], "transformer's load")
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
    for entry in listed:
        draft.devices.append(device := entry.device)
        if device.house not in draft.house_kw:
            draft.house_kw[device.house] = household.house_load_kw(
                hours, _HOUSE_KW * rng.uniform(0.7, 1.3), rng
            )
        if isinstance(device, Car):
            visits = household.commutes(device, np.array([day_start(day, timezone) for day in days]), rng)
            draft.visits += [visit for visit in visits if visit.arrival_slot in draft.slots]
        elif isinstance(device, HeatPump):
            tank = household.heat_pump_tank(device.power_kw, rng.uniform(1, 2))
            draft.tanks[device.id] = replace(tank, tank_l=entry.tank_l or tank.tank_l)
            draft.heat_demand_kwh[device.id] = household.space_heat_kwh(
                draft.weather.temperature_c, device.power_kw
            )
        elif isinstance(device, WaterHeater):
            tank_l = entry.tank_l or household.usual_tank_l(device.power_kw)
            draft.tanks[device.id] = household.water_heater_tank(tank_l)
            daily_kwh = min(tank_l * _DAILY_KWH_PER_LITRE * rng.uniform(0.8, 1.2), _most_daily_kwh(device))
            draft.heat_demand_kwh[device.id] = household.hot_water_kwh(hours, daily_kwh, rng)
        else:
            raise InputError(f"{device.id}: a {device.words.name} cannot be modelled from a list")
    draft.modelled += _in_words(listed)


def _most_daily_kwh(heater: RelayDevice) -> float:
    week = heater.ripple_wishes("UTC", 0, 7 * SLOTS_PER_DAY)
    return _MAX_USE_OF_WINDOW * heater.power_kw * 24 * week.count(RELEASE) / len(week)


def _in_words(listed: list[Listed]) -> list[str]:
    kinds = {type(entry.device) for entry in listed}
    unsized = Counter(type(entry.device) for entry in listed if entry.tank_l is None)
    defaults = Counter(default for entry in listed for default in entry.defaults)
    parts = {
        "the load of each house, which with its devices is taken out of the "
        "transformer's measured load": True,
        "the heat demand of heat pumps, from the air temperature": HeatPump in kinds,
        "the use of hot water": WaterHeater in kinds,
        f"the tanks of {unsized[HeatPump]} heat pump(s), to bridge 1 to 2 hours": unsized[HeatPump],
        f"the tanks of {unsized[WaterHeater]} water heater(s), from their power": unsized[WaterHeater],
        "thermostats and the heat losses of tanks": kinds - {Car},
        "the visits of cars": Car in kinds,
    }
    told = [text for text, applies in parts.items() if applies]
    return told + [f"{default} for {count} device(s)" for default, count in defaults.items()]


def _misfit(measured_kw: Floats, other_kw: Floats, irradiance_w_m2: Floats) -> str | None:
    """In the dark, what is left of the measured load cannot be feeding in."""
    dark = (irradiance_w_m2 < _DARK_W_M2) & (measured_kw >= 0)
    share = float(np.mean(smoothed(other_kw, _CYCLE_SLOTS)[dark] < 0)) if dark.any() else 0
    if share > 0.05:
        return f"the modelled houses and devices draw more than was measured in {share:.0%} of dark slots"
    return None
