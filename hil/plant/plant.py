"""The whole site, stepped by the commands that are applied to it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from central.devices.car import Car, Visit
from central.model.series import Floats, to_array, to_commands
from hil.plant.kinds.registry import tank_models
from hil.plant.recording import Recording
from hil.plant.tanks import run_tanks
from shared.commands import RELEASE
from shared.slots import SLOTS_PER_DAY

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
        wishes = car.ripple_wishes(recording.site.timezone, recording.first_slot, recording.stop_slot)
        self.under_ripple = to_commands(self.plugged & to_array(wishes))
        """It charges on arrival, unless a timetable blocks it."""

    def visit(self, slot: int) -> Visit | None:
        if (index := self._visit_at[slot - self._first_slot]) < 0:
            return None
        visit = self.visits[index]
        return Visit(visit.arrival_slot, visit.departure_slot, self.soc[index], visit.soc_goal)

    def charge(self, first_row: int, allowed: NDArray[np.uint8]) -> Floats:
        """Returns its power: full power until the goal; the last slot is partial."""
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
        """Returns the number of departures in that span with less charge than charging on arrival would have
        given.
        """
        short = 0
        for visit, soc in zip(self.visits, self.soc, strict=True):
            if start < visit.departure_slot <= stop:
                slots = visit.departure_slot - max(visit.arrival_slot, self._first_slot)
                possible = min(visit.soc_goal, visit.soc + slots * self.device.soc_per_slot)
                short += soc < possible - 1e-6
        return short


class Plant:
    """It keeps its whole trace: a row per recorded slot, filled up to `slot`."""

    def __init__(self, recording: Recording) -> None:
        site, rows = recording.site, len(recording.other_kw)
        self.recording = recording
        self.slot = recording.first_slot
        self.tanks = tank_models(recording)
        self.tank_c = np.array([recording.tanks[device.id].start_c for device in site.relay_devices], float)
        self.running = np.zeros(len(site.relay_devices), bool)
        self.cars = {car.id: CarModel(car, recording) for car in site.of(Car)}
        self.released = {device.id: np.zeros(rows, np.uint8) for device in site.devices}
        self.power_kw = {device.id: np.zeros(rows) for device in site.devices}
        self.closing_c = {device.id: np.zeros(rows) for device in site.relay_devices}

    def advance(self, commands: Mapping[str, str], slots: int = 1) -> None:
        """Apply that many slots of commands to every device."""
        rows = self.recording.rows(self.slot, self.slot + slots)
        if rows.stop > len(self.recording.other_kw):
            raise ValueError("the plant cannot run past the end of its data")
        for device, released in self.released.items():
            released[rows] = to_array(commands[device])
        relays = np.empty((slots, len(self.closing_c)), np.uint8)
        for column, device in enumerate(self.closing_c):
            relays[:, column] = self.released[device][rows]
        power_kw, closing_c = run_tanks(self.tanks, rows.start, relays, self.tank_c, self.running)
        for column, device in enumerate(self.closing_c):
            self.power_kw[device][rows] = power_kw[:, column]
            self.closing_c[device][rows] = closing_c[:, column]
        for device, car in self.cars.items():
            self.power_kw[device][rows] = car.charge(rows.start, self.released[device][rows])
        self.slot += slots

    def follow_ripple(self, stop: int, known: Mapping[str, str] | None = None) -> None:
        """Runs the plant from the data's first slot: the timetables, and for relays through the verifier,
        unless `known`.
        """
        site, start = self.recording.site, self.recording.first_slot
        commands = dict(
            known or {d.id: d.ripple_commands(site.timezone, start, stop) for d in site.relay_devices}
        )
        commands |= {id_: car.under_ripple[: stop - start] for id_, car in self.cars.items()}
        self.advance({id_: all_[self.slot - start :] for id_, all_ in commands.items()}, stop - self.slot)

    def history(self, device: str, slot: int) -> str:
        """Returns the 24 hours before `slot`. Before the data, nothing was blocked."""
        known = to_commands(self.released[device][self.recording.rows(slot - SLOTS_PER_DAY, slot)])
        return known.rjust(SLOTS_PER_DAY, RELEASE)

    def transformer_kw(self, start: int, stop: int) -> Floats:
        rows = self.recording.rows(start, stop)
        return sum(
            (power_kw[rows] for power_kw in self.power_kw.values()), self.recording.inflexible_kw[rows]
        )

    def house_meter_kw(self, house: str, start: int, stop: int) -> Floats:
        site, rows = self.recording.site, self.recording.rows(start, stop)
        devices_kw = (self.power_kw[device.id][rows] for device in site.devices if device.house == house)
        return sum(devices_kw, self.recording.house_kw[rows, site.houses.index(house)])
