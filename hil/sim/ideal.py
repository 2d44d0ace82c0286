"""The paper's controller with full information: the true tanks and load, under the peak of equation (28)."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from central.model.site import Kind
from central.model.time import SLOT_HOURS
from central.schemes.scheme import PlanningInput, Task
from central.solve.peak.problem import Annealing, Days, PeakProblem
from central.solve.peak.solver import lower_peaks
from central.solve.peak.tank import TankModel
from central.solve.problem import HORIZON_SLOTS
from hil.plant.plant import Plant
from hil.plant.tanks import COLDEST_TANK_C, ROOM_C
from hil.sim.scores import COLD_TANK_C
from shared.slots import SLOTS_PER_DAY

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
        rows = np.arange(days.slots) + given.slot - recording.first_slot
        # Past the end of the data, its last day repeats.
        beyond = np.maximum(rows - len(recording.other_kw) + SLOTS_PER_DAY, 0) // SLOTS_PER_DAY
        rows = np.maximum(rows - beyond * SLOTS_PER_DAY, 0)
        relays = recording.site.relay_devices
        tanks = {device.id: true_tank(self.plant, column, rows) for column, device in enumerate(relays)}
        load_kw = recording.inflexible_kw[rows]
        problem = PeakProblem(given.slot, days, load_kw[None], given.devices, tanks, _SOFTNESS_KW, _ANNEALING)
        job = partial(lower_peaks, problem, given.effort, dict(given.hint))
        return Task(job, given.devices, load_kw[:HORIZON_SLOTS])


def true_tank(plant: Plant, column: int, rows: NDArray[np.int64]) -> TankModel:
    """One of the plant's tanks as it is now, with its levels counted from the room's temperature."""
    tanks = plant.tanks
    kwh_per_k = float(tanks.capacity_kwh_per_k[column])
    is_heater = plant.recording.site.relay_devices[column].kind is Kind.WATER_HEATER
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
        cold_kwh=(COLD_TANK_C - ROOM_C) * kwh_per_k if is_heater else TankModel.cold_kwh,
        cold_fee_kw=_COLD_FEE_KW,
    )
