"""A night-storage heater. Its core stands as the tank of water that would hold the same heat."""

import numpy as np

from central.devices.storage_heater import FULL_CHARGE_H, StorageHeater
from central.forecast.duty import DEFAULT_DUTY
from central.model.relay import RelayDevice
from central.model.series import Floats, smoothed
from central.model.time import SLOT_HOURS
from hil.plant.kinds.kind import Calendar, Modelled, PlantKind, Thermostat, Use, band_of
from hil.plant.recording import Tank
from hil.plant.tanks import KWH_PER_LITRE_KELVIN
from shared.slots import SLOTS_PER_DAY

_EMPTY_C = StorageHeater.too_cold_c
_FULL_C = (90.0, 92.0)
_LEAST_CHARGE = 0.1
_USUAL_USE = 0.9


class PlantStorageHeater(PlantKind):
    modelled_words = "the heat demand of storage heaters, from the air temperature"
    tank_words = f"to hold {FULL_CHARGE_H:g} hours at full power"

    def thermostat(self, device: RelayDevice, tank: Tank, air_c: Floats) -> Thermostat:
        """Returns its band.

        `low_c` and `high_c` are the full charge. The charge controller aims lower in milder weather.
        """
        low_c, high_c = band_of(device, tank)
        charge = _LEAST_CHARGE + _needed_share(device, air_c) * 24 / FULL_CHARGE_H
        lowered_k = (1 - np.minimum(charge, 1)) * max(low_c - _EMPTY_C, 0)
        return Thermostat(low_c - lowered_k, high_c - lowered_k, 1.0, device.power_kw)

    def model(
        self,
        device: RelayDevice,
        tank_l: float | None,
        use: Use,
        calendar: Calendar,
        rng: np.random.Generator,
    ) -> Modelled:
        """Returns its core and its demand. It has no losses: what leaks from its core warms the room."""
        share = use.energy * _USUAL_USE * _needed_share(device, calendar.air_c)
        core_kwh = device.power_kw * FULL_CHARGE_H * max(float(use.energy.max()), 1)
        core_l = tank_l or max(round(core_kwh / (KWH_PER_LITRE_KELVIN * (_FULL_C[0] - _EMPTY_C))), 1)
        tank = Tank(core_l, 0.0, _FULL_C[0], *_FULL_C)
        start_c = float(np.ravel(self.thermostat(device, tank, calendar.air_c).low_c)[0])
        return Modelled(
            Tank(core_l, 0.0, round(start_c, 1), *_FULL_C),
            np.minimum(share, 0.95 * device.released_share) * device.power_kw * SLOT_HOURS,
        )


def _needed_share(device: RelayDevice, air_c: Floats) -> Floats:
    return device.mean_share(DEFAULT_DUTY(smoothed(air_c, SLOTS_PER_DAY)))
