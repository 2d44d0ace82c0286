"""Heat pumps and water heaters with their tanks: equations (7) to (16)."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from central.model.relay import RelayDevice
from central.model.series import Floats
from central.model.time import SLOT_HOURS
from hil.plant.recording import Recording, Tank

ROOM_C = 15.0
COLDEST_TANK_C = 10.0
KWH_PER_LITRE_KELVIN = 4184 / 3.6e6
_BAND_K = 5.0


class TankModels(NamedTuple):
    """An entry, or a column, for each of the site's relay devices; a row for each recorded slot."""

    capacity_kwh_per_k: Floats
    loss_kw_per_k: Floats
    min_power_kw: Floats
    power_kw: Floats
    low_c: Floats
    high_c: Floats
    cop: Floats
    demand_kwh: Floats


def heat_pump_band_c(air_c: Floats) -> tuple[Floats, Floats]:
    capped_c = np.minimum(air_c, 15.0)
    low_c = 27.98 - 0.33 * capped_c - 0.0039 * capped_c**2
    return low_c, low_c + _BAND_K


def heat_pump_cop(air_c: Floats) -> Floats:
    lift_k = heat_pump_band_c(air_c)[1] - air_c
    return 5.06 - 0.05 * lift_k + 0.00006 * lift_k**2


class Thermostat(NamedTuple):
    """How a device heats its tank: each one number, or one for every slot."""

    low_c: Floats | float
    high_c: Floats | float
    cop: Floats | float
    min_power_kw: float


def _heat_pump(device: RelayDevice, tank: Tank, air_c: Floats) -> Thermostat:
    if tank.low_c is not None or tank.high_c is not None:
        raise ValueError("a heat pump has no low_c or high_c: its band follows the air temperature")
    least_kw = device.power_kw if tank.min_power_kw is None else min(tank.min_power_kw, device.power_kw)
    return Thermostat(*heat_pump_band_c(air_c), heat_pump_cop(air_c), least_kw)


def _water_heater(device: RelayDevice, tank: Tank, air_c: Floats) -> Thermostat:
    if tank.low_c is None or tank.high_c is None:
        raise ValueError("a water heater needs its thermostat's low_c and high_c")
    if tank.low_c > tank.high_c:
        raise ValueError(f"low_c ({tank.low_c:g}) is above high_c ({tank.high_c:g})")
    return Thermostat(tank.low_c, tank.high_c, 1.0, device.power_kw)


THERMOSTATS = {"heat_pump": _heat_pump, "water_heater": _water_heater}
"""The plant's model of each kind of relay device."""


def thermostat_of(device: RelayDevice, tank: Tank, air_c: Floats) -> Thermostat:
    """Raises `ValueError` if the tank does not fit the device."""
    if device.kind not in THERMOSTATS:
        raise ValueError(f"the plant has no model of a {device.words.name}")
    return THERMOSTATS[device.kind](device, tank, air_c)


def tank_models(recording: Recording) -> TankModels:
    devices, air_c = recording.site.relay_devices, recording.temperature_c
    tanks = [recording.tanks[device.id] for device in devices]
    low_c, high_c, cop = np.empty((3, len(air_c), len(devices)))
    min_power_kw = np.empty(len(devices))
    for at, (device, tank) in enumerate(zip(devices, tanks, strict=True)):
        low_c[:, at], high_c[:, at], cop[:, at], min_power_kw[at] = thermostat_of(device, tank, air_c)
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


@njit(cache=True, inline="always")
def tank_step(
    models: TankModels, device: int, row: int, released: bool, tank_c: float, running: bool
) -> tuple[float, float, bool]:
    """One slot: the power drawn, and the temperature and state at its end."""
    low_c, cop = models.low_c[row, device], models.cop[row, device]
    capacity = models.capacity_kwh_per_k[device]
    drawn_kwh = models.demand_kwh[row, device] + models.loss_kw_per_k[device] * (tank_c - ROOM_C) * SLOT_HOURS
    running = released and (tank_c < low_c or (running and tank_c <= models.high_c[row, device]))  # (8)-(12)
    power_kw = 0.0
    if running:
        wanted_kw = (drawn_kwh + max(0.0, low_c - tank_c) * capacity) / (cop * SLOT_HOURS)  # (14), (15)
        power_kw = max(models.min_power_kw[device], min(models.power_kw[device], wanted_kw))  # (13), (16)
    tank_c += (power_kw * cop * SLOT_HOURS - drawn_kwh) / capacity  # (7)
    return power_kw, max(tank_c, COLDEST_TANK_C), running


@njit(cache=True)
def run_tanks(
    models: TankModels,
    first_row: int,
    released: NDArray[np.uint8],
    tank_c: Floats,
    running: NDArray[np.bool_],
) -> tuple[Floats, Floats]:
    """Advances `tank_c` and `running` in place. Returns each slot's power and closing temperature."""
    power_kw, closing_c = np.empty(released.shape), np.empty(released.shape)
    for step in range(released.shape[0]):
        for device in range(released.shape[1]):
            power_kw[step, device], tank_c[device], running[device] = tank_step(
                models, device, first_row + step, released[step, device] == 1, tank_c[device], running[device]
            )
            closing_c[step, device] = tank_c[device]
    return power_kw, closing_c
