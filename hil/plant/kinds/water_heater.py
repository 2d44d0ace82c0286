"""A water heater, and a household's use of hot water."""

import numpy as np

from central.model.relay import RelayDevice
from central.model.series import Floats
from hil.plant.kinds.kind import LOSS_KW_PER_K, Calendar, Modelled, PlantKind, Thermostat, Use, band_of, bump
from hil.plant.recording import Tank
from hil.plant.tanks import KWH_PER_LITRE_KELVIN
from shared.slots import SLOTS_PER_DAY

_DRAWS_PER_DAY = 12
_DAILY_KWH_PER_LITRE = 0.018
_MAX_USE_OF_WINDOW = 0.8


class PlantWaterHeater(PlantKind):
    modelled_words = "the use of hot water"
    tank_words = "from their power and use"

    def thermostat(self, device: RelayDevice, tank: Tank, air_c: Floats) -> Thermostat:
        return Thermostat(*band_of(device, tank), 1.0, device.power_kw)

    def model(
        self,
        device: RelayDevice,
        tank_l: float | None,
        use: Use,
        calendar: Calendar,
        rng: np.random.Generator,
    ) -> Modelled:
        usual_l = tank_l or usual_tank_l(device.power_kw)
        daily_kwh = np.minimum(
            use.energy * usual_l * _DAILY_KWH_PER_LITRE,
            _MAX_USE_OF_WINDOW * 24 * device.power_kw * device.released_share,
        )
        tank = water_heater_tank(
            tank_l or max(usual_l * min(use.energy.max(), 1), tank_l_for(daily_kwh.max()), 50)
        )
        return Modelled(tank, daily_kwh * hot_water_kwh(calendar.hours, 1, rng))


def hot_water_kwh(hours: Floats, daily_kwh: float, rng: np.random.Generator) -> Floats:
    habit = 0.02 + bump(hours, rng.normal(7, 0.5), 1) + 0.3 * bump(hours, 13, 2) + 0.8 * bump(hours, 20, 1.7)
    draws = rng.poisson(_DRAWS_PER_DAY / SLOTS_PER_DAY * habit / habit.mean())
    return (draws * rng.exponential(daily_kwh / _DRAWS_PER_DAY, len(hours))).round(4)


def usual_tank_l(heater_kw: float) -> float:
    """Returns what a night heater of this power warms by 50 K in about four hours."""
    return float(np.clip(round(heater_kw * 4 / (KWH_PER_LITRE_KELVIN * 50) / 50) * 50, 100, 500))


def tank_l_for(daily_kwh: float) -> float:
    """Returns a size that is enough to give a day's heat while it cools by 20 K, and so to
    stay above 40 °C.
    """
    return float(np.ceil(daily_kwh / (KWH_PER_LITRE_KELVIN * 20) / 50) * 50)


def water_heater_tank(tank_l: float) -> Tank:
    return Tank(round(float(tank_l)), LOSS_KW_PER_K, start_c=60, low_c=55, high_c=60)
