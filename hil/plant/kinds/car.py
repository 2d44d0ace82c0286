"""A car's trips."""

import numpy as np
from numpy.typing import NDArray

from central.devices.car import Car
from hil.plant.kinds.kind import Calendar, Modelled, PlantKind, Use
from hil.plant.recording import RecordedVisit
from shared.slots import SLOTS_PER_HOUR

_USUAL = Use(np.ones(1))


class PlantCar(PlantKind):
    modelled_words = "the visits of cars"

    def model(
        self, device: Car, tank_l: float | None, use: Use, calendar: Calendar, rng: np.random.Generator
    ) -> Modelled:
        visits = commutes(device, calendar.midnights, rng, use)
        return Modelled(visits=tuple(visit for visit in visits if visit.arrival_slot in calendar.slots))


def commutes(
    car: Car, midnights: NDArray[np.int64], rng: np.random.Generator, use: Use = _USUAL
) -> list[RecordedVisit]:
    """Returns visits on three days in four, until the next morning or else for a working day."""
    visits: list[RecordedVisit] = []
    energy = float(use.energy.mean())
    for midnight in midnights[rng.random(len(midnights)) < 0.75].tolist():
        arrival_h = use.arrival_h + use.spread_h * min(max(rng.normal(), -8 / 3), 10 / 3)
        morning_h = min(max(rng.normal(31, 0.7), 29), 34)
        departure_h = max(morning_h, arrival_h + 6) if arrival_h >= 12 else arrival_h + 8
        arrival, departure = (int(midnight + SLOTS_PER_HOUR * h) for h in (arrival_h, departure_h))
        used = min(energy * rng.gamma(3, 4) / car.battery_kwh, 0.75)
        if not visits or arrival > visits[-1].departure_slot:
            visits.append(RecordedVisit(arrival, departure, round(0.9 - used, 4), 0.9, car.id))
    return visits
