"""A synthetic household: its electricity, hot water, space heating and car trips."""

import numpy as np
from numpy.typing import NDArray

from central.devices.car import Car
from central.forecast.duty import DEFAULT_DUTY
from central.model.series import Floats, smoothed
from central.model.time import SLOT_HOURS
from hil.plant.recording import RecordedVisit, Tank
from hil.plant.synthetic.weather import bump, drift
from hil.plant.tanks import KWH_PER_LITRE_KELVIN, heat_pump_cop
from shared.slots import SLOTS_PER_DAY, SLOTS_PER_HOUR

_LOSS_KW_PER_K = 0.0012
_DRAWS_PER_DAY = 12
_MODULATING_FROM_KW = 7.0
_DESIGN_AIR_C = np.array([-8.0])
_BUFFER_SWING_K = 15.0


def house_load_kw(hours: Floats, mean_kw: float, rng: np.random.Generator) -> Floats:
    """A base load, a daily rhythm, and appliances that come and go."""
    awake = 0.15 + 0.6 * bump(hours, 7.3, 1.0) + 0.8 * bump(hours, 12, 1.2) + 1.3 * bump(hours, 19, 2.2)
    starts = rng.random(len(hours)) < 0.07 * awake
    appliances = np.convolve(starts * rng.uniform(1, 4, len(hours)), [1, 0.7, 0.3])[: len(hours)]
    shape = (0.4 + 0.7 * awake) * np.exp(0.2 * drift(len(hours), 8, rng)) + appliances
    return (mean_kw * shape / shape.mean()).round(3)


def hot_water_kwh(hours: Floats, daily_kwh: float, rng: np.random.Generator) -> Floats:
    habit = 0.02 + bump(hours, rng.normal(7, 0.5), 1) + 0.3 * bump(hours, 13, 2) + 0.8 * bump(hours, 20, 1.7)
    draws = rng.poisson(_DRAWS_PER_DAY / SLOTS_PER_DAY * habit / habit.mean())
    return (draws * rng.exponential(daily_kwh / _DRAWS_PER_DAY, len(hours))).round(4)


def space_heat_kwh(air_c: Floats, power_kw: float) -> Floats:
    """The heat that makes a pump of this power follow the default duty curve. Walls smooth the weather."""
    felt_c = smoothed(air_c, 6 * SLOTS_PER_HOUR)
    return (DEFAULT_DUTY(felt_c) * power_kw * heat_pump_cop(felt_c) * SLOT_HOURS).round(4)


def usual_tank_l(heater_kw: float) -> float:
    """What a night heater of this power warms by 50 K in about four hours."""
    return float(np.clip(round(heater_kw * 4 / (KWH_PER_LITRE_KELVIN * 50) / 50) * 50, 100, 500))


def tank_l_for(daily_kwh: float) -> float:
    """Enough to give a day's heat while it cools by 20 K, and so to stay above 40 °C."""
    return float(np.ceil(daily_kwh / (KWH_PER_LITRE_KELVIN * 20) / 50) * 50)


def water_heater_tank(tank_l: float) -> Tank:
    return Tank(tank_l, _LOSS_KW_PER_K, start_c=60, low_c=55, high_c=60)


def heat_pump_tank(power_kw: float, bridge_h: float = 1.5) -> Tank:
    """The paper's rules: a tank bridges one to two hours of the highest demand, and large pumps modulate."""
    bridged_kwh = float(space_heat_kwh(_DESIGN_AIR_C, power_kw)[0]) * bridge_h / SLOT_HOURS
    min_power_kw = round(0.3 * power_kw, 3) if power_kw >= _MODULATING_FROM_KW else power_kw
    tank_l = max(round(bridged_kwh / (KWH_PER_LITRE_KELVIN * _BUFFER_SWING_K)), 1)
    return Tank(tank_l, _LOSS_KW_PER_K, start_c=30, min_power_kw=min_power_kw)


def commutes(car: Car, midnights: NDArray[np.int64], rng: np.random.Generator) -> list[RecordedVisit]:
    """Home on most evenings, and away again the next morning."""
    visits = []
    for midnight in midnights[rng.random(len(midnights)) < 0.75]:
        arrival = int(midnight + SLOTS_PER_HOUR * np.clip(rng.normal(18, 1.5), 14, 23))
        departure = int(midnight + SLOTS_PER_HOUR * np.clip(rng.normal(31, 0.7), 29, 34))
        used = min(rng.gamma(3, 4) / car.battery_kwh, 0.75)
        visits.append(RecordedVisit(arrival, departure, round(0.9 - used, 4), 0.9, car.id))
    return visits
