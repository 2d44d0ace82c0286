"""A car's trips."""

import numpy as np
from numpy.typing import NDArray

from central.devices.car import Car
from central.model.series import Floats
from hil.plant.kinds.kind import Calendar, Modelled, PlantKind
from hil.plant.recording import RecordedVisit
from shared.slots import SLOTS_PER_HOUR


class PlantCar(PlantKind):
    modelled_words = "the visits of cars"

    def model(
        self, device: Car, tank_l: float | None, use: Floats, calendar: Calendar, rng: np.random.Generator
    ) -> Modelled:
        visits = commutes(device, calendar.midnights, rng, float(use.mean()))
        return Modelled(visits=tuple(visit for visit in visits if visit.arrival_slot in calendar.slots))


def commutes(
    car: Car, midnights: NDArray[np.int64], rng: np.random.Generator, use: float = 1.0
) -> list[RecordedVisit]:
    """Home on most evenings, and away again the next morning."""
    visits = []
    for midnight in midnights[rng.random(len(midnights)) < 0.75]:
        arrival = int(midnight + SLOTS_PER_HOUR * np.clip(rng.normal(18, 1.5), 14, 23))
        departure = int(midnight + SLOTS_PER_HOUR * np.clip(rng.normal(31, 0.7), 29, 34))
        used = min(use * rng.gamma(3, 4) / car.battery_kwh, 0.75)
        visits.append(RecordedVisit(arrival, departure, round(0.9 - used, 4), 0.9, car.id))
    return visits
