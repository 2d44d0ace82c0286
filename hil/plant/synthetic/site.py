"""A whole synthetic site."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from central.devices.car import Car
from central.devices.heat_pump import HeatPump
from central.devices.water_heater import WaterHeater
from central.forecast.weather import Weather
from central.model.relay import RelayDevice
from central.model.ripple import parse_window
from central.model.site import Site
from central.model.time import day_start
from hil.plant.kinds.car import commutes
from hil.plant.kinds.heat_pump import heat_pump_tank, space_heat_kwh
from hil.plant.kinds.water_heater import hot_water_kwh, water_heater_tank
from hil.plant.recording import Recording
from hil.plant.synthetic.household import house_load_kw
from hil.plant.synthetic.weather import forecast_of, local_hours, synthetic_weather
from shared.commands import BLOCK, RELEASE
from shared.contract import Contract
from shared.ripple import Timetable
from shared.slots import SLOTS_PER_DAY

SYNTHETIC = "everything: this site is synthetic, and none of its data was measured"
_TIMEZONE = "Europe/Zurich"
_NEIGHBOURS_PER_HOUSE = 2


def synthetic_recording(
    seed: int = 0,
    houses: int = 6,
    cars: int = 1,
    first_day: date = date(2025, 1, 6),
    days: int = 21,
    heater_windows: Sequence[str] = ("22:00-03:00", "22:00-04:00", "23:00-05:00"),
    pump_windows: Sequence[str] = ("Mon-Fri 11:00-12:00", "17:30-19:00"),
    tank_sizes_l: Sequence[float] = (300, 400, 500),
    pv_kw_per_house: float = 10.0,
    weather: Weather | None = None,
) -> Recording:
    """Returns a synthetic site.

    Every house has a water heater, and two in three a heat pump. They take the ripple windows in turn.
    """
    rng = np.random.default_rng(seed)
    midnights = np.array([day_start(first_day + timedelta(days=day), _TIMEZONE) for day in range(days + 1)])
    slots = np.arange(midnights[0], midnights[-1])
    hours, weather = local_hours(slots, _TIMEZONE), weather or synthetic_weather(slots, rng)
    names = [f"house-{index + 1:02d}" for index in range(houses)]

    relays, tanks, demands = [], {}, []
    for index, house in enumerate(names):
        heater = _water_heater(
            house, float(rng.choice([4, 5, 6, 7])), heater_windows[index % len(heater_windows)]
        )
        relays.append(heater)
        tanks[heater.id] = water_heater_tank(float(rng.choice(tank_sizes_l)))
        demands.append(hot_water_kwh(hours, tanks[heater.id].tank_l * rng.uniform(0.014, 0.022), rng))
        if index % 3 != 2:
            pump = _heat_pump(
                house, float(rng.choice([3, 4, 5, 7.5])), pump_windows[index % len(pump_windows)]
            )
            relays.append(pump)
            tanks[pump.id] = heat_pump_tank(pump.power_kw, rng.uniform(1, 2))
            demands.append(space_heat_kwh(weather.temperature_c, pump.power_kw * rng.uniform(0.7, 1)))
    vehicles = [Car(f"ev-{index + 1:02d}", names[index % houses], 11.0, 60.0) for index in range(cars)]
    visits = [visit for car in vehicles for visit in commutes(car, midnights[:-1], rng)]

    neighbours_kw = sum(house_load_kw(hours, 0.5, rng) for _ in range(_NEIGHBOURS_PER_HOUSE * houses))
    heating_kw = 0.05 * houses * np.maximum(15 - weather.temperature_c, 0)
    pv_kw = 0.85 * pv_kw_per_house * houses * weather.irradiance_w_m2 / 1000
    forecast = forecast_of(weather, rng)
    return Recording(
        site=Site("synthetic", _TIMEZONE, 12.0 * houses, (*relays, *vehicles), modelled=(SYNTHETIC,)),
        tanks=tanks,
        first_slot=int(slots[0]),
        other_kw=(neighbours_kw + heating_kw - pv_kw).round(3),
        house_kw=np.column_stack([house_load_kw(hours, rng.uniform(0.35, 0.7), rng) for _ in names]),
        heat_demand_kwh=np.column_stack(demands),
        temperature_c=weather.temperature_c,
        irradiance_w_m2=weather.irradiance_w_m2,
        forecast_temperature_c=forecast.temperature_c,
        forecast_irradiance_w_m2=forecast.irradiance_w_m2,
        visits=tuple(sorted(visits, key=lambda visit: visit.arrival_slot)),
    )


def _water_heater(house: str, power_kw: float, released: str) -> RelayDevice:
    """Returns a heater. Its contract is what its timetable already takes."""
    window = parse_window(released)
    contract = Contract((window[1] - window[2]) % SLOTS_PER_DAY)
    id_ = house.replace("house", "ewh")
    return WaterHeater(id_, house, power_kw, contract, Timetable(RELEASE, [window]))


def _heat_pump(house: str, power_kw: float, blocked: str) -> RelayDevice:
    timetable = Timetable(BLOCK, [parse_window(blocked)])
    return HeatPump(house.replace("house", "hp"), house, power_kw, HeatPump.default_contract, timetable)
