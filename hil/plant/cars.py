"""A car's battery, visit by visit."""

import numpy as np
from numpy.typing import NDArray

from central.model.series import Floats
from central.model.site import Vehicle
from central.model.time import SLOT_HOURS
from central.solve.problem import Visit
from hil.plant.recording import Recording

_ROUNDING = 1e-9


class CarModel:
    def __init__(self, vehicle: Vehicle, recording: Recording) -> None:
        self.vehicle = vehicle
        self.sessions = [session for session in recording.sessions if session.device == vehicle.id]
        self.soc = [session.soc_arrival for session in self.sessions]
        self._first_slot = recording.first_slot
        self._session_at = np.full(len(recording.other_kw) + 1, -1)
        for index, session in enumerate(self.sessions):
            self._session_at[recording.rows(session.arrival_slot, session.departure_slot)] = index
        self.plugged = (self._session_at[:-1] >= 0).astype(np.uint8)
        self._soc_per_slot = vehicle.power_kw * vehicle.efficiency * SLOT_HOURS / vehicle.battery_kwh

    def visit(self, slot: int) -> Visit | None:
        if (index := self._session_at[slot - self._first_slot]) < 0:
            return None
        session = self.sessions[index]
        return Visit(session.arrival_slot, session.departure_slot, self.soc[index], session.soc_goal)

    def charge(self, first_row: int, allowed: NDArray[np.uint8]) -> Floats:
        """Full power until the goal; the last slot is partial."""
        power_kw = np.zeros(len(allowed))
        sessions = self._session_at[first_row : first_row + len(allowed)]
        for step in np.flatnonzero((allowed == 1) & (sessions >= 0)):
            index = sessions[step]
            gain = min(self._soc_per_slot, self.sessions[index].soc_goal - self.soc[index])
            if gain > _ROUNDING:
                self.soc[index] += gain
                power_kw[step] = self.vehicle.power_kw * gain / self._soc_per_slot
        return power_kw

    def left_short(self, start: int, stop: int) -> int:
        """Departures in that span with less charge than charging on arrival would have given."""
        short = 0
        for session, soc in zip(self.sessions, self.soc, strict=True):
            if start < session.departure_slot <= stop:
                slots = session.departure_slot - max(session.arrival_slot, self._first_slot)
                possible = min(session.soc_goal, session.soc_arrival + slots * self._soc_per_slot)
                short += soc < possible - 1e-6
        return short
