"""A heat pump with its buffer tank."""

from dataclasses import replace

import numpy as np

from central.forecast.duty import DEFAULT_DUTY
from central.model.relay import RelayDevice
from central.model.series import Floats, smoothed
from central.model.time import SLOT_HOURS
from hil.plant.kinds.kind import LOSS_KW_PER_K, Calendar, Modelled, PlantKind, Thermostat, Use
from hil.plant.recording import Tank
from hil.plant.tanks import KWH_PER_LITRE_KELVIN
from shared.slots import SLOTS_PER_HOUR

_BAND_K = 5.0
_MODULATING_FROM_KW = 7.0
_DESIGN_AIR_C = np.array([-8.0])
_BUFFER_SWING_K = 15.0
_UNSEEN_DUTY = float(DEFAULT_DUTY(np.array(20.0)))
"""What a pump draws where no room is heated."""


class PlantHeatPump(PlantKind):
    modelled_words = "the heat demand of heat pumps, from the air temperature"
    tank_words = "to bridge 1 to 2 hours"

    def thermostat(self, device: RelayDevice, tank: Tank, air_c: Floats) -> Thermostat:
        if tank.low_c is not None or tank.high_c is not None:
            raise ValueError("a heat pump has no low_c or high_c: its band follows the air temperature")
        least_kw = device.power_kw if tank.min_power_kw is None else min(tank.min_power_kw, device.power_kw)
        return Thermostat(*heat_pump_band_c(air_c), heat_pump_cop(air_c), least_kw)

    def model(
        self,
        device: RelayDevice,
        tank_l: float | None,
        use: Use,
        calendar: Calendar,
        rng: np.random.Generator,
    ) -> Modelled:
        tank = heat_pump_tank(device.power_kw, rng.uniform(1, 2))
        # Only what follows the cold can be seen in a load, so a study counts on no more.
        heat_kwh = use.energy * space_heat_kwh(calendar.air_c, device.power_kw, _UNSEEN_DUTY)
        return Modelled(replace(tank, tank_l=tank_l or tank.tank_l), heat_kwh)


def heat_pump_band_c(air_c: Floats) -> tuple[Floats, Floats]:
    capped_c = np.minimum(air_c, 15.0)
    low_c = 27.98 - 0.33 * capped_c - 0.0039 * capped_c**2
    return low_c, low_c + _BAND_K


def heat_pump_cop(air_c: Floats) -> Floats:
    lift_k = heat_pump_band_c(air_c)[1] - air_c
    return 5.06 - 0.05 * lift_k + 0.00006 * lift_k**2


def space_heat_kwh(air_c: Floats, power_kw: float, less_duty: float = 0.0) -> Floats:
    """Returns the heat that makes a pump of this power follow the default duty curve.

    Walls smooth the weather.
    """
    felt_c = smoothed(air_c, 6 * SLOTS_PER_HOUR)
    return (
        np.maximum(DEFAULT_DUTY(felt_c) - less_duty, 0) * power_kw * heat_pump_cop(felt_c) * SLOT_HOURS
    ).round(4)


def heat_pump_tank(power_kw: float, bridge_h: float = 1.5) -> Tank:
    """Returns a tank by the paper's rules: a tank bridges one to two hours of the highest demand, and large
    pumps modulate.
    """
    bridged_kwh = float(space_heat_kwh(_DESIGN_AIR_C, power_kw)[0]) * bridge_h / SLOT_HOURS
    min_power_kw = round(0.3 * power_kw, 3) if power_kw >= _MODULATING_FROM_KW else power_kw
    tank_l = max(round(bridged_kwh / (KWH_PER_LITRE_KELVIN * _BUFFER_SWING_K)), 1)
    return Tank(tank_l, LOSS_KW_PER_K, start_c=30, min_power_kw=min_power_kw)
