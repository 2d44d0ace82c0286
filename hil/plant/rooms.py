"""How far the rooms would cool. The plant has tanks and no rooms, so this is reckoned afterwards."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from central.model.series import Floats
from central.model.time import SLOT_HOURS
from hil.plant.plant import Plant
from hil.plant.tanks import ROOM_C


@dataclass(frozen=True)
class RoomParams:
    time_constant_h: float = 20.0
    """A house's heat capacity over its losses per kelvin. Real ones range from about 7 to 77 hours."""
    indoor_c: float = 20.0
    """A tank that is colder than this gives the rooms no heat."""
    cold_share: float = 0.25
    least_difference_k: float = 5.0
    """The losses per kelvin are read from the heat demand in that coldest share of the slots."""


ROOMS = RoomParams()


@dataclass(frozen=True, eq=False)
class Rooms:
    """A value for each slot."""

    missed_kwh: Floats
    """Heat that the houses' rooms asked for and did not get. It is negative while some is made up."""
    cooling_k: Floats
    """Of the house that has cooled most."""


def rooms_of(plant: Plant, rows: slice, params: RoomParams = ROOMS) -> Rooms:
    recording, models, run = plant.recording, plant.tanks, slice(rows.stop)
    air_c = recording.temperature_c
    cold = air_c <= np.quantile(air_c, params.cold_share)
    difference_k = max(params.indoor_c - air_c[cold].mean(), params.least_difference_k)
    missed_kwh: dict[str, Floats] = {}
    loss_kw_per_k: dict[str, float] = {}
    for at, device in enumerate(recording.site.relay_devices):
        if not (device.heats_rooms and (need_kw := models.demand_kwh[cold, at].mean() / SLOT_HOURS)):
            continue
        tank_c = np.append(recording.tanks[device.id].start_c, plant.closing_c[device.id][run])
        # What is left of the tank's balance, if only its heat above that of an empty one counts.
        useful_c = np.maximum(tank_c, device.too_cold_c or params.indoor_c)
        gain_kw = plant.power_kw[device.id][run] * models.cop[run, at]
        gain_kw -= models.loss_kw_per_k[at] * (tank_c[:-1] - ROOM_C)
        given_kwh = gain_kw * SLOT_HOURS - models.capacity_kwh_per_k[at] * np.diff(useful_c)
        missed_kwh[device.house] = missed_kwh.get(device.house, 0) + models.demand_kwh[run, at] - given_kwh
        loss_kw_per_k[device.house] = loss_kw_per_k.get(device.house, 0) + need_kw / difference_k
    kept = np.exp(-SLOT_HOURS / params.time_constant_h)
    total_kwh, cooling_k = np.zeros((2, rows.stop))
    for house, kwh in missed_kwh.items():
        total_kwh += kwh
        lasting_k = kwh / SLOT_HOURS / loss_kw_per_k[house]  # If every slot missed as much.
        cooling_k = np.maximum(cooling_k, lfilter([1 - kept], [1, -kept], lasting_k))
    return Rooms(total_kwh[rows], cooling_k[rows])
