"""Tanks under their thermostats: equations (7) to (16)."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from central.model.series import Floats
from central.model.time import SLOT_HOURS

ROOM_C = 15.0
COLDEST_TANK_C = 10.0
KWH_PER_LITRE_KELVIN = 4184 / 3.6e6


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


@njit(cache=True, inline="always")
def tank_step(
    models: TankModels, device: int, row: int, released: bool, tank_c: float, running: bool
) -> tuple[float, float, bool]:
    """Runs one slot: the power drawn, and the temperature and state at its end."""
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
