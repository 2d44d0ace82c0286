"""The paper's controller with full information: the true tanks and load, under the peak of equation (28)."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from central.forecast.planning_input import PlanningInput
from central.model.time import HORIZON_SLOTS, SLOT_HOURS
from central.schemes.scheme import Task
from central.solve.peak.problem import Annealing, Days, PeakProblem
from central.solve.peak.solver import lower_peaks
from central.solve.peak.tank import TankModel
from hil.plant.plant import Plant
from hil.plant.tanks import COLDEST_TANK_C, ROOM_C

_COLD_FEE_KW = 0.05
_SOFTNESS_KW = (5.0, 1.5)
_ANNEALING = Annealing(sweeps=250, moves=40, heat_kw=(0.1, 0.002))


@dataclass
class IdealScheme:
    """The best schedules found, which are not proven to be the best there are."""

    plant: Plant
    name: str = "ideal"

    def prepare(self, given: PlanningInput) -> Task:
        recording, days = self.plant.recording, Days.ahead_of(given)
        rows = recording.rows_ahead(given.slot, days.slots)
        relays = recording.site.relay_devices
        tanks = {device.id: true_tank(self.plant, column, rows) for column, device in enumerate(relays)}
        load_kw = recording.inflexible_kw[rows]
        problem = PeakProblem(given.slot, days, load_kw[None], given.devices, tanks, _SOFTNESS_KW, _ANNEALING)
        job = partial(lower_peaks, problem, given.effort, dict(given.hint))
        return Task(job, load_kw[:HORIZON_SLOTS])


def true_tank(plant: Plant, column: int, rows: NDArray[np.int64]) -> TankModel:
    """Returns one of the plant's tanks as it is now, with its levels counted from the room's temperature."""
    tanks = plant.tanks
    kwh_per_k = float(tanks.capacity_kwh_per_k[column])
    too_cold_c = plant.recording.site.relay_devices[column].too_cold_c
    return TankModel(
        power_kw=tanks.power_kw[column],
        min_power_kw=tanks.min_power_kw[column],
        draw_kwh=tanks.demand_kwh[rows, column, None],
        level_kwh=(plant.tank_c[column] - ROOM_C) * kwh_per_k,
        running=plant.running[column],
        band_kwh=(tanks.high_c[0, column] - tanks.low_c[0, column]) * kwh_per_k,
        empty_kwh=(COLDEST_TANK_C - ROOM_C) * kwh_per_k,
        low_kwh=(tanks.low_c[rows, column] - ROOM_C) * kwh_per_k,
        kwh_per_kw=tanks.cop[rows, column] * SLOT_HOURS,
        loss=tanks.loss_kw_per_k[column] * SLOT_HOURS / kwh_per_k,
        cold_kwh=TankModel.cold_kwh if too_cold_c is None else (too_cold_c - ROOM_C) * kwh_per_k,
        cold_fee_kw=_COLD_FEE_KW,
    )
