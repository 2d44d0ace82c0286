"""A site from the pilot's published meters: real houses, and real neighbours around them."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from central.devices.car import Car
from central.devices.heat_pump import HeatPump
from central.devices.water_heater import WaterHeater
from central.files.reading import ImportOptions
from central.files.spelling import listing
from central.forecast.disaggregation import disaggregate
from central.model.device import Device
from central.model.errors import InputError
from central.model.series import Floats, smoothed
from central.model.time import SLOT_HOURS
from hil.plant.files.series import filled
from hil.plant.kinds.heat_pump import heat_pump_cop, heat_pump_tank
from hil.plant.kinds.water_heater import hot_water_kwh, tank_l_for, usual_tank_l, water_heater_tank
from hil.plant.recording import Recording
from hil.plant.synthetic.weather import local_hours
from hil.plant.tanks import ROOM_C
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR
from unripple.onboarding import metered_devices as metered
from unripple.onboarding.archive import Archive, Meter, open_archive
from unripple.onboarding.device_list import USUAL_BATTERY_KWH, USUAL_HEATER_WINDOW, device_of
from unripple.onboarding.draft import Draft

log = logging.getLogger(__name__)
_MIN_COVERAGE = 0.9
_PERIOD_SAMPLE = 5
_MODELLED = (
    "the grouping: the houses and their neighbours are real meters of the OrtsNetz archive "
    "(doi 10.5281/zenodo.21398769, CC BY 4.0), which does not say which share a transformer",
    "each device's power and, where it has no meter of its own, its share of the house's meter: estimated",
    "heat demand, from each device's energy; the hours at which hot water is drawn are synthetic",
    "tanks, thermostats and contracts",
    "the ripple windows of water heaters, from when they ran; heat pumps have none",
)


@dataclass(frozen=True)
class Selection:
    houses: int = 22
    neighbours: int = 100
    """Meters of other buildings, whose sum is the other load."""
    buildings: Sequence[str] = ()
    """The houses that take part, in place of a random choice."""


def site_from_archive(
    draft: Draft, path: Path, weather: Path, selection: Selection, progress: Callable[[int, int], None]
) -> Recording:
    outside = draft.read(weather, ImportOptions(draft.options.timezone, "weather"))
    with open_archive(path) as archive:
        meters = archive.meters()
        candidates = _candidates(meters, selection, draft.rng, path)
        reader = _Reader(archive, draft)
        sample = [reader.series(building[0]) for building in list(candidates.values())[:_PERIOD_SAMPLE]]
        draft.set_period(
            pd.concat(sample, axis=1).mean(axis=1).sort_index(),
            path,
            outside.table,
            weather,
        )
        wanted = len(selection.buildings) or selection.houses
        total_kw, other_kw = np.zeros((2, len(draft.slots)))
        taken: list[str] = []
        for building, own in candidates.items():
            loads = dict(reader.usable(own)) if len(taken) < wanted else {}
            if len(loads) == len(own) and _add_house(draft, f"house-{building}", loads):
                taken.append(building)
                total_kw += sum(loads.values())
                progress(len(taken), wanted + selection.neighbours)
        if lacking := [building for building in selection.buildings if building not in taken]:
            raise InputError(
                f"{path}: building(s) {listing(lacking)} have too few readings, or no device shows"
            )
        if not taken:
            raise InputError(
                f"{path}: no house with a device has readings for {_MIN_COVERAGE:.0%} of the weather's period"
            )
        rest = [
            meters[index]
            for index in draft.rng.permutation(len(meters))
            if meters[index].building not in taken
        ]
        count = 0
        for count, (_, load_kw) in zip(range(1, selection.neighbours + 1), reader.usable(rest), strict=False):
            other_kw += load_kw
            progress(len(taken) + count, wanted + selection.neighbours)
    draft.account += [
        str(path),
        f"  Meters:   {len(taken)} houses and {count} neighbours, of {len(meters)} meters",
    ]
    if len(taken) < wanted or count < selection.neighbours:
        draft.account.append("  Note:     the archive has no more with enough readings in this period")
    draft.modelled += [*_MODELLED, *(["the cars' batteries and departures"] if draft.visits else [])]
    if reader.filled_slots:
        draft.modelled.append(
            f"{reader.filled_slots} missing reading(s) of meters, filled from their neighbours"
        )
    return draft.recording(other_kw, float(np.abs(total_kw + other_kw).max()))


def _candidates(
    meters: list[Meter], selection: Selection, rng: np.random.Generator, path: Path
) -> dict[str, list[Meter]]:
    """Returns single-family houses with a device that can be controlled, each with all its
    building's meters.
    """
    buildings: dict[str, list[Meter]] = {}
    for meter in sorted(meters, key=lambda meter: not meter.is_house):
        buildings.setdefault(meter.building, []).append(meter)
    fit = [
        name
        for name, own in buildings.items()
        if own[0].is_house and any(meter.device or meter.flags - {Car} for meter in own)
    ]
    if unfit := [name for name in selection.buildings if name not in fit]:
        raise InputError(
            f"{path}: {listing(unfit)} is no single-family house with a device; those are {listing(fit)}"
        )
    if not fit:
        raise InputError(
            f"{path}: it has no single-family house with a heat pump, a water heater or a charger"
        )
    return {
        name: buildings[name] for name in selection.buildings or [fit[i] for i in rng.permutation(len(fit))]
    }


@dataclass
class _Reader:
    archive: Archive
    draft: Draft
    filled_slots: int = 0

    def series(self, meter: Meter) -> "pd.Series[float]":
        """Returns a meter's load. One unreadable file among thousands is no reason to stop."""
        try:
            return self.archive.power_kw(meter)
        except InputError as error:
            log.warning("%s; this meter is left out", error)
            return pd.Series(np.empty(0), pd.RangeIndex(0))

    def usable(self, meters: list[Meter]) -> Iterator[tuple[Meter, Floats]]:
        for meter in meters:
            load_kw = np.asarray(self.series(meter).reindex(self.draft.slots), np.float64)
            if np.isfinite(load_kw).mean() >= _MIN_COVERAGE:
                self.filled_slots += int(np.isnan(load_kw).sum())
                yield meter, filled(load_kw)


def _add_house(draft: Draft, house: str, loads: dict[Meter, Floats]) -> bool:
    """Adds the house and the devices that its meters show, and returns whether there are any."""
    hours, air_c = local_hours(np.array(draft.slots), draft.options.timezone), draft.weather.temperature_c
    rest_kw = np.sum(list(loads.values()), axis=0)
    found: dict[type[Device], tuple[float, Floats]] = {}
    for kind in {meter.device for meter in loads if meter.device}:
        own_kw = np.sum([load_kw for meter, load_kw in loads.items() if meter.device is kind], axis=0).clip(0)
        if kind is Car:
            own_kw = np.where(
                np.isin(np.arange(len(own_kw)), [r for c in metered.charges(own_kw) for r in c]), own_kw, 0
            )
        if power_kw := metered.running_power_kw(own_kw):
            found[kind], rest_kw = (power_kw, own_kw), rest_kw - own_kw
    hidden = {kind for meter in loads for kind in meter.flags} - {meter.device for meter in loads} - {Car}
    if hidden:
        pump_kw = metered.hidden_pump_kw(rest_kw, air_c) if HeatPump in hidden else 0
        heater_kw, released = metered.hidden_heater(rest_kw, hours) if WaterHeater in hidden else (0, None)
        pump_kw, heater_kw = (kw if kw > metered.MIN_DEVICE_KW else 0 for kw in (pump_kw, heater_kw))
        split = disaggregate(
            rest_kw, air_c, pump_kw, heater_kw, None, released, draft.weather.irradiance_w_m2
        )
        for kind, power_kw, own_kw in (
            (HeatPump, pump_kw, split.heat_pump_kw),
            (WaterHeater, heater_kw, split.water_heater_kw),
        ):
            if power_kw:
                found[kind], rest_kw = (power_kw, own_kw), rest_kw - own_kw
    for kind in sorted(found, key=lambda kind: kind.kind):
        _add_device(draft, house, kind, *found[kind], hours)
    draft.house_kw[house] = rest_kw
    return bool(found)


def _add_device(
    draft: Draft, house: str, kind: type[Device], power_kw: float, own_kw: Floats, hours: Floats
) -> None:
    id_, rng = house.replace("house", kind.words.id_prefix, 1), draft.rng
    cells: dict[str, object] = {"id": id_, "kind": kind.kind, "house": house, "power_kw": power_kw}
    if kind is Car:
        most_kwh = (
            max(own_kw[charge.start : charge.stop].sum() for charge in metered.charges(own_kw)) * SLOT_HOURS
        )
        cells["battery_kwh"] = max(USUAL_BATTERY_KWH, float(np.ceil(most_kwh)))
    elif kind is HeatPump:
        draft.tanks[id_] = tank = heat_pump_tank(power_kw, rng.uniform(1, 2))
        heat_kw = smoothed(own_kw * heat_pump_cop(draft.weather.temperature_c), 6 * SLOTS_PER_HOUR)
        draft.heat_demand_kwh[id_] = (heat_kw - tank.loss_kw_per_k * (tank.start_c - ROOM_C)).clip(
            0
        ) * SLOT_HOURS
    else:
        cells["ripple_released"] = [metered.released_window(own_kw, hours) or USUAL_HEATER_WINDOW]
        tank_l = max(usual_tank_l(power_kw), tank_l_for(24 * own_kw.mean()))
        draft.tanks[id_] = tank = water_heater_tank(tank_l)
        week, draws = np.arange(len(hours)) // (7 * SLOTS_PER_DAY), hot_water_kwh(hours, 1, rng)
        used_kwh = (
            np.bincount(week, own_kw - tank.loss_kw_per_k * (tank.start_c - ROOM_C)).clip(0) * SLOT_HOURS
        )
        draft.heat_demand_kwh[id_] = draws * (used_kwh / np.maximum(np.bincount(week, draws), 1))[week]
    draft.devices.append(device := device_of(cells, house))
    if isinstance(device, Car):
        draft.visits += metered.visits(device, own_kw, hours, draft.slots.start)
