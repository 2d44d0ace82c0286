"""A car's battery, visit by visit."""

import numpy as np
from numpy.typing import NDArray

from central.devices.car import Car, Visit
from central.model.series import Floats
from hil.plant.recording import Recording

_ROUNDING = 1e-9


class CarModel:
    def __init__(self, car: Car, recording: Recording) -> None:
        self.device = car
        self.visits = [visit for visit in recording.visits if visit.device == car.id]
        self.soc = [visit.soc for visit in self.visits]
        self._first_slot = recording.first_slot
        self._visit_at = np.full(len(recording.other_kw) + 1, -1)
        for index, visit in enumerate(self.visits):
            self._visit_at[recording.rows(visit.arrival_slot, visit.departure_slot)] = index
        self.plugged = (self._visit_at[:-1] >= 0).astype(np.uint8)

    def visit(self, slot: int) -> Visit | None:
        if (index := self._visit_at[slot - self._first_slot]) < 0:
            return None
        visit = self.visits[index]
        return Visit(visit.arrival_slot, visit.departure_slot, self.soc[index], visit.soc_goal)

    def charge(self, first_row: int, allowed: NDArray[np.uint8]) -> Floats:
        """Full power until the goal; the last slot is partial."""
        power_kw = np.zeros(len(allowed))
        visits = self._visit_at[first_row : first_row + len(allowed)]
        for step in np.flatnonzero((allowed == 1) & (visits >= 0)):
            index = visits[step]
            gain = min(self.device.soc_per_slot, self.visits[index].soc_goal - self.soc[index])
            if gain > _ROUNDING:
                self.soc[index] += gain
                power_kw[step] = self.device.power_kw * gain / self.device.soc_per_slot
        return power_kw

    def left_short(self, start: int, stop: int) -> int:
        """Departures in that span with less charge than charging on arrival would have given."""
        short = 0
        for visit, soc in zip(self.visits, self.soc, strict=True):
            if start < visit.departure_slot <= stop:
                slots = visit.departure_slot - max(visit.arrival_slot, self._first_slot)
                possible = min(visit.soc_goal, visit.soc + slots * self.device.soc_per_slot)
                short += soc < possible - 1e-6
        return short
