"""The plant's model of every kind of device, by its `kind` in files."""

import numpy as np

from central.model.device import Device
from hil.plant.kinds.car import PlantCar
from hil.plant.kinds.heat_pump import PlantHeatPump
from hil.plant.kinds.kind import PlantKind
from hil.plant.kinds.storage_heater import PlantStorageHeater
from hil.plant.kinds.water_heater import PlantWaterHeater
from hil.plant.recording import Recording
from hil.plant.tanks import KWH_PER_LITRE_KELVIN, TankModels

PLANT_KINDS: dict[str, PlantKind] = {
    "heat_pump": PlantHeatPump(),
    "water_heater": PlantWaterHeater(),
    "storage_heater": PlantStorageHeater(),
    "ev": PlantCar(),
}


def plant_kind(device: Device) -> PlantKind:
    if device.kind not in PLANT_KINDS:
        raise ValueError(f"the plant has no model of a {device.words.name}")
    return PLANT_KINDS[device.kind]


def tank_models(recording: Recording) -> TankModels:
    devices, air_c = recording.site.relay_devices, recording.temperature_c
    tanks = [recording.tanks[device.id] for device in devices]
    low_c, high_c, cop = np.empty((3, len(air_c), len(devices)))
    min_power_kw = np.empty(len(devices))
    for at, (device, tank) in enumerate(zip(devices, tanks, strict=True)):
        thermostat = plant_kind(device).thermostat(device, tank, air_c)
        low_c[:, at], high_c[:, at], cop[:, at], min_power_kw[at] = thermostat
    return TankModels(
        capacity_kwh_per_k=np.array([tank.tank_l for tank in tanks], float) * KWH_PER_LITRE_KELVIN,
        loss_kw_per_k=np.array([tank.loss_kw_per_k for tank in tanks], float),
        min_power_kw=min_power_kw,
        power_kw=np.array([device.power_kw for device in devices], float),
        low_c=low_c,
        high_c=high_c,
        cop=cop,
        demand_kwh=np.array(recording.heat_demand_kwh, float, order="C"),
    )
